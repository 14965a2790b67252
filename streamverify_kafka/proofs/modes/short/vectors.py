"""The prover's side of `checks.modes.short.vectors` and `counting`. Indices that never occur cost nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.algebra.field import (
    Elements,
    P,
    Product,
    add,
    elements,
    extend,
    multiply,
    pairs_at,
    times,
    total,
)
from streamverify_kafka.checks.modes.short.counting import HEAVY, MAX_RADIUS, RADIUS, counted, counting_terms
from streamverify_kafka.checks.modes.short.sumcheck import round_sizes
from streamverify_kafka.checks.modes.short.vectors import Term, degree_of
from streamverify_kafka.checks.parts.vectors import totals
from streamverify_kafka.proofs.modes.short.sumcheck import eq_table, reply
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.vectors import entries_of
from streamverify_kafka.solvers.sumcheck import bin_sums, extend_corners, round_grids
from streamverify_kafka.wire.points import node_bits


class Vectors:
    def __init__(self, graph: Graph, vector: int = 0) -> None:
        entries = entries_of(graph)
        self.bits, self._vector = node_bits(graph.shape.nodes or 0), vector
        self._index: Ints = entries.index.view(np.int64)
        self._totals = [totals(entries, vector), totals(entries, 1 - vector)]

    def prove_sum(
        self, channel: Channel, terms: Sequence[Term], weights: Sequence[int] | None = None
    ) -> Iterator[Listing]:
        tables = np.stack([elements(each) for each in self._totals])
        yield reply(_round(self._index, tables, terms, weights or (), 1, 0))
        yield from play_sum(channel, self._index, tables, terms, weights or [0] * self.bits, self._vector)

    def prove_count(self, channel: Channel, value: int) -> Iterator[Listing]:
        own, radius = self._totals[0], self._radius(channel.round_variables)
        heavy = np.abs(own) > radius
        yield one_row(RADIUS, radius=radius)
        yield Listing(HEAVY, {"index": self._index[heavy].view(np.uint64), "total": own[heavy]})
        yield reply([counted(own[~heavy], value)])
        mix, *weights = yield from channel.receive()
        tables = np.stack([elements(each) for each in (*self._totals, heavy.astype(np.int64), own * heavy)])
        yield from play_sum(
            channel, self._index, tables, counting_terms(value, radius, mix), weights, self._vector
        )

    def _radius(self, round_variables: int) -> int:
        """The one that sends the fewest numbers: two for a heavy entry, and a grid each round."""
        magnitudes = np.abs(self._totals[0])

        def numbers(radius: int) -> int:
            degree = degree_of(counting_terms(0, radius, 1))
            grids = sum((degree + 1) ** size for size in round_sizes(self.bits, degree, round_variables))
            return int(2 * np.count_nonzero(magnitudes > radius) + grids)

        return min(range(MAX_RADIUS + 1), key=numbers)


def play_sum(
    channel: Channel,
    index: Ints,
    tables: Elements,
    terms: Sequence[Term],
    weights: Sequence[int],
    vector: int = 0,
) -> Iterator[Listing]:
    """The tables have a column for each index, and the weights a coordinate for each of its bits."""
    bound = 1
    for size in round_sizes(len(weights), degree_of(terms), channel.round_variables):
        yield reply(_round(index, tables, terms, weights, bound, size))
        coordinates = yield from channel.receive()
        bound, weights = bound * extend(pairs_at(weights[:size]), coordinates) % P, weights[size:]
        factors = eq_table(coordinates)[index & (1 << size) - 1]
        index, place = np.unique(index >> size, return_inverse=True)
        tables = np.stack([bin_sums(multiply(each, factors), place, len(index)) for each in tables])
    yield reply([total(tables[vector]), total(tables[1 - vector])])


def _round(
    index: Ints, tables: Elements, terms: Sequence[Term], weights: Sequence[int], bound: int, size: int
) -> Elements:
    """The grid for the lowest `size` bits. `bound` is what earlier bits have contributed to the weights."""
    side, corners = degree_of(terms) + 1, np.arange(1 << size)
    cells = sum(((corners >> bit & 1) * side**bit for bit in range(size)), np.zeros_like(corners))
    coefficients = np.zeros((len(terms), side), np.uint64)
    for row, term in zip(coefficients, terms, strict=True):
        row[: len(term.coefficients)] = [each % P for each in term.coefficients]
    layout = np.array(
        [
            (len(term.coefficients), -1 if term.factor is None else term.factor, term.weighted)
            for term in terms
        ]
    )
    group = index >> size
    later = Product(pairs_at(weights[size:]))(group.view(np.uint64))
    plain, weighted = round_grids(
        group, cells[index & (1 << size) - 1], tables, later, layout, coefficients, side, side**size
    )
    own = np.zeros(side**size, np.uint64)
    own[cells] = times(eq_table(weights[:size]), bound)
    extend_corners(own, side)
    grid: Elements = add(plain, multiply(weighted, own))
    return grid
