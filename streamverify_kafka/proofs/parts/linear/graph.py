"""A graph's adjacency matrix or Laplacian: exactly, in doubles for a solver, and as a proof's tables."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from streamverify_kafka.algebra.columns import Column, Wide
from streamverify_kafka.checks.parts.linear.graph import REPLAY
from streamverify_kafka.proofs.modes.tradeoff.unlisted import list_without_edges
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.linear.product import Sparse
from streamverify_kafka.proofs.parts.listing import Listing

Floats: TypeAlias = NDArray[np.float64]
Solve: TypeAlias = Callable[[Floats], Floats]

# Of `factoring_work`, which overstates it by far for road networks and the like.
CHEAP_FACTORING_WORK, MOST_FACTORING_WORK = 1e9, 1e12


class GraphMatrix:
    def __init__(self, graph: Graph, amounts: Column, *, laplacian: bool) -> None:
        """`amounts` has one for each present edge."""
        self.graph, self.laplacian = graph, laplacian
        used = amounts != 0
        low, high, amounts = graph.low[used], graph.high[used], amounts[used]
        apart = low != high
        upper = Sparse(graph.ids, graph.ids, low, high, amounts)
        self._adjacency = upper + Sparse(graph.ids, graph.ids, high[apart], low[apart], amounts[apart])
        self._ones = np.ones(graph.nodes, object)

    @cached_property
    def strength(self) -> Wide:
        return self._adjacency.times(self._ones)

    def times(self, vector: Wide) -> Wide:
        image = self._adjacency.times(vector)
        return self.strength * vector - image if self.laplacian else image

    @cached_property
    def floats(self) -> Any:
        held, size = self._adjacency, self.graph.nodes
        # A heavy loop would swamp the rest of its row before it cancelled.
        kept = held.row != held.column if self.laplacian else slice(None)
        matrix = csr_array(
            (held.amount[kept].astype(float), (held.row[kept], held.column[kept])), (size, size)
        )
        return (diags_array(matrix.sum(axis=1), dtype=float) - matrix).tocsr() if self.laplacian else matrix

    def dense(self, nodes: Column) -> Wide:
        """The exact rows and columns of these nodes."""
        held, place = self._adjacency, np.full(self.graph.nodes, -1)
        place[nodes] = np.arange(len(nodes))
        row, column = place[held.row], place[held.column]
        kept = (row >= 0) & (column >= 0)
        matrix = np.zeros((len(nodes), len(nodes)), object)
        np.add.at(matrix, (row[kept], column[kept]), held.amount[kept].astype(object))
        return np.diag(self.strength[nodes]) - matrix if self.laplacian else matrix

    def tables(self, vector: Wide, tradeoff: bool) -> Iterator[Listing]:
        graph, sums = self.graph, tradeoff and self.laplacian
        strength = self.strength if sums else 0 * self._ones
        columns = {"entry": vector, "image": self.times(vector), "strength": strength}
        if not tradeoff:
            yield from graph.replay(REPLAY, edges=None, **columns)
            return
        yield from list_without_edges(graph, REPLAY, **columns)
        yield self._adjacency.shifted_terms(vector, graph.shape)
        if sums:
            yield self._adjacency.shifted_terms(self._ones, graph.shape)


def factoring_work(matrix: Any) -> float:
    """About how many steps it takes to factor a symmetric matrix within its band."""
    place = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    entries, first = matrix.tocoo(), place.copy()
    np.minimum.at(first, entries.row, place[entries.col])
    return float(np.square(place - first, dtype=float).sum())


def whole(values: Floats) -> Wide:
    return np.array(list(map(int, np.rint(values).tolist())), object)
