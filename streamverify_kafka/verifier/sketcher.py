"""The sketcher: folds one partition into a sketch, and writes a checkpoint wherever a boundary falls.

- A record stamped in a later window than the open one closes the open one, just before itself.
- A record stamped in an earlier window is late, and counts in the open one.
- A record stamped in the future, or not at all, counts in the open window and moves nothing.
- The clock closes a window once the partition is read to its end. While history is still arriving, it
  waits for the timestamps to stand still, so that catching up with a loader makes nothing late.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Generic, TypeVar, cast

import numpy as np
from msgspec import structs

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.verifier.checkpoints import Checkpoint
from streamverify_kafka.verifier.plan import Plan
from streamverify_kafka.verifier.points import WindowPoints
from streamverify_kafka.verifier.warnings import Doubts
from streamverify_kafka.wire.keyed import KeyedReader
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Anchor
from streamverify_kafka.wire.sketch import Sketch, sketch_updates
from streamverify_kafka.wire.updates import BadRecord, Batch, RecordReader

PROGRESS_INTERVAL = 500  # between checkpoints within a window; an ad hoc question waits for one
HEARTBEAT_INTERVAL = 60_000  # a quiet partition repeats its checkpoint, so that older ones can be deleted
_NOT_OPEN = -1


@dataclass
class Sketched:
    checkpoints: list[Checkpoint] = field(default_factory=list)
    bad: list[BadRecord] = field(default_factory=list)
    counts: Sketch = field(default_factory=Sketch)


def blank(partition: Partition, origin: int) -> Checkpoint:
    return Checkpoint(Sketch().pack(), partition, origin, origin, after_delete=False, anchor=Anchor(origin))


Reader = TypeVar("Reader", RecordReader, KeyedReader)


class Sketcher(Generic[Reader]):
    def __init__(
        self,
        plan: Plan,
        secret: Fingerprinter,
        reader: Reader,
        resume: Checkpoint,
        points: WindowPoints | None = None,
    ) -> None:
        self._plan, self._secret = plan, secret
        self._reader: Reader = reader
        self.partition = resume.partition
        self.offset = resume.offset
        self.anchor = resume.anchor
        self._origin = resume.origin
        self._sketch = resume.sketch
        self._open = resume.until
        self._halted = resume.halted
        self._streaming = resume.streaming
        self._doubts, self._after_delete = resume.doubts, resume.after_delete
        self._points, self._folded = points, resume.folded
        self._newest = 0
        self._still_since: int | None = None  # when the newest timestamp last moved
        self._saved: Checkpoint | None = None
        self._saved_at = 0

    def feed(
        self,
        offsets: Ints,
        timestamps: Ints,
        values: Sequence[bytes | None],
        now: int,
        anchor_at: Callable[[int], Anchor | None] = lambda index: None,
        keys: Sequence[bytes | None] = (),
    ) -> Sketched:
        """The partition's next records. If the reader raises, nothing has changed."""
        if offsets[0] < self.offset:
            raise RuntimeError(f"{self.partition} offset {offsets[0]} would count twice")
        timed = (timestamps > 0) & (timestamps <= now)
        stamped = np.where(timed, timestamps // self._plan.every, _NOT_OPEN)
        before = self._reached()
        counted: Ints = np.maximum(np.maximum.accumulate(stamped), before)  # the window that each counts in
        late = timed & (stamped < counted)
        parts = list(pairwise([0, *(np.flatnonzero(np.diff(counted)) + 1).tolist(), len(offsets)]))
        batches = [self._read(offsets[start:end], keys[start:end], values[start:end]) for start, end in parts]

        result = Sketched()
        for (start, end), batch in zip(parts, batches, strict=True):
            boundary = int(counted[start]) if counted[start] > before else None
            result.checkpoints += self._approach(int(offsets[start]), boundary, now)
            result.counts += self._fold(batch, offsets[start:end], int(late[start:end].sum()))
            self.anchor = anchor_at(end - 1)
            faults = self._halt_if_due(batch, offsets[start:end])
            result.bad += [replace(bad, index=start + bad.index) for bad in faults]
        if (newest := int(timestamps.max(where=timed, initial=0))) > self._newest:
            self._newest, self._still_since = newest, now
        return result

    def _reached(self) -> int:
        return _NOT_OPEN if self._open is None else self._open

    def _read(self, offsets: Ints, keys: Sequence[bytes | None], values: Sequence[bytes | None]) -> Batch:
        return cast(RecordReader, self._reader).read(values)  # type: ignore[redundant-cast]

    def _approach(self, offset: int, boundary: int | None, now: int) -> list[Checkpoint]:
        """Before the record at this offset, which may open a window."""
        return [] if boundary is None else [self._cut(boundary, now)]

    def _fingerprints(self, batch: Batch, offsets: Ints) -> Sketch:
        return sketch_updates(self._secret, self._plan.shape, batch.updates)

    def pass_markers(self, offset: int, anchor: Anchor | None = None) -> None:
        """There is no record before this offset that has not been fed."""
        self.offset, self.anchor = max(self.offset, offset), anchor or self.anchor

    def lose(self, offset: int) -> None:
        """The log now starts here, and what lay between was never read."""
        self._sketch += Sketch(lost=offset - self.offset)
        self.offset, self.anchor = offset, Anchor(offset)

    def tick(
        self, now: int, clock_may_cut: bool, allowed: Callable[[bool], bool] = lambda leaping: True
    ) -> Checkpoint | None:
        """`clock_may_cut`: the partition is read to its end, and the input has had a first record.

        `allowed` has the last word on a cut, and is told if it comes only because the timestamps stand still.
        """
        due = (now - self._plan.grace) // self._plan.every
        if clock_may_cut:
            self._still_since = self._still_since or now
            idle = now - self._still_since >= self._plan.idle
            just_due = (
                self._open == due - 1 and now - due * self._plan.every < self._plan.grace + self._plan.idle
            )
            if (just_due or (idle and (self._open is None or self._open < due))) and allowed(not just_due):
                return self._cut(due, now)
        moved = self._saved is None or self._saved.offset != self.offset
        if abs(now - self._saved_at) >= (PROGRESS_INTERVAL if moved else HEARTBEAT_INTERVAL):
            return self._save(self.checkpoint(), now)
        return None

    def checkpoint(self, live: bool = False) -> Checkpoint:
        return Checkpoint(
            self._sketch.pack(),
            self.partition,
            self._origin,
            self.offset,
            until=self._open,
            live=live,
            halted=self._halted,
            streaming=self._streaming,
            folded=self._folded,
            doubts=self._doubts,
            after_delete=self._after_delete,
            anchor=self.anchor,
        )

    def _cut(self, boundary: int, now: int) -> Checkpoint:
        first = self._open is None
        self._open = boundary
        checkpoint = self.checkpoint(live=boundary >= (now - self._plan.grace) // self._plan.every)
        if first and self._sketch.records and not self._plan.shape.keyed:
            # Records without a timestamp came first. They belong to the window that opens here.
            return structs.replace(blank(self.partition, self._origin), until=boundary)
        return self._save(checkpoint, now)

    def _save(self, checkpoint: Checkpoint, now: int) -> Checkpoint:
        self._saved, self._saved_at = checkpoint, now
        return checkpoint

    def _fold(self, batch: Batch, offsets: Ints, late: int) -> Sketch:
        added = self._fingerprints(batch, offsets) + Sketch(
            records=len(offsets),
            skipped=len(batch.bad),
            late=late,
            tombstones=batch.tombstones,
            rounded=batch.rounded,
        )
        if self._points and self._open is not None:
            folded, window = self._folded, (self._points.family, self._open + 1)
            if folded is None or (folded.family, folded.boundary) != window:
                folded = self._points.begin(self._open + 1, self._sketch.records)
            self._folded = self._points.fold(folded, batch.updates)
        else:
            self._folded = None  # it would no longer reach as far as the checkpoint
        self._after_delete, strays = batch.follow_removals(len(offsets), self._after_delete)
        self._doubts += Doubts.of(batch.updates, strays, batch.filtered)
        self._sketch += added
        self.offset = int(offsets[-1]) + 1
        return added

    def _halt_if_due(self, batch: Batch, offsets: Ints) -> list[BadRecord]:
        """Returns the bad records, and the first row of a second snapshot if that is what halts."""
        earlier_updates = self._sketch.updates - len(batch.updates)  # the batch is folded in already
        snapshot: Sequence[BadRecord]
        self._streaming, snapshot = batch.follow_phases(self._streaming, earlier_updates)
        halting = [bad for bad in (*snapshot, *batch.bad) if bad.halts or self._plan.halt_on_bad_record]
        if self._halted or not halting:
            return list(batch.bad)
        first = min(halting, key=lambda bad: bad.index)
        self._halted = f"halted at {self.partition} offset {offsets[first.index]}: {first.cause}"
        return sorted({first, *batch.bad}, key=lambda bad: (bad.index, bad.halts))
