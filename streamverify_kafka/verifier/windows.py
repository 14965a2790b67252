"""Windows: each is the difference of two cuts. A query walks the log of cuts at its own pace.

A slow query therefore holds up no other, and its backlog is a position in Kafka, not memory here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from streamverify_kafka.verifier.checkpoints import Cut, Lane, Mark
from streamverify_kafka.verifier.plan import Plan
from streamverify_kafka.verifier.verdicts import counts
from streamverify_kafka.verifier.warnings import Doubts
from streamverify_kafka.wire.messages import Partition, Span
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.verdict import OffsetRange, Window, moment

# The first cut at or after a position in the log of cuts, with its own position.
FindCut = Callable[[int], tuple[int, Cut] | None]


@dataclass(frozen=True)
class Interval:
    start: Cut | None  # None for the graph so far
    end: Cut
    start_time: int | None
    end_time: int

    @property
    def sketch(self) -> Sketch:
        """Of the graph."""
        return Sketch.unpack(self.end.settled.base.graph) if self.end.settled else self._records

    @property
    def _records(self) -> Sketch:
        return self.end.sketch - self.start.sketch if self.start else self.end.sketch

    @property
    def doubts(self) -> Doubts:
        return self.end.doubts.since(self.start.doubts) if self.start else self.end.doubts

    def updates_since(self, earlier: "Interval") -> int:
        """How many have entered or left the window."""
        moved = [(self.end, earlier.end), (self.start, earlier.start)]
        return sum(abs(new.sketch.updates - old.sketch.updates) for new, old in moved if new and old)

    def ranges(self) -> dict[Partition, tuple[Mark, Mark]]:
        """A partition that joined after the start is covered from its beginning."""
        starts = self.start.marks if self.start else {}
        return {
            partition: (starts.get(partition, Mark(end.origin, end.origin)), end)
            for partition, end in self.end.marks.items()
        }

    def spans(self, keep: Mapping[Partition, int]) -> list[Span]:
        return [
            Span(*partition, start.offset, end.offset, end.records - start.records, keep.get(partition, 0))
            for partition, (start, end) in self.ranges().items()
        ]

    def window(self, passed_over: int = 0) -> Window:
        offsets = [
            OffsetRange(topic=partition.topic, partition=partition.number, start=start.offset, end=end.offset)
            for partition, (start, end) in self.ranges().items()
        ]
        times = {
            "start": None if self.start_time is None else moment(self.start_time),
            "end": moment(self.end_time),
        }
        passed_over += self.end.settled.passed_over if self.end.settled else 0
        return Window.model_validate(
            counts(self._records)
            | times
            | {"filtered": self.doubts.filtered, "offsets": offsets, "passed_over": passed_over}
        )

    def obstacle(self) -> Rejected | None:
        """Why no answer about this window can be accepted."""
        if self.end.halted:
            return Rejected(Code.INPUT_UNAVAILABLE, self.end.halted)
        if lost := sum(abs(end.unread - start.unread) for start, end in self.ranges().values()):
            return Rejected(
                Code.INPUT_UNAVAILABLE,
                f"retention deleted {lost} offsets of this window before the verifier read them; "
                'to verify what is left, set start = "retained" in [input] and run `streamverify reset`',
            )
        return Rejected(*settled.fault) if (settled := self.end.settled) and settled.fault else None


def next_window(plan: Plan, lane: Lane, find: FindCut) -> tuple[Lane, Interval] | None:
    """The window after the lane's last, if its cuts exist yet. The very first cut only opens a window."""
    if not ((end := find(lane.end)) and (start := find(lane.start))):
        return None
    while upcoming := _after(end, find):
        was_start, was_end = start[1], end[1]
        boundary = upcoming[1].boundary
        if plan.span is not None:
            # A window also changes when a cut falls out of it.
            expiring = _after(start, find) or upcoming
            if expiring[1].boundary + plan.span <= boundary:
                start, boundary = expiring, expiring[1].boundary + plan.span
        if upcoming[1].boundary == boundary:
            end = upcoming
        live = end[1].live and end[1].boundary == boundary
        if live or end[1].differs_from(was_end) or start[1].differs_from(was_start):
            time = boundary * plan.every
            if plan.span is None:
                return Lane(end[0], end[0]), Interval(None, end[1], None, time)
            return Lane(start[0], end[0]), Interval(start[1], end[1], time - plan.span * plan.every, time)
    return None


def _after(current: tuple[int, Cut], find: FindCut) -> tuple[int, Cut] | None:
    """Passes over a copy of an old cut, which anyone who can write to the topic could add."""
    found = find(current[0] + 1)
    while found and found[1].boundary <= current[1].boundary:
        found = find(found[0] + 1)
    return found
