"""The prover's copy of the input: a tally of the old records, and a journal of the recent ones.

The store follows the input whether or not anything is asked, so a window may outlast the topic's
retention. Each request says how far back later ones can reach; what lies before is merged into the tally
if windows are cumulative, and forgotten if they are not.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple

from msgspec import structs

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.prover.journal import Journal
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.tally import NameBook, Tally, merge
from streamverify_kafka.wire.messages import Partition, Span
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.updates import Batch, Shape, Updates

Ranges = dict[Partition, tuple[int, int]]

_FEWEST_UPDATES_TO_MERGE = 100_000
_FEWEST_ROWS_TO_MERGE_APART = 200_000
_FEWEST_NAMES_TO_SWEEP = 100_000


class _Merge(NamedTuple):
    """One that runs in a thread. It needs no lock: neither a tally nor a journal's rows are overwritten."""

    onto: Ranges
    up_to: Mapping[Partition, int]
    tally: Future[Tally]


class Store:
    def __init__(self, shape: Shape, cumulative: bool) -> None:
        self.shape, self.cumulative = shape, cumulative
        self.journals: dict[Partition, Journal] = {}
        self.tally: Tally = merge(shape, [])
        self.book = NameBook()
        self._recent: tuple[Ranges, WindowGraph] | None = None
        self._merge: _Merge | None = None
        self._names_after_sweep = 0

    def follow_from(self, partition: Partition, offset: int) -> None:
        """Begin a partition here, or begin it again after retention has left a gap."""
        if (old := self.journals.get(partition)) and old.origin < old.start:
            self.tally = merge(self.shape, [])
            for journal in self.journals.values():
                journal.drop(journal.start, tallied=False)
        self.journals[partition] = Journal.empty(self.shape, offset)
        if old:
            self._sweep_names()

    def append(self, partition: Partition, offsets: Ints, batch: Batch) -> None:
        self.book.learn(batch.updates.mentions)
        self.journals[partition].append(offsets, batch)

    def has_reached(self, spans: Sequence[Span]) -> bool:
        return all(
            span.place in self.journals and self.journals[span.place].end >= span.end for span in spans
        )

    def window(self, spans: Sequence[Span]) -> WindowGraph | None:
        """The graph of these ranges, or None if the store does not hold exactly their records."""
        wanted = {span.place: (span.start, span.end) for span in spans}
        if self._merge:
            wait([self._merge.tally])  # or the two peaks of memory would add up
        if self._recent and self._recent[0] == wanted:
            return self._recent[1]
        beginnings: list[tuple[Ranges, Tally | None]] = [(self._tallied(), self.tally), ({}, None)]
        if self._recent:
            beginnings.insert(0, (self._recent[0], self._recent[1].tally))
        for ranges, tally in beginnings:
            rest = self._rest(wanted, ranges)
            if rest is not None and all(map(self._counts_agree, spans)):
                self._recent = None  # frees the last graph before the next is built
                updates = (self.journals[place].updates(*part) for place, part in rest.items())
                self._recent = wanted, WindowGraph(self.shape, merge(self.shape, updates, tally), self.book)
                return self._recent[1]
        return None

    def _tallied(self) -> Ranges:
        return {place: (journal.origin, journal.start) for place, journal in self.journals.items()}

    def forget_window(self) -> None:
        self._recent = None

    def between(self, old: Sequence[Span], new: Sequence[Span]) -> list[tuple[Updates, int]] | None:
        """The updates that enter (1) and leave (-1) from one window to another, if the journals hold them."""
        earlier, moves = {span.place: span for span in old}, []
        for span in new:
            was = earlier.pop(span.place, None) or structs.replace(span, end=span.start, records=0)
            journal, records = self.journals[span.place], was.records
            for start, end in (was.end, span.end), (span.start, was.start):
                (start, end), way = sorted((start, end)), 1 if start < end else -1
                if start < end:
                    if not journal.start <= start <= end <= journal.end:
                        return None
                    moves.append((journal.updates(start, end), way))
                    records += way * journal.records(start, end)
            if not self._is_counted(span, records):
                return None
        return None if earlier else moves

    def _rest(self, wanted: Ranges, held: Ranges) -> Ranges | None:
        """What the journals must add to a tally of `held` to give `wanted`, if they can."""
        rest = dict(wanted)
        for place, (start, end) in held.items():
            if start < end:
                if place not in wanted or wanted[place][0] != start or wanted[place][1] < end:
                    return None
                rest[place] = end, wanted[place][1]
        journals = self.journals
        return (
            rest
            if all(start == end or start >= journals[p].start for p, (start, end) in rest.items())
            else None
        )

    def _counts_agree(self, span: Span) -> bool:
        journal = self.journals[span.place]
        tallied = journal.tallied_records if span.start < journal.start else 0
        return self._is_counted(span, tallied + journal.records(span.start, span.end))

    def _is_counted(self, span: Span, records: int) -> bool:
        return records == span.records

    def release(self, spans: Sequence[Span]) -> None:
        """Act on a request's `keep` offsets, once the store has read that far."""
        if not all(
            span.place in self.journals and span.keep <= self.journals[span.place].end for span in spans
        ):
            return
        keep = {span.place: max(span.keep, self.journals[span.place].start) for span in spans}
        forgets = not self.cumulative
        if self.cumulative:
            for span in spans:
                # The verifier may have begun later in the log than we did.
                journal = self.journals[span.place]
                if journal.origin == journal.start < span.start <= span.keep:
                    journal.drop(span.start, tallied=False)
                    forgets = True
        for place, offset in (self._merge_towards(keep) if self.cumulative else keep).items():
            self.journals[place].drop(offset, tallied=self.cumulative)
        if forgets:
            self._sweep_names()

    def _merge_towards(self, keep: Mapping[Partition, int]) -> Mapping[Partition, int]:
        """Returns the offsets that the tally has moved to.

        A merge costs the whole graph. So it waits until it is free or the journals have grown, and a large
        one runs beside the windows that follow.
        """
        journals, onto = self.journals, self._tallied()
        after = {place: (origin, keep.get(place, start)) for place, (origin, start) in onto.items()}
        if self._recent and self._recent[0] == after:
            self.tally, self._merge = self._recent[1].tally, None
            return keep
        if begun := self._merge:
            if not begun.tally.done():
                return {}
            self._merge = None
            if begun.onto == onto:
                self.tally = begun.tally.result()
                return begun.up_to
        updates = [journals[place].updates(journals[place].start, offset) for place, offset in keep.items()]
        added, held = sum(map(len, updates)), len(self.tally.low)
        if added < max(held // 4, _FEWEST_UPDATES_TO_MERGE):
            return {}
        if added + held < _FEWEST_ROWS_TO_MERGE_APART:
            self.tally = merge(self.shape, updates, self.tally)
            return keep
        worker = ThreadPoolExecutor(1, "merge")
        self._merge = _Merge(onto, keep, worker.submit(merge, self.shape, updates, self.tally))
        worker.shutdown(wait=False)
        return {}

    def _sweep_names(self) -> None:
        if len(self.book.names) > max(2 * self._names_after_sweep, _FEWEST_NAMES_TO_SWEEP):
            ends = [
                each.columns[end].values for each in self.journals.values() for end in ("source", "target")
            ]
            recent = [self._recent[1].tally.named] if self._recent else []
            self.book.keep_only([self.tally.named, *recent, *(ids[ids >= FIRST_TEXT_ID] for ids in ends)])
            self._names_after_sweep = len(self.book.names)
