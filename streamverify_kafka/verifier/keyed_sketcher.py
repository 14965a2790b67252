"""The sketcher of a keyed partition. It fingerprints whole records, and allows for compaction.

A gap in the offsets may be a record that is gone because of a later one, so the graph is in doubt until the
reader has been at the end of the log. Until then no cut is placed. The one that is owed comes there, and
is true of no earlier boundary.

A gap may also be a tombstone that has expired. That takes `delete.retention.ms` from the moment when the
records before it were last there to be read. A reading that may have been behind for so long is stale.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from msgspec import structs

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.verifier.checkpoints import Checkpoint, Progress
from streamverify_kafka.verifier.plan import Plan
from streamverify_kafka.verifier.sketcher import Sketcher, blank
from streamverify_kafka.wire.keyed import CHECKSUMS, KeyedReader, checksum, record_fingerprint
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Anchor
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.updates import Batch


def new_reading(partition: Partition, origin: int, reading: int, now: int) -> Checkpoint:
    return structs.replace(blank(partition, origin), progress=Progress(reading, fresh_at=now))


class KeyedSketcher(Sketcher[KeyedReader]):
    def __init__(self, plan: Plan, secret: Fingerprinter, reader: KeyedReader, resume: Checkpoint) -> None:
        super().__init__(plan, secret, reader, resume)
        self.progress = resume.progress
        self.tombstones_last = resume.progress.tombstones_last
        self._owed: int | None = None

    def spoil(self, why: str) -> None:
        self._note(stale=self.progress.stale or why)

    def was_fresh(self, moment: int) -> None:
        """All that the log held at this time has been read."""
        if not self.progress.holes:
            self._note(fresh_at=max(moment, self.progress.fresh_at))

    def pass_markers(self, offset: int, anchor: Anchor | None = None) -> None:
        self._skip(offset > self.offset)
        super().pass_markers(offset, anchor)

    def tick(
        self, now: int, clock_may_cut: bool, allowed: Callable[[bool], bool] = lambda leaping: True
    ) -> Checkpoint | None:
        if clock_may_cut and self.progress.holes:
            if self.tombstones_last is not None and now - self.progress.fresh_at > self.tombstones_last:
                self.spoil(
                    f"the verifier was behind on {self.partition} for longer than delete.retention.ms, and "
                    "may have missed a delete; if this recurs, raise that setting of the topic"
                )
            self._note(holes=False)
            self._saved = None  # so that a question need not wait for the next heartbeat
            if self._owed is not None:
                return self._cut(self._owed, now)
        return super().tick(now, clock_may_cut, allowed)

    def checkpoint(self, live: bool = False) -> Checkpoint:
        self._note(tombstones_last=self.tombstones_last)
        return structs.replace(super().checkpoint(live), progress=self.progress)

    def _note(self, **changes: Any) -> None:
        self.progress = structs.replace(self.progress, **changes)

    def _skip(self, gap: bool) -> None:
        if gap and self.tombstones_last is not None:
            self._note(holes=True, gapped=True)

    def _reached(self) -> int:
        return super()._reached() if self._owed is None else self._owed

    def _read(self, offsets: Ints, keys: Sequence[bytes | None], values: Sequence[bytes | None]) -> Batch:
        batch, rows = self._reader.read(self.partition, offsets, keys, values)
        return replace(batch, keyed=rows)

    def _approach(self, offset: int, boundary: int | None, now: int) -> list[Checkpoint]:
        self._skip(offset > self.offset)
        if boundary is not None and self.progress.holes:
            self._owed, boundary = boundary, None
        return super()._approach(offset, boundary, now)

    def _cut(self, boundary: int, now: int) -> Checkpoint:
        if self.progress.gapped:
            self._note(gapped=False, since=boundary)
        self._owed = None
        return super()._cut(boundary, now)

    def _fingerprints(self, batch: Batch, offsets: Ints) -> Sketch:
        self._skip(int(offsets[-1] - offsets[0]) >= len(offsets))
        self._note(checksum=(self.progress.checksum + checksum(batch.keyed)) % CHECKSUMS)
        return Sketch(edges=record_fingerprint(self._secret, batch.keyed), updates=len(batch.keyed["offset"]))
