"""The plain JSON messages: a question to the verifier, and its request to the prover."""

from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import msgspec

from streamverify_kafka.wire.sizes import DEFAULT_MAX_PROOF_BYTES, MOST_BYTES
from streamverify_kafka.wire.updates import Shape

MAX_QUESTION_BYTES = 8192

Offset = Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
Size = Annotated[int, msgspec.Meta(ge=1, le=MOST_BYTES)]


class Partition(NamedTuple):
    topic: str
    number: int

    def __str__(self) -> str:
        return f"{self.topic}[{self.number}]"


class Upload(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The records on the queries topic that bear this tag, from `start` up to, but not including, `end`."""

    tag: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{32}\Z")]
    start: Offset
    end: Offset


class Solution(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Stands for rows that whoever asks has read; see `wire.solution`."""

    digest: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{64}\Z")]
    rows: Offset
    rounded: Offset = 0
    name: Annotated[str, msgspec.Meta(max_length=200)] = ""
    upload: Upload | None = None


class Question(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    version: Literal[1] = 1
    id: Annotated[str, msgspec.Meta(pattern=r"^[A-Za-z0-9_.-]{0,64}\Z")] = ""
    kind: Annotated[str, msgspec.Meta(max_length=64)]
    params: dict[str, str | int | bool] = {}
    proof: Annotated[str, msgspec.Meta(max_length=64)] = "replay"
    claim: str | None = None
    max_proof_size: Size | None = None  # bytes
    solution: Solution | msgspec.UnsetType = msgspec.UNSET


class Span(msgspec.Struct, frozen=True):
    """One partition's part of a window: the offsets from `start` up to, but not including, `end`."""

    topic: str
    partition: Annotated[int, msgspec.Meta(ge=0, le=2**31 - 1)]
    start: Offset
    end: Offset
    records: Offset  # lets an honest prover notice that it has read something else
    keep: Offset  # later windows need nothing before this offset, except as part of the graph so far

    @property
    def place(self) -> Partition:
        return Partition(self.topic, self.partition)


class Keyed(msgspec.Struct, frozen=True):
    """What the verifier has read of a keyed topic. The checksums are those of `wire.keyed`."""

    reading: Offset
    live: int  # of the live rows: at `since` in a request for the key table, and otherwise at the end
    records: int = 0  # of the rows after `since`


class Reading(msgspec.Struct, frozen=True, kw_only=True):
    """The verifier is about to read a keyed input again. Who reads it at once sees the same records."""

    version: Literal[1] = 1
    number: Offset  # rises from one reading to the next
    origins: list[Span]


class Request(msgspec.Struct, frozen=True, kw_only=True):
    version: Literal[1] = 1
    id: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{32}\Z")]
    query: str
    kind: str
    params: dict[str, Any]
    proof: str
    shape: Shape
    reading: str  # the verifier's input settings
    ad_hoc: bool
    deadline: int  # epoch milliseconds, by the verifier's clock
    spans: list[Span]
    since: list[Span] | None = None  # the window of the verifier's secret points, or of its key table
    bases: list[str] | msgspec.UnsetType = msgspec.UNSET  # if present, a patch may stand in for the replay
    max_proof_size: Size = DEFAULT_MAX_PROOF_BYTES
    solution: Solution | msgspec.UnsetType = msgspec.UNSET
    keyed: Keyed | msgspec.UnsetType = msgspec.UNSET


class Challenge(msgspec.Struct, frozen=True, kw_only=True):
    version: Literal[1] = 1
    request: str
    attempt: str
    number: int  # from 0 in each attempt
    values: list[int]


CHALLENGE_KEY = b"/challenge"  # on the requests topic, where no query can have this name
READING_KEY = b"/reading"
KEYS_QUERY = "/keys"  # a request for the key table

M = TypeVar("M", Question, Request, Challenge, Reading)


def encode(message: Question | Request | Challenge | Reading) -> bytes:
    return msgspec.json.encode(message)


def decode(data: bytes, kind: type[M]) -> M:
    """Raises ValueError for anything that is not such a message."""
    try:
        return msgspec.json.decode(data, type=kind)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)[:200]) from None
