"""Exact products with a sparse matrix."""

from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Wide

_ENTRIES_AT_ONCE = 2**16


@dataclass(frozen=True)
class Sparse:
    """`row` and `column` are places among the ids. Entries at the same place add up."""

    row_ids: Ids
    column_ids: Ids
    row: Column
    column: Column
    amount: Column

    @property
    def transposed(self) -> "Sparse":
        return Sparse(self.column_ids, self.row_ids, self.column, self.row, self.amount)

    def __add__(self, other: "Sparse") -> "Sparse":
        pairs = (self.row, other.row), (self.column, other.column), (self.amount, other.amount)
        return Sparse(self.row_ids, self.column_ids, *map(np.concatenate, pairs))

    def times(self, vector: Wide) -> Wide:
        result = np.zeros(len(self.row_ids), object)
        for start in range(0, len(self.row) if vector.any() else 0, _ENTRIES_AT_ONCE):
            part = slice(start, start + _ENTRIES_AT_ONCE)
            np.add.at(result, self.row[part], self.amount[part].astype(object) * vector[self.column[part]])
        return result
