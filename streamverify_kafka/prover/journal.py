"""One partition's recent updates in log order, so that a window can start or end at any record."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.wire.positions import Anchor
from streamverify_kafka.wire.updates import Batch, Shape, Updates


class Growing:
    """A column that is appended to at one end and dropped from at the other, in amortised constant time."""

    def __init__(self, values: Column) -> None:
        self._buffer, self._start, self._end = values, 0, len(values)

    @property
    def values(self) -> Column:
        return self._buffer[self._start : self._end]

    def append(self, more: Column) -> None:
        if self._end + len(more) > len(self._buffer):
            self._move(len(more) + (self._end - self._start) // 2)
        self._buffer[self._end : self._end + len(more)] = more
        self._end += len(more)

    def drop(self, count: int) -> None:
        self._start += count
        if self._start > self._end - self._start:
            self._move(0)

    def _move(self, room: int) -> None:
        kept = self.values
        self._buffer, self._start, self._end = np.empty(len(kept) + room, kept.dtype), 0, len(kept)
        self._buffer[: len(kept)] = kept


_COLUMNS = {
    "records": np.int64,  # each record's offset, whether or not it held an update
    "offset": np.int64,  # each update's offset
    "source": np.uint64,
    "target": np.uint64,
    "weight": np.int64,
    "delta": np.int64,
}


def column_types(shape: Shape) -> Mapping[str, type]:
    return {**_COLUMNS, "object": np.uint8} if shape.matrix else _COLUMNS


@dataclass
class Journal:
    """The records from `origin` to `start` are in the store's tally, and those from there to `end` here."""

    origin: int
    start: int
    end: int
    tallied_records: int
    columns: dict[str, Growing]
    anchor: Anchor | None = None

    @classmethod
    def empty(cls, shape: Shape, offset: int) -> "Journal":
        columns = {name: Growing(np.empty(0, kind)) for name, kind in column_types(shape).items()}
        return cls(offset, offset, offset, 0, columns, Anchor(offset))

    def append(self, offsets: Ints, batch: Batch) -> None:
        added = {"records": offsets, "offset": offsets[batch.record], **vars(batch.updates)}
        for name, column in self.columns.items():
            column.append(added[name])
        self.end = int(offsets[-1]) + 1

    def records(self, start: int, end: int) -> int:
        first, last = np.searchsorted(self.columns["records"].values, [start, end])
        return int(last - first)

    def updates(self, start: int, end: int) -> Updates:
        part = slice(*np.searchsorted(self.columns["offset"].values, [start, end]))
        source, target, weight, delta = (
            self.columns[name].values[part] for name in ("source", "target", "weight", "delta")
        )
        objects = self.columns["object"].values[part].astype(np.int64) if "object" in self.columns else None
        return Updates(source, target, weight, delta, object=objects)

    def drop(self, offset: int, *, tallied: bool) -> None:
        """Let go of everything before this offset, which either is in the tally now or is forgotten."""
        records, updates = self.records(self.start, offset), len(self.updates(self.start, offset))
        for name, column in self.columns.items():
            column.drop(records if name == "records" else updates)
        self.start = offset
        self.tallied_records += records
        if not tallied:
            self.origin, self.tallied_records = offset, 0
