"""Playing a sum-check of degree 2.

In the next few variables X, any sum of products of two multilinear factors is the sum of
M[i, j] eq(X, i) eq(X, j) over their corners i and j. So each kind of term only has to give its M.
"""

from collections.abc import Generator, Sequence
from typing import Protocol

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.algebra.field import Elements, add, pairs_at, product_table, times, total
from streamverify_kafka.checks.modes.short.sumcheck import REPLY, round_sizes
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.solvers.sumcheck import fold, pair_matrix


class Term(Protocol):
    def matrix(self, size: int) -> Elements: ...
    def bind(self, coordinates: Sequence[int]) -> None: ...


def reply(values: Elements | Sequence[int]) -> Listing:
    return Listing(REPLY, {"value": np.asarray(values, np.uint64)})


def eq_table(point: Sequence[int]) -> Elements:
    return product_table(pairs_at(point))


def play(channel: Channel, variables: int, terms: Sequence[Term]) -> Generator[Listing, None, list[int]]:
    """The rounds for one part of the point. Returns its coordinates."""
    point: list[int] = []
    for size in round_sizes(variables, 2, channel.round_variables):
        matrix = np.zeros((1 << size, 1 << size), np.uint64)
        for term in terms:
            matrix = add(matrix, term.matrix(size))
        yield reply(_grid(matrix))
        coordinates = yield from channel.receive()
        for term in terms:
            term.bind(coordinates)
        point += coordinates
    return point


def _grid(matrix: Elements) -> Elements:
    """The values on {0, 1, 2}^n. At X = 2, eq(X, 0) is -1 and eq(X, 1) is 2."""
    grid = matrix[:, :, None]
    while (half := len(grid) // 2) > 0:
        bits = grid.reshape(half, 2, half, 2, -1)
        at_0, at_1, mixed = bits[:, 0, :, 0], bits[:, 1, :, 1], add(bits[:, 0, :, 1], bits[:, 1, :, 0])
        grid = np.concatenate([at_0, at_1, add(add(at_0, times(at_1, 4)), times(mixed, -2))], axis=2)
    return grid.reshape(-1)


class InnerProduct:
    """Two sparse tables on the same rows, sorted by (rest, index). The index's bits are the variables."""

    def __init__(self, rest: Ints, index: Ints, left: Elements, right: Elements) -> None:
        self.rest, self.index = rest.astype(np.int64), index.astype(np.int64)
        self.left, self.right = left.copy(), right.copy()

    @classmethod
    def dense(cls, left: Elements, right: Elements) -> "InnerProduct":
        return cls(np.zeros(len(left), np.int64), np.arange(len(left)), left, right)

    def matrix(self, size: int) -> Elements:
        return pair_matrix(self.rest, self.index, self.left, self.right, size)

    def bind(self, coordinates: Sequence[int]) -> None:
        columns = self.rest, self.index, self.left, self.right
        kept = fold(*columns, len(coordinates), eq_table(coordinates))
        self.rest, self.index = self.rest[:kept], self.index[:kept]
        self.left, self.right = self.left[:kept], self.right[:kept]

    def next_part(self, bits: int) -> None:
        """Once the index is bound, take the low bits of the rest as the next."""
        self.rest, self.index = self.rest >> bits, self.rest & (1 << bits) - 1

    def values(self) -> tuple[int, int]:
        """Both tables at the point, once everything is bound."""
        return total(self.left), total(self.right)
