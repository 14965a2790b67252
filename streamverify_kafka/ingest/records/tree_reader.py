"""Reads the formats whose records are decoded whole: first to a tree, then to what the tree states."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.ingest.records.keyed_rows import NULL_KEY, keyed_rows
from streamverify_kafka.ingest.records.limits import check_size
from streamverify_kafka.ingest.records.mapping import NoEdge, Stated
from streamverify_kafka.ingest.records.rows import HaltingRecordError, Reading, Row, read_rows
from streamverify_kafka.ingest.records.tree import Decode
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.keyed import Records
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.updates import START_OVER, BadRecord, Batch, Phase


def truncated() -> HaltingRecordError:
    return HaltingRecordError(
        f"the table was truncated, and the event does not list the deleted rows; {START_OVER}"
    )


class Format(ABC):
    @abstractmethod
    def rows(self, tree: Any) -> Stated:
        """On a keyed topic, at most one thing, and an edge has delta 1. Raises ValueError with the cause."""

    @abstractmethod
    def time(self, tree: Any) -> int:
        """What `fields.time` holds. Raises ValueError with the cause."""

    def key(self, tree: Any, key: bytes | None, partition: Partition) -> bytes:
        """What a record sets or removes. A tombstone's tree is None. Raises ValueError with the cause."""
        if key is None:
            raise ValueError(NULL_KEY)
        return key

    def phase(self, tree: Any) -> Phase | None:
        """Never raises: a bad record, too, shows how far its stream has come."""
        return None

    def deletes(self, tree: Any) -> bool:
        """Whether a tombstone may follow this record and mean nothing. Never raises."""
        return False


class _Trees:
    def __init__(self, decode: Decode, format: Format, settings: InputSettings) -> None:
        self._decode, self._format, self._shape = decode, format, settings.shape
        self._timed = settings.fields.time is not None

    def _read(self, values: Sequence[bytes | None], stated_by: Callable[[int, Any], Stated]) -> Reading:
        filtered = 0

        def rows_at(position: int, value: bytes) -> list[Row]:
            nonlocal filtered
            tree = self._decode(value)
            stated = stated_by(position, tree)
            rows = [row for row in stated if isinstance(row, Row)]
            if rows and self._timed:
                self._format.time(tree)
            filtered += not rows and NoEdge.FILTERED in stated
            return rows

        reading = read_rows(values, rows_at, self._shape)
        return reading._replace(batch=replace(reading.batch, filtered=filtered))


class TreeReader(_Trees):
    def read(self, values: Sequence[bytes | None]) -> Batch:
        phases: dict[int, Phase] = {}
        removals = {position: False for position, value in enumerate(values) if value is None}

        def stated_by(position: int, tree: Any) -> Stated:
            if phase := self._format.phase(tree):
                phases[position] = phase
            if tree is None or self._format.deletes(tree):  # a tombstone may come inside a wrapper
                removals[position] = tree is not None
            return self._format.rows(tree)

        return replace(self._read(values, stated_by).batch, phases=phases, removals=removals)

    def times(self, values: Sequence[bytes | None]) -> Ints:
        """Each record's `fields.time`, or 0 if it shows none."""
        return np.fromiter(map(self._time, values), np.int64, len(values))

    def _time(self, value: bytes | None) -> int:
        try:
            check_size(value or b"")
            return 0 if value is None else self._format.time(self._decode(value))
        except ValueError:
            return 0


class KeyedTreeReader(_Trees):
    def read(
        self,
        partition: Partition,
        offsets: Ints,
        keys: Sequence[bytes | None],
        values: Sequence[bytes | None],
    ) -> tuple[Batch, Records]:
        touched: list[bytes | None] = [None] * len(values)
        refused = []
        for position in (position for position, value in enumerate(values) if value is None):
            try:
                touched[position] = self._format.key(None, keys[position], partition)
            except ValueError as error:
                refused.append(BadRecord(position, str(error)))

        def stated_by(position: int, tree: Any) -> Stated:
            if stated := self._format.rows(tree):
                touched[position] = self._format.key(tree, keys[position], partition)
            return stated

        return keyed_rows(partition, offsets, touched, self._read(values, stated_by), refused)
