"""Reads the formats whose records are decoded whole: first to a tree, then to what the tree states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from streamverify_kafka.ingest.records.rows import Row, read_rows
from streamverify_kafka.ingest.records.tree import Decode
from streamverify_kafka.wire.updates import Batch, Phase, Shape


class Format(Protocol):
    def rows(self, tree: Any) -> Sequence[Row]:
        """Raises ValueError with the cause."""

    def phase(self, tree: Any) -> Phase | None:
        """Never raises: a bad record, too, shows how far its stream has come."""

    def deletes(self, tree: Any) -> bool:
        """Whether a tombstone may follow this record and mean nothing. Never raises."""


class TreeReader:
    def __init__(self, decode: Decode, format: Format, shape: Shape) -> None:
        self._decode, self._format, self._shape = decode, format, shape

    def read(self, values: Sequence[bytes | None]) -> Batch:
        phases: dict[int, Phase] = {}
        removals = {position: False for position, value in enumerate(values) if value is None}

        def rows_at(position: int, value: bytes) -> Sequence[Row]:
            tree = self._decode(value)
            if phase := self._format.phase(tree):
                phases[position] = phase
            if tree is None or self._format.deletes(tree):  # a tombstone may come inside a wrapper
                removals[position] = tree is not None
            return self._format.rows(tree)

        return replace(read_rows(values, rows_at, self._shape).batch, phases=phases, removals=removals)
