"""The verdict, as it stands on the verdict topic. docs/verdict.schema.json is generated from this."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Any, Literal, Self

import msgspec
from pydantic import BaseModel, ConfigDict, Field

from streamverify_kafka.wire.rejection import Code

SIGNATURE_HEADER = "streamverify.signature"  # Ed25519 over the record's value, in hex

# Decimals are written as JSON numbers and read back without passing through a float.
_ENCODER = msgspec.json.Encoder(decimal_format="number")
_DECODER = msgspec.json.Decoder(float_hook=Decimal)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def moment(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")  # a later release may add fields


class OffsetRange(_Part):
    """The records from `start` up to, but not including, `end`."""

    topic: str
    partition: int
    start: int
    end: int


class Window(_Part):
    """The records that the verdict is about. The offsets define it; the times say where it was cut."""

    start: datetime | None = Field(default=None, description="null for the graph so far")
    end: datetime | None = Field(default=None, description="null for a file")
    records: int = 0
    updates: int = 0
    skipped: int = Field(default=0, description="bad records, left out by both sides")
    filtered: int = Field(default=0, description="records that `where` left out, which is no fault")
    late: int = Field(default=0, description="records stamped before the window in which they arrived")
    tombstones: int = 0
    rounded: int = Field(default=0, description="updates whose weight was rounded to `weight_decimals`")
    passed_over: int = Field(
        default=0, description="windows before this one that were left without a verdict"
    )
    offsets: list[OffsetRange] = []


class Reason(_Part):
    code: Code
    detail: str


class Location(OffsetRange):
    """Where the accepted annotation stands."""

    request: str
    attempt: str


class Proof(_Part):
    mode: str = "replay"
    bytes: int = 0
    rounds: int = 0
    soundness_bits: int = Field(
        default=0, description="a wrong answer passes with probability 2^-this; 0 on reject"
    )
    assumes: list[str] = []
    fallback: str | None = Field(default=None, description="why a replay stood in for the mode asked for")
    warning: str | None = Field(default=None, description="how the settings made this proof costly")
    location: Location | None = None
    names_digest: str | None = Field(
        default=None, description="covers the text names that the full table uses"
    )
    base: str | None = Field(
        default=None, description="the verdict whose tables an incremental proof patches"
    )
    repeats: str | None = Field(
        default=None, description="the verdict whose proof stands, as nothing has changed"
    )


class JudgedSolution(_Part):
    """Another system's answer, which the verdict is about. An accept proves `digest` and `rows`."""

    digest: str
    rows: int
    rounded: int = Field(default=0, description="values whose floating-point residue was rounded away")
    name: str = Field(default="", description="of the file, as whoever asked gave it")


class WarningCode(StrEnum):
    SKIPPED = "skipped"
    UNWEIGHTED = "unweighted"
    TOMBSTONES = "tombstones"
    OVER_DELETED = "over_deleted"
    LATE = "late"
    AMBIGUOUS_FILE = "ambiguous_file"
    OLD_READING = "old_reading"
    REPARTITIONED = "repartitioned"


class InputWarning(_Part):
    """Why the graph that was read may not be the graph that the user meant."""

    code: str = Field(description=f"one of {', '.join(WarningCode)}; a later release may add more")
    detail: str = Field(description="the cause and the cure")


class Verdict(_Part):
    """Accept or reject, for one query on one window."""

    version: Literal[1] = 1
    id: str
    graph: str
    query: str
    kind: str
    params: dict[str, Any]
    claim: str | None = None
    solution: JudgedSolution | None = None
    window: Window
    verdict: Literal["accept", "reject"]
    answer: dict[str, Any] | None
    reason: Reason | None
    proof: Proof
    weight_decimals: int = Field(default=0, ge=0, le=18, description="of the amounts in the full table")
    warnings: list[InputWarning] = Field(default=[], description="empty for a clean input")
    issued: datetime | None = Field(
        default=None, description="when the judge gave it, later for each verdict; null for a file"
    )

    @property
    def accepted(self) -> bool:
        return self.verdict == "accept"

    def to_json(self) -> bytes:
        """With no empty `warnings` that a release without them never signed."""
        unstated = set() if "warnings" in self.model_fields_set else {"warnings", "issued"}
        return _ENCODER.encode(self.model_dump(exclude=unstated - self.model_fields_set))

    def with_guesses(self, *guesses: str) -> Self:
        """Only whoever read a file knows what was guessed about it."""
        added = [InputWarning(code=WarningCode.AMBIGUOUS_FILE.value, detail=guess) for guess in guesses]
        return self.model_copy(update={"warnings": [*self.warnings, *added]}) if added else self

    @classmethod
    def from_json(cls, data: bytes | str) -> Self:
        """Raises ValueError for anything that is not a verdict."""
        try:
            return cls.model_validate(_DECODER.decode(data))
        except (msgspec.DecodeError, RecursionError, ArithmeticError) as error:
            raise ValueError(f"not a verdict: {error}") from None
