"""Exact products with a sparse matrix, and the polynomial that proves one in a tradeoff proof."""

from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Wide
from streamverify_kafka.checks.modes.tradeoff.products import SHIFTED
from streamverify_kafka.proofs.modes.tradeoff.polynomials import Terms, multiply_lanes
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.wire.banks import split
from streamverify_kafka.wire.updates import Shape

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

    def shifted_terms(self, vector: Wide, shape: Shape) -> Listing:
        block, lane = split(self.column_ids, shape)
        used = np.flatnonzero(vector)
        entries = Terms([self.row.astype(np.int64), block[self.column]], self.amount)
        mirrored = Terms([np.zeros_like(used), -block[used]], vector[used])
        terms = multiply_lanes(lane[self.column], entries, lane[used], mirrored)
        terms = terms.where(terms.exponents[1] != 0)
        row, shift = terms.exponents
        return Listing(SHIFTED, {"row": self.row_ids[row], "shift": shift, "coefficient": terms.coefficient})
