"""A graph's adjacency matrix or Laplacian: exactly, in doubles for a solver, and as a proof's tables."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from streamverify_kafka.algebra.columns import Column, Wide
from streamverify_kafka.checks.parts.linear.graph import REPLAY
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.linear.product import Sparse
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.solvers.factoring import Floats


class GraphMatrix:
    def __init__(self, graph: Graph, amounts: Column, *, laplacian: bool) -> None:
        """`amounts` has one for each present edge."""
        self.graph, self.laplacian = graph, laplacian
        used = amounts != 0
        low, high, amounts = graph.low[used], graph.high[used], amounts[used]
        apart = low != high
        upper = Sparse(graph.ids, graph.ids, low, high, amounts)
        self.adjacency = upper + Sparse(graph.ids, graph.ids, high[apart], low[apart], amounts[apart])
        self._ones = np.ones(graph.nodes, object)

    @cached_property
    def strength(self) -> Wide:
        return self.adjacency.times(self._ones)

    def times(self, vector: Wide) -> Wide:
        image = self.adjacency.times(vector)
        return self.strength * vector - image if self.laplacian else image

    @cached_property
    def floats(self) -> Any:
        held, size = self.adjacency, self.graph.nodes
        # A heavy loop would swamp the rest of its row before it cancelled.
        kept = held.row != held.column if self.laplacian else slice(None)
        matrix = csr_array(
            (held.amount[kept].astype(float), (held.row[kept], held.column[kept])), (size, size)
        )
        return (diags_array(matrix.sum(axis=1), dtype=float) - matrix).tocsr() if self.laplacian else matrix

    def dense(self, nodes: Column) -> Wide:
        """The exact rows and columns of these nodes."""
        held, place = self.adjacency, np.full(self.graph.nodes, -1)
        place[nodes] = np.arange(len(nodes))
        row, column = place[held.row], place[held.column]
        kept = (row >= 0) & (column >= 0)
        matrix = np.zeros((len(nodes), len(nodes)), object)
        np.add.at(matrix, (row[kept], column[kept]), held.amount[kept].astype(object))
        return np.diag(self.strength[nodes]) - matrix if self.laplacian else matrix

    def tables(self, vector: Wide) -> Iterator[Listing]:
        return self.graph.replay(REPLAY, entry=vector, image=self.times(vector), strength=0 * self._ones)


def whole(values: Floats) -> Wide:
    return np.array(list(map(int, np.rint(values).tolist())), object)
