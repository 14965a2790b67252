"""What the verifier stores in Kafka, all of it sealed: checkpoints, cuts and the judge's state.

A new field goes last and has a default. An earlier release then passes over it, so both can run in one group.
"""

from collections.abc import Iterable, Iterator, Mapping
from hashlib import blake2b
from typing import Self, TypeVar

import msgspec

from streamverify_kafka.checks.modes.incremental.base import Base
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.plan import Plan
from streamverify_kafka.verifier.warnings import Doubts
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Anchor, Position
from streamverify_kafka.wire.sketch import Sketch


class _Sketched(msgspec.Struct, frozen=True, array_like=True):
    packed: bytes  # of fixed length, so the size of a sealed record says nothing about a fingerprint

    @property
    def sketch(self) -> Sketch:
        return Sketch.unpack(self.packed)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.sketch}>"  # which leaves the fingerprints out

    def __rich_repr__(self) -> Iterator[tuple[str, Sketch]]:  # type: ignore[override]
        yield "sketch", self.sketch  # msgspec's own would show `packed` in a traceback's locals


class Folded(msgspec.Struct, frozen=True, array_like=True):
    """A tumbling window's records so far, evaluated at each of its secret points."""

    family: bytes  # stands for the key and the salt that the points follow from
    boundary: int  # where the window ends
    since: int  # the partition's records before these; in a cut, a digest of every partition's
    packed: dict[str, bytes]  # by query

    def __repr__(self) -> str:
        return f"<Folded until {self.boundary}>"

    def __rich_repr__(self) -> Iterator[tuple[str, int]]:  # type: ignore[override]
        yield "boundary", self.boundary


class Checkpoint(_Sketched, frozen=True):
    """The sketch of one partition's records from `origin` up to `offset`.

    That much is a pure function of the log and the key, so it is true whichever worker wrote it.
    """

    partition: Partition
    origin: int
    offset: int
    until: int | None = None  # boundaries up to this one that are not cut yet are cut at `offset`
    live: bool = False  # `until` was the latest boundary by the clock
    halted: str = ""  # why nothing from some offset on can be accepted
    streaming: bool = False  # a change-data stream is past its snapshot
    folded: Folded | None = None
    doubts: Doubts = Doubts()
    after_delete: bool = True  # the last record may have been a change event that deletes
    anchor: Anchor | None = None

    @property
    def position(self) -> Position:
        return Position(self.offset, self.anchor)


class Mark(msgspec.Struct, frozen=True, array_like=True):
    """One partition's place in a cut."""

    origin: int
    offset: int
    records: int = 0
    lost: int = 0

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> Self:
        sketch = checkpoint.sketch
        return cls(checkpoint.origin, checkpoint.offset, sketch.records, sketch.lost)

    @property
    def unread(self) -> int:
        """The offsets before this one that the worker never saw. Two workers can differ in it."""
        return self.origin + self.lost


class Cut(_Sketched, frozen=True):
    """One checkpoint for each partition, added up. It stands for every boundary until the next cut's."""

    boundary: int
    marks: dict[Partition, Mark]
    live: bool = False
    halted: str = ""
    folded: Folded | None = None  # the records since the cut before
    doubts: Doubts = Doubts()

    @classmethod
    def of(cls, boundary: int, checkpoints: Iterable[Checkpoint], live: bool = False) -> Self:
        ordered = sorted(checkpoints, key=lambda checkpoint: checkpoint.partition)
        marks = {each.partition: Mark.of(each) for each in ordered}
        halted = next((each.halted for each in ordered if each.halted), "")
        sketch = sum((each.sketch for each in ordered), Sketch())
        doubts = sum((each.doubts for each in ordered), Doubts())
        return cls(sketch.pack(), boundary, marks, live, halted, doubts=doubts)

    def differs_from(self, earlier: "Cut") -> bool:
        """Transaction markers move offsets without changing anything."""
        return (self.sketch.records, self.sketch.lost) != (earlier.sketch.records, earlier.sketch.lost)


class Lane(msgspec.Struct, frozen=True, array_like=True):
    """How far one query has come: the positions, in the log of cuts, of its last window's two cuts."""

    start: int = 0
    end: int = 0


class Chain(msgspec.Struct, frozen=True, array_like=True):
    """What one query's incremental proofs have left; see `bases`."""

    binding: bytes
    bases: list[Base] = []  # one for each case
    chance: float = 0.0  # that any request so far was fooled


class JudgeState(msgspec.Struct, frozen=True, array_like=True):
    """Committed in one transaction with the cuts and verdicts that led to it."""

    serial: int = 0
    boundary: int | None = None
    last_cut: Cut | None = None
    cursors: dict[Partition, int] = {}  # for each partition, the first checkpoint that may still be needed
    lanes: dict[str, Lane] = {}
    next_question: int = 0
    questions: list[bytes] = []  # as JSON, which unlike MessagePack holds an integer of any size
    salt: bytes = b""  # this and the next are explained in `points`
    spent_through: int = 0
    issued: int = 0  # the time of the last verdict, in epoch microseconds
    positions: dict[Partition, Position] = {}  # how far our own topics reached; the driver fills these in
    chains: dict[str, Chain] = {}


Stored = TypeVar("Stored", Checkpoint, Cut, JudgeState)

CUT_LABEL = b"cut"
STATE_LABEL = b"judge"
_BINDING_BYTES = 8


def unpack(opened: bytes, kind: type[Stored]) -> Stored:
    return msgspec.msgpack.decode(opened, type=kind)


def checkpoint_label(partition: Partition) -> bytes:
    return str(partition).encode()


def _digest(value: object) -> bytes:
    return blake2b(msgspec.json.encode(value, order="sorted"), digest_size=_BINDING_BYTES).digest()


class Vault:
    """Seals records, and opens only those made with this key, these settings and these very topics."""

    def __init__(self, keys: Keys, plan: Plan, topic_ids: Mapping[str, str]) -> None:
        self._keys = keys
        self._settings = _digest([plan.reading, plan.every, plan.span, sorted(topic_ids)])
        self._binding = self._settings + _digest(dict(topic_ids))

    def seal(self, label: bytes, record: Checkpoint | Cut | JudgeState) -> bytes:
        return self._keys.seal(label, self._binding + msgspec.msgpack.encode(record))

    def open(self, label: bytes | None, sealed: bytes | None) -> bytes | None:
        plain = self._keys.open(label or b"", sealed or b"")
        return plain[len(self._binding) :] if plain and plain.startswith(self._binding) else None

    def mismatch(self, label: bytes | None, sealed: bytes | None) -> str | None:
        """For a record that does not open: "key", "settings" or "topic", or None if it is mere junk."""
        plain = self._keys.open(label or b"", sealed or b"")
        if plain is None:
            return "key" if self._keys.is_from_another_key(sealed or b"") else None
        return "topic" if plain.startswith(self._settings) else "settings"
