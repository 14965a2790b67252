"""A verdict as the API gives it. It is encoded once, so what it costs in memory is known."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Literal

import msgspec
from confluent_kafka import Message

from streamverify_kafka.kafka.reading import offset_of
from streamverify_kafka.kafka.verdicts import VerdictLog
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.released import warnings_of
from streamverify_kafka.wire.verdict import Verdict, WarningCode

Outcome = Literal["accepted", "caught", "no_answer"]

MAX_VERDICT_BYTES = 2 << 20
_MAX_NAME = 100  # a verifier writes no longer id, query or kind
_MAX_VALUE = 80
_WARNINGS = {code.value for code in WarningCode}
_CAUGHT = {
    Code.FINGERPRINT_MISMATCH,
    Code.CHECK_FAILED,
    Code.MALFORMED,
    Code.CLAIM_MISMATCH,
}

encode = msgspec.json.Encoder(decimal_format="number").encode


class Summary(msgspec.Struct, frozen=True):
    """Enough to draw one window. Every field is small, whatever the record held."""

    offset: int
    id: str
    query: str
    kind: str
    end: datetime | None
    outcome: Outcome
    code: Code | None
    value: bool | int | Decimal | str | None
    warnings: tuple[str, ...]
    issued: datetime | None
    superseded: bool = False  # it stands after a newer verdict of its query


class Entry(msgspec.Struct, frozen=True):
    summary: Summary
    verdict: msgspec.Raw

    @property
    def size(self) -> int:
        return len(self.verdict)


@dataclass(frozen=True)
class Wanted:
    """What a listing is narrowed to. None stands for anything."""

    id: str | None = None
    query: str | None = None
    accepted: bool | None = None
    outcome: Outcome | None = None
    code: Code | None = None
    since: datetime | None = None
    warned: bool | None = None

    def matches(self, summary: Summary) -> bool:
        return (
            self.id in (None, summary.id)
            and self.query in (None, summary.query)
            and self.accepted in (None, summary.outcome == "accepted")
            and self.outcome in (None, summary.outcome)
            and self.code in (None, summary.code)
            and self.warned in (None, bool(summary.warnings))
            and not (self.since and summary.end and summary.end < self.since)
        )


def read_entry(log: VerdictLog, message: Message) -> Entry | None:
    """None for junk, and for a copy."""
    if len(message) > MAX_VERDICT_BYTES or (verdict := log.parse(message)) is None:
        return None
    return entry_of(offset_of(message), verdict)


def entry_of(offset: int, verdict: Verdict) -> Entry | None:
    """None for what fits the schema but cannot have come from a verifier."""
    reason, end = verdict.reason, verdict.window.end
    if (
        max(map(len, (verdict.id, verdict.query, verdict.kind))) > _MAX_NAME
        or verdict.accepted != (reason is None)
        or verdict.accepted == (verdict.answer is None)
    ):
        return None
    try:
        body = verdict.to_json()
        value = _headline((verdict.answer or {}).get("value"))
        end = end and (end.astimezone(UTC) if end.tzinfo else end.replace(tzinfo=UTC))
    except (ValueError, RecursionError, OverflowError):
        return None
    outcome: Outcome = "accepted" if reason is None else "caught" if reason.code in _CAUGHT else "no_answer"
    code = reason.code if reason else None
    warnings = tuple(
        sorted({str(each.code) if each.code in _WARNINGS else "other" for each in warnings_of(verdict)})
    )
    summary = Summary(
        offset, verdict.id, verdict.query, verdict.kind, end, outcome, code, value, warnings, verdict.issued
    )
    return Entry(summary, msgspec.Raw(body)) if len(body) <= MAX_VERDICT_BYTES else None


def _headline(value: object) -> bool | int | Decimal | str | None:
    text = value if isinstance(value, str) else encode(value).decode()
    if len(text) > _MAX_VALUE:
        return text[: _MAX_VALUE - 3] + "..."
    return value if value is None or isinstance(value, int | Decimal) else text


def first_bytes(entries: Iterable[Entry], most: int) -> list[Entry]:
    """Takes entries until they fill this many bytes. The last one may go beyond."""
    taken = []
    for entry in entries:
        taken.append(entry)
        if (most := most - entry.size) <= 0:
            break
    return taken
