"""What the commands print. Names and reasons are other people's text, so none of it may act on a terminal."""

import csv
import re
import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from enum import IntEnum
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:
    from datetime import datetime

    from streamverify_kafka.changes import Changes
    from streamverify_kafka.full_table import Cell, FullTable
    from streamverify_kafka.wire.verdict import InputWarning, Verdict, Window

_SHOWN_NODES = 20
_HEADLINE_CHARACTERS = 120
_DETAIL_CHARACTERS = 400
# Control characters, line separators, the marks that reorder text, and bytes that were not Unicode.
_ACTIVE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"'|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_FRACTION = re.compile(r"-?[0-9]+(/[0-9]+)?")  # as a formula, this can only give its own value


class Status(IntEnum):
    ACCEPT = 0
    REJECT = 1
    BAD_INPUT = 2
    CANNOT_RUN = 3
    BUG = 70
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def printable(text: str) -> str:
    """One line that a terminal shows and does not obey."""
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], text)


def note(message: str) -> None:
    """A line for the operator, on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def print_json(document: bytes) -> None:
    """One line of UTF-8, whatever the locale. JSON itself escapes only the first 32 control characters."""
    line = _ACTIVE.sub(lambda found: f"\\u{ord(found[0]):04x}", document.decode())
    sys.stdout.flush()
    sys.stdout.buffer.write(line.encode() + b"\n")
    sys.stdout.buffer.flush()


def note_warnings(warnings: Iterable["InputWarning"]) -> None:
    for warning in warnings:
        note(f"warning: {warning.code}: {warning.detail}")


def status_of(verdict: "Verdict", strict: bool) -> Status:
    from streamverify_kafka.wire.released import warnings_of

    if not verdict.accepted:
        return Status.REJECT
    return Status.BAD_INPUT if strict and warnings_of(verdict) else Status.ACCEPT


def show_verdict(verdict: "Verdict", as_json: bool) -> None:
    from streamverify_kafka.wire.released import states_warnings, warnings_of

    warnings = warnings_of(verdict)
    if as_json:
        print_json(verdict.to_json())
        if not states_warnings(verdict):
            note_warnings(warnings)
        return
    params = "".join(f" {name}={_shown(value)}" for name, value in verdict.params.items())
    query = verdict.kind if verdict.query == verdict.kind else f"{verdict.query}: {verdict.kind}"
    details = [*(("WARNING", f"{each.code}: {each.detail}") for each in warnings), *_details(verdict)]
    width = max(len(label) for label, _ in details)
    lines = [f"{verdict.verdict.upper()}  {query}{params} on {verdict.graph}"]
    lines += [f"  {label:{width}}  {text}" for label, text in details]
    print("\n".join(map(printable, lines)), flush=True)


def verdict_line(verdict: "Verdict") -> str:
    """Window, query, verdict, headline, warnings and id, for listing many."""
    from streamverify_kafka.wire.released import warnings_of

    if verdict.reason:
        headline = f"{verdict.reason.code}: {verdict.reason.detail}"
    else:
        headline = _shown((verdict.answer or {}).get("value"))
    if len(headline) > _HEADLINE_CHARACTERS:
        headline = headline[: _HEADLINE_CHARACTERS - 3] + "..."
    fields = [_period(verdict.window), f"{verdict.query:14}", verdict.verdict.upper(), f"{headline:10}"]
    fields += [f"WARNING:{each.code} ({each.detail[:_DETAIL_CHARACTERS]})" for each in warnings_of(verdict)]
    return printable("  ".join([*fields, verdict.id]))


def write_csv(table: "FullTable | Changes", stream: IO[str]) -> None:
    """A header, then the rows. docs/verdicts.md says how a name is kept from acting as a formula."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows(map(_cell, table.meanings, row) for row in table)


def _cell(meaning: str, value: "Cell | None") -> str | int | None:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if meaning == "number" and _FRACTION.fullmatch(str(value)):
        return value
    if isinstance(value, str) and not value.isalnum() and (_FORMULA.match(value) or _ACTIVE.search(value)):
        return "'" + printable(value.replace("\\", "\\\\"))
    return value


def _details(verdict: "Verdict") -> Iterator[tuple[str, str]]:
    if verdict.reason:
        yield "reason", f"{verdict.reason.code}: {verdict.reason.detail}"
    for field, value in (verdict.answer or {}).items():
        if field == "table" and isinstance(value, dict):
            yield field, f"{value.get('name')}, {_counted(value.get('rows'), 'row')}"
        elif field == "value" or not (value is None or value == [] or (field, value) == ("over_deleted", 0)):
            yield field, _shown(value)

    if judged := verdict.solution:
        rounded = f"{_counted(judged.rounded, 'value')} rounded" if judged.rounded else ""
        about = [judged.name, _counted(judged.rows, "row"), rounded, f"digest {judged.digest[:16]}"]
        yield "solution", ", ".join(filter(None, about))

    window, proof = verdict.window, verdict.proof
    counts = [_counted(window.updates, "update")]
    for name in ("skipped", "filtered", "late", "tombstones", "rounded", "passed_over"):
        if count := getattr(window, name):
            counts.append(f"{count} {name.replace('_', ' ')}")
    yield "window", ", ".join([_period(window), *counts] if window.end else counts)
    if verdict.accepted:
        parts = [proof.mode, f"repeats {proof.repeats}" if proof.repeats else _counted(proof.bytes, "byte")]
        parts += [_counted(proof.rounds, "round")] if proof.rounds and not proof.repeats else []
        parts.append(f"chance of a wrong accept at most 2^-{proof.soundness_bits}")
        yield "proof", ", ".join([*parts, *(f"assumes {what}" for what in proof.assumes)])
        if proof.fallback:
            yield "replayed", proof.fallback
        if proof.warning:
            yield "cost", proof.warning
    yield "id", verdict.id


def _counted(count: object, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _shown(value: object) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal) and abs(value.adjusted()) <= 100:
        return f"{value:f}"
    if isinstance(value, list):
        more = f", and {len(value) - _SHOWN_NODES} more (see --json)" if len(value) > _SHOWN_NODES else ""
        return ", ".join(map(_listed, value[:_SHOWN_NODES])) + more
    return str(value)


def _listed(value: object) -> str:
    """Quoted where it could pass for two names, or for another one."""
    if isinstance(value, str) and ("," in value or '"' in value or value != value.strip()):
        return '"' + value.replace('"', '""') + '"'
    return _shown(value)


def _period(window: "Window") -> str:
    if window.end is None:
        return "whole input"
    return f"{_time(window.start)} to {_time(window.end)}" if window.start else f"up to {_time(window.end)}"


def _time(moment: "datetime") -> str:
    return moment.isoformat(timespec="milliseconds").replace(".000", "").replace("+00:00", "Z")
