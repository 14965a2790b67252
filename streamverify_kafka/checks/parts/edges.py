"""A chunk of replayed edges, seen as (source, target) whichever end the table lists first."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Mask
from streamverify_kafka.wire.tables import Rows
from streamverify_kafka.wire.updates import Shape


class End:
    """One end of each edge: its `id` and its labels are attributes."""

    def __init__(self, rows: Rows, usual: str, other: str, any_reversed: bool) -> None:
        self._rows, self._usual, self._other, self._any_reversed = rows, usual, other, any_reversed

    def __getattr__(self, label: str) -> Column:
        rows = self._rows
        usual = rows[f"{self._usual}_{label}"]
        if not self._any_reversed:
            return usual
        # Kept with the rows, so that it is computed once and released with them.
        key = f"{self._usual} unless reversed: {label}"
        if key not in rows.columns:
            # `reversed` is 0 or 1. This swap has no branch, and so takes a quarter of the time of np.where.
            other = rows[f"{self._other}_{label}"]
            swap = usual ^ other
            swap *= rows.reversed.view(swap.dtype)
            rows.columns[key] = usual ^ swap
            rows.columns[f"{self._other} unless reversed: {label}"] = np.bitwise_xor(other, swap, out=swap)
        return rows[key]


class Edges:
    def __init__(self, rows: Rows, shape: Shape, *, backward: bool = False) -> None:
        self.rows = rows
        self.shape = shape
        self._backward = backward
        any_reversed = shape.directed or bool(rows.reversed.any())
        ends = End(rows, "low", "high", any_reversed), End(rows, "high", "low", any_reversed)
        self.source, self.target = reversed(ends) if backward else ends

    def __len__(self) -> int:
        return len(self.rows)

    def __getattr__(self, column: str) -> Column:
        return self.rows[column]

    def where(self, chosen: Mask) -> "Edges":
        return Edges(self.rows.where(chosen), self.shape, backward=self._backward)

    def backward(self) -> "Edges":
        return Edges(self.rows, self.shape, backward=not self._backward)

    def arcs(self) -> Iterator["Edges"]:
        """The edges in each direction that they can be travelled."""
        yield self
        if not self.shape.directed:
            yield self.backward()
