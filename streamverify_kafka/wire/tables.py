"""Annotation tables: named columns of integers, each with the range that its values must lie in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.wire.updates import MAX_WEIGHT


@dataclass(frozen=True)
class Range:
    least: int
    most: int

    @property
    def wide(self) -> bool:
        return self.most >= 2**64

    @property
    def dtype(self) -> type[np.generic]:
        if self.wide:
            return np.object_
        return np.uint64 if self.most >= 2**63 else np.int64


NODE = Range(0, 2**64 - 1)
FLAG = Range(0, 1)
# Any two of these add or subtract without wrapping.
COUNT = Range(0, MAX_WEIGHT)
POSITIVE = Range(1, MAX_WEIGHT)
AMOUNT = Range(-MAX_WEIGHT, MAX_WEIGHT)
SHIFT = Range(1 - 2**63, 2**63 - 1)
# These come as Python integers. A sum of amounts times wide numbers has room in the second.
WIDE_BITS = 4096
WIDE = Range(-(2**WIDE_BITS), 2**WIDE_BITS)
WIDE_SUM = Range(-(2 ** (WIDE_BITS + 192)), 2 ** (WIDE_BITS + 192))


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: Mapping[str, Range]
    text: bool = False  # each row also has `length` bytes of text
    peak: str | None = None  # a column, never negative, whose greatest value the answer needs


class Rows:
    """Consecutive rows of one table. Columns are attributes."""

    def __init__(self, columns: dict[str, Column], text: bytes = b"") -> None:
        self.columns = columns
        self.text = text
        self.parts: dict[str, list[Rows]] = {}  # selections that several checks use; released with the rows

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def __getattr__(self, name: str) -> Column:
        try:
            return self.columns[name]
        except KeyError:
            raise AttributeError(name) from None

    def where(self, chosen: Mask | Ints) -> "Rows":
        index = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
        return Rows({name: column.take(index) for name, column in self.columns.items()})

    def texts(self) -> list[bytes]:
        ends = np.cumsum(self.length).tolist()
        return [self.text[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def release(self) -> None:
        """Free the columns, so that a check that waits for its next chunk holds none of this one."""
        self.columns.clear()
        self.parts.clear()
        self.text = b""
