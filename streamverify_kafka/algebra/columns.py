"""Whole columns of 64-bit integers, and arithmetic on them that cannot wrap."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ids: TypeAlias = NDArray[np.uint64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Wide: TypeAlias = NDArray[np.object_]  # of Python integers, which have no limit
Column: TypeAlias = NDArray[Any]


def exact_sum(values: Ints) -> int:
    """The sum of fewer than 2^31 values, as a Python integer."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def runs(columns: Sequence[Column]) -> tuple[list[Column], Ints]:
    """The same multiset of rows, with each run of equal ones given once and counted."""
    first = np.zeros(len(columns[0]) + 1, np.bool_)
    first[0] = first[-1] = True
    for column in columns:
        first[1:-1] |= column[1:] != column[:-1]
    starts = np.flatnonzero(first)
    return [column.take(starts[:-1]) for column in columns], np.diff(starts)
