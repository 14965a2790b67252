"""The store of a keyed input. A record deletes its key's last edge, and inserts its own.

So windows are served as in any other store. The two sides may have seen different records of a compacted
log, and that is no harm as long as the live rows are the same. Checksums tell, and counts do not.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.modes.incremental.committed import words
from streamverify_kafka.checks.modes.incremental.keys import KEY_TABLE
from streamverify_kafka.proofs.modes.incremental.keys import KEY_BYTES, NO_ROW, KeyProver, is_live, records_of
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.prover.journal import Growing
from streamverify_kafka.prover.store import Store
from streamverify_kafka.wire.keyed import CHECKSUMS, SOURCE, TARGET, Records, checksum, end_of, marks
from streamverify_kafka.wire.messages import KEYS_QUERY, Partition, Request, Span
from streamverify_kafka.wire.updates import Batch, Shape, Updates

_COLUMNS = {"offset": np.int64, "mark": np.uint64, "gain": np.uint64, "row": object, "before": object}


class _Recent:
    """One partition's rows from `start` on, each with the live row that it replaced."""

    def __init__(self, start: int) -> None:
        self.start = start
        self.columns = {name: Growing(np.empty(0, kind)) for name, kind in _COLUMNS.items()}

    def append(self, rows: Sequence[bytes], befores: Sequence[bytes], new: Records, old: Records) -> int:
        """Returns what the checksum of the live rows gains."""
        gain = marks(new) * new["live"].view(np.uint64) - marks(old)
        both = (np.fromiter(each, object, len(each)) for each in (rows, befores))
        for column, values in zip(
            self.columns.values(), (new["offset"], marks(new), gain, *both), strict=True
        ):
            column.append(values)
        return int(gain.sum(dtype=np.uint64))

    def between(self, name: str, start: int, end: int | None = None) -> Column:
        offsets = self.columns["offset"].values
        first, last = np.searchsorted(offsets, start), None if end is None else np.searchsorted(offsets, end)
        return self.columns[name].values[first:last]

    def drop(self, offset: int) -> None:
        count, self.start = len(self.between("offset", 0, offset)), max(self.start, offset)
        for column in self.columns.values():
            column.drop(count)


class KeyedStore(Store):
    def __init__(self, shape: Shape) -> None:
        super().__init__(shape, cumulative=True)
        self.reading = 0  # the verifier's last that it is known to fit, or that it was begun for
        self._live: dict[bytes, bytes] = {}
        self._checksum = 0
        self._rows: dict[Partition, _Recent] = {}
        self._prover = KeyProver()

    def follow_from(self, partition: Partition, offset: int) -> None:
        """A gap is like any other that compaction leaves."""
        if partition in self.journals:
            self.journals[partition].end = offset
        else:
            super().follow_from(partition, offset)
            self._rows[partition] = _Recent(offset)

    def append(self, partition: Partition, offsets: Ints, batch: Batch) -> None:
        new, live, befores = batch.keyed, self._live, []
        rows = words(KEY_TABLE.columns, new).view(f"V{KEY_TABLE.row_bytes}").ravel().tolist()
        for row, stays in zip(rows, new["live"].tolist(), strict=True):
            befores.append(live.pop(key := row[:KEY_BYTES], NO_ROW))
            if stays:
                live[key] = row
        old = records_of(befores)
        self._checksum += self._rows[partition].append(rows, befores, new, old)
        delta = np.column_stack([-old["live"], new["live"]]).ravel()

        def both(first: Column, second: Column) -> Column:
            return np.column_stack([first, second]).ravel().compress(delta != 0)

        source, target = (both(end_of(old, end)[0], end_of(new, end)[0]) for end in (SOURCE, TARGET))
        weight, record = both(old["weight"], new["weight"]), np.searchsorted(offsets, new["offset"])
        updates = Updates(source, target, weight, delta[delta != 0], batch.updates.mentions)
        super().append(partition, offsets, replace(batch, updates=updates, record=both(record, record)))

    def _is_counted(self, span: Span, records: int) -> bool:
        return True

    def _begins_like(self, spans: Sequence[Span]) -> bool:
        return all(
            span.place in self.journals and self.journals[span.place].origin == span.start for span in spans
        )

    def release(self, spans: Sequence[Span]) -> None:
        if self._begins_like(spans) and all(span.keep <= self.journals[span.place].end for span in spans):
            super().release(spans)
            for span in spans:
                self._rows[span.place].drop(span.keep)

    def _offsets(self, spans: Sequence[Span] | None) -> dict[Partition, int]:
        ends = {span.place: span.end for span in spans or ()}
        return {place: ends.get(place, journal.origin) for place, journal in self.journals.items()}

    def _column(self, name: str, starts: Mapping[Partition, int], ends: Mapping[Partition, int]) -> Column:
        parts = [self._rows[place].between(name, start, ends.get(place)) for place, start in starts.items()]
        return np.concatenate(parts)

    def holds(self, request: Request) -> bool:
        """Whether it has what the verifier has read. It must have reached the request's offsets."""
        ends = self._offsets(request.spans)
        starts = self._offsets(request.since) if request.query == KEYS_QUERY else ends
        if not (request.keyed and self._begins_like(request.spans)):
            return False
        if any(start < self._rows[place].start for place, start in starts.items()):
            return False
        live = self._checksum - int(self._column("gain", starts, {}).sum(dtype=np.uint64))
        records = int(self._column("mark", starts, ends).sum(dtype=np.uint64))
        return (live % CHECKSUMS, records) == (request.keyed.live, request.keyed.records)

    def key_listings(self, request: Request) -> Iterator[Listing]:
        """For a request that it `holds`."""
        starts, ends = self._offsets(request.since), self._offsets(request.spans)

        def live_at_the_base() -> Iterable[bytes]:
            live = self._live | _first_befores(
                *(self._column(name, starts, {}) for name in ("row", "before"))
            )
            return filter(is_live, live.values())

        rows, befores = (self._column(name, starts, ends) for name in ("row", "before"))
        replaced = list(filter(is_live, _first_befores(rows, befores).values()))
        return self._prover.listings(request.bases or (), rows.tolist(), replaced, live_at_the_base)

    def stored(self) -> dict[str, Sequence[bytes]]:
        """Its rows as they are now, by a name for each list."""
        lists: dict[str, Sequence[bytes]] = {"keys.live": list(self._live.values())}
        for number, place in enumerate(self.journals):
            for name in "row", "before":
                lists[f"keys.{number}.{name}"] = self._rows[place].columns[name].values.tolist()
        return lists

    def starts(self) -> list[int]:
        return [self._rows[place].start for place in self.journals]

    def restore(self, lists: Mapping[str, Sequence[bytes]], starts: Sequence[int]) -> None:
        """Once the journals are in place."""
        self._live = {row[:KEY_BYTES]: row for row in lists["keys.live"]}
        self._checksum = checksum(records_of(lists["keys.live"]))
        for number, (place, start) in enumerate(zip(self.journals, starts, strict=True)):
            rows, befores = lists[f"keys.{number}.row"], lists[f"keys.{number}.before"]
            self._rows[place] = _Recent(start)
            self._rows[place].append(rows, befores, records_of(rows), records_of(befores))


def _first_befores(rows: Column, befores: Column) -> dict[bytes, bytes]:
    return {row[:KEY_BYTES]: before for row, before in zip(rows[::-1], befores[::-1], strict=True)}
