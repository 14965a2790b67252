"""What the verifier stores in Kafka, all of it sealed: checkpoints, cuts and the judge's state.

A new field goes last and has a default. An earlier release then passes over it, so both can run in one group.
"""

from collections.abc import Iterable, Iterator, Mapping
from hashlib import blake2b
from typing import Self, TypeVar

import msgspec

from streamverify_kafka.checks.modes.incremental.base import Base
from streamverify_kafka.checks.modes.incremental.keys import KeyBase
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.plan import Plan
from streamverify_kafka.verifier.warnings import Doubts
from streamverify_kafka.wire.keyed import CHECKSUMS
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Anchor, Position
from streamverify_kafka.wire.rejection import Code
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


class Progress(msgspec.Struct, frozen=True, array_like=True):
    """One reading of a keyed partition; see `keyed_sketcher`. Outside a keyed topic, all is zero."""

    reading: int = 0
    checksum: int = 0
    fresh_at: int = 0  # a time at which nothing had been missed
    holes: bool = False  # a record may be gone because of one that is still to be read
    gapped: bool = False  # there has been a gap since the last cut
    since: int = 0  # the first boundary that it is true of
    stale: str = ""  # why it may not be the topic's graph any more
    tombstones_last: int | None = None  # milliseconds; None unless the topic has been seen to be compacted


class Settled(msgspec.Struct, frozen=True, array_like=True):
    """What the key table's proof has made of a cut."""

    base: KeyBase = KeyBase()
    chance: float = 0.0  # that it is false
    fault: tuple[Code, str] | None = None
    passed_over: int = 0  # boundaries before this one that got no cut


class Checkpoint(_Sketched, frozen=True):
    """The sketch of one partition's records from `origin` up to `offset`.

    That much is a pure function of the log and the key, so it is true whichever worker wrote it. Only on a
    keyed topic, which may be compacted, does it also depend on when the log was read.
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
    progress: Progress = Progress()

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
    progress: Progress = Progress()
    settled: Settled | None = None

    @classmethod
    def of(cls, boundary: int, checkpoints: Iterable[Checkpoint], live: bool = False) -> Self:
        ordered = sorted(checkpoints, key=lambda checkpoint: checkpoint.partition)
        marks = {each.partition: Mark.of(each) for each in ordered}
        halted = next((each.halted for each in ordered if each.halted), "")
        sketch = sum((each.sketch for each in ordered), Sketch())
        doubts = sum((each.doubts for each in ordered), Doubts())
        progress = Progress(
            max((each.progress.reading for each in ordered), default=0),
            sum(each.progress.checksum for each in ordered) % CHECKSUMS,
            stale=max((each.progress.stale for each in ordered), default=""),
        )
        return cls(sketch.pack(), boundary, marks, live, halted, doubts=doubts, progress=progress)

    def differs_from(self, earlier: "Cut") -> bool:
        """Transaction markers move offsets without changing anything."""
        now, then = ((cut.sketch.records, cut.sketch.lost, cut.progress.reading) for cut in (self, earlier))
        return now != then


class Lane(msgspec.Struct, frozen=True, array_like=True):
    """How far one query has come: the positions, in the log of cuts, of its last window's two cuts."""

    start: int = 0
    end: int = 0


class Chain(msgspec.Struct, frozen=True, array_like=True):
    """What one query's incremental proofs have left; see `bases`."""

    binding: bytes
    bases: list[Base] = []  # one for each case
    chance: float = 0.0  # that any request so far was fooled


class KeyState(msgspec.Struct, frozen=True, array_like=True):
    """The judge's, on a keyed topic; see `key_lane`."""

    reading: int = 0  # when it began, in epoch milliseconds
    origins: dict[Partition, int] = {}
    not_before: int = 0  # for the next reading
    doubted: bool = False  # a new reading is wanted
    spoiled: str = ""  # why nothing of this reading may be accepted any more
    proved: Cut | None = None  # the last cut whose key table was accepted
    pending: bool = False  # the cutter's last cut is not in the log yet
    chance: float = 0.0  # that any key table so far was false
    repartitioned: bool = False

    def cut_short(self, starts: Mapping[Partition, int]) -> list[Partition]:
        """The partitions whose logs now start after their origins. Any of them bars a new reading."""
        return [place for place, origin in self.origins.items() if starts.get(place, 0) > origin]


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
    keys: KeyState = KeyState()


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
