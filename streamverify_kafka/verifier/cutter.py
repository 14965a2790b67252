"""The cutter: turns the partitions' checkpoints into one sequence of cuts.

For each partition, a boundary is cut at the first checkpoint that reaches it without going back in the
log. Two workers may both have written checkpoints for it; each is true, so either will do. A boundary
gets a cut if something changed before it, or if it is live. An empty stretch of history gets none. Nor do
boundaries that compaction has blurred, and only checkpoints of the current reading count.
"""

from collections.abc import Callable, Iterable

from msgspec import structs

from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, JudgeState
from streamverify_kafka.verifier.points import add_up
from streamverify_kafka.wire.messages import Partition

# A partition's first checkpoint at or after a position in the log of checkpoints, with its own position.
FindCheckpoint = Callable[[Partition, int], tuple[int, Checkpoint] | None]


class Cutter:
    def __init__(self, state: JudgeState, find: FindCheckpoint) -> None:
        self.boundary = state.boundary
        self.last = state.last_cut
        self.cursors = dict(state.cursors)
        self.reading, self.blurred = state.keys.reading, 0
        self._find = find
        self._read: dict[Partition, Checkpoint] = {}  # the checkpoint at each cursor

    def next_cut(self, partitions: Iterable[Partition]) -> Cut | None:
        """None until every partition has passed the next boundary that gets a cut."""
        partitions = {*partitions, *(self.last.marks if self.last else ())}
        while True:
            heads = [head for partition in partitions if (head := self._head(partition))]
            if len(heads) < len(partitions):
                return None
            if (since := max(head.progress.since for head in heads)) - 1 > (self.boundary or 0):
                self.blurred += since - 1 - (self.boundary or since - 1)
                self.boundary = since - 1
                continue
            boundary = min(head.until or 0 for head in heads)
            changed = self.last is None or Cut.of(boundary, heads).differs_from(self.last)
            if changed and self.boundary is not None:
                boundary = self.boundary + 1
            self.boundary = boundary
            live = any(head.live and head.until == boundary for head in heads)
            if changed or live:
                folded = add_up(boundary, heads, self.last.marks) if self.last else None
                self.last = structs.replace(Cut.of(boundary, heads, live), folded=folded)
                return self.last

    def _head(self, partition: Partition) -> Checkpoint | None:
        while not ((read := self._read.get(partition)) and self._reaches_next_boundary(read)):
            found = self._find(partition, self.cursors.get(partition, 0) + (read is not None))
            if found is None:
                return None
            self.cursors[partition], self._read[partition] = found
        return read

    def _reaches_next_boundary(self, checkpoint: Checkpoint) -> bool:
        if checkpoint.progress.reading != self.reading or checkpoint.progress.holes:
            return False
        if checkpoint.until is None or (self.boundary is not None and checkpoint.until <= self.boundary):
            return False
        mark = self.last.marks.get(checkpoint.partition) if self.last else None
        return mark is None or checkpoint.offset >= mark.offset
