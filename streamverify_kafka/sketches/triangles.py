"""The number T of triangles in a simple undirected graph within epsilon * T, if T >= t is promised.

Give each triple of nodes the number of edges within it. In terms of that vector's frequency moments,
T = F0 - 3/2 F1 + 1/2 F2, as a triple adds 0 to the right side if it has 0, 1 or 2 edges, and 1 if it has 3.
An edge lies in n - 2 triples, so a count of the edges gives F1 exactly. With at most m edges,
F0 <= min(m (n - 2), C(n, 3)) and F2 <= 3 m (n - 2).

Let g = max(1, floor(epsilon t)). F0 is estimated within g / 6 and F2 within 2g / 3, each except with
probability `failure` / 2. Those are relative errors of the order of epsilon t / mn, so a row has
O((mn / epsilon t)^2) cells. The estimate of T is then less than g / 2 off. Rounded to the nearest multiple
of g, it is one of the two multiples around T, or T itself if that is one, so it is within epsilon * T.
Moving it into the range from t to C(n, 3) only brings it closer.

Rounding each of three moments would allow eight outputs. Rounding their sum once allows two.
"""

from fractions import Fraction
from math import comb, floor

import numpy as np

from streamverify_kafka.algebra.field import Elements, P, elements
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.python.edges import Block
from streamverify_kafka.sketches.linear import LinearSketch, add_at
from streamverify_kafka.sketches.moments import SecondMoment, Support, rows_for, signed
from streamverify_kafka.sketches.parameters import failure_chance, integer, relative_error
from streamverify_kafka.wire.updates import Shape

MAX_NODES = 2**14  # keeps the hashes' range below 2^41

_TRIPLES_AT_ONCE = 1 << 15


class TriangleSketch(LinearSketch):
    """Weights and loops are ignored. Each pair's deltas, in both directions, must sum to 0 or 1."""

    _KIND = "triangles"
    _TO_SHRINK = "raise epsilon or min_triangles, lower max_edges, or use the exact triangles query"

    def __init__(
        self,
        *,
        nodes: int,
        min_triangles: int,
        epsilon: float,
        seed: int,
        max_edges: int | None = None,
        failure: float = 0.01,
    ) -> None:
        self._nodes = nodes = integer("nodes", nodes, 3, MAX_NODES)
        pairs = comb(nodes, 2)
        self._max_edges = pairs if max_edges is None else integer("max_edges", max_edges, 3, pairs)
        most_f1 = self._max_edges * (nodes - 2)
        self._least = integer("min_triangles", min_triangles, 1, most_f1 // 3)
        epsilon, failure = relative_error(epsilon), failure_chance(failure)
        self._step = max(1, floor(Fraction(repr(epsilon)) * self._least))

        most_f0, rows = min(most_f1, comb(nodes, 3)), rows_for(failure / 2)
        self._support = Support(most_f0, Fraction(self._step, 6) / most_f0, rows)
        self._squares = SecondMoment(Fraction(2 * self._step, 3) / (3 * most_f1), rows)
        parameters = {
            "nodes": nodes,
            "min_triangles": self._least,
            "epsilon": epsilon,
            "max_edges": self._max_edges,
            "failure": failure,
        }
        cells = 1 + self._support.cells + self._squares.cells
        super().__init__(parameters, seed, Shape(directed=False, nodes=nodes), cells)

    def _parts(self, cells: Elements) -> list[Elements]:
        """Views of the count of edges, the cells for F0, and those for F2."""
        return np.split(cells, [1, 1 + self._support.cells])

    def _fold(self, cells: Elements, block: Block) -> None:
        count, support, squares = self._parts(cells)
        edges, nodes = block.updates, self._nodes
        proper = edges.source != edges.target
        low = np.minimum(edges.source, edges.target)[proper, None]
        high = np.maximum(edges.source, edges.target)[proper, None]
        deltas = edges.delta[proper]
        add_at(count, np.zeros_like(deltas), elements(deltas))
        third, at_once = np.arange(nodes, dtype=np.uint64), _TRIPLES_AT_ONCE // nodes
        for first in range(0, len(deltas), at_once):
            u, v, delta = (column[first : first + at_once] for column in (low, high, deltas))
            triples = (np.minimum(u, third) * nodes + np.clip(third, u, v)) * nodes + np.maximum(v, third)
            triples, amounts = triples[(third != u) & (third != v)], np.repeat(delta, nodes - 2)
            self._support.fold(support, self._draw, triples, amounts)
            self._squares.fold(squares, self._draw, triples, amounts)

    def result(self) -> int:
        """The estimate. Raises `InputError` if the cells show that a promise is broken."""
        count, support, squares = self._parts(self._cells)
        edges, most = int(signed(count)[0]), comb(self._nodes, 3)
        if edges < 0 or support.max() > P // 2:
            raise InputError(
                "an edge is deleted more often than inserted; merge every part of the stream first"
            )
        if edges > self._max_edges:
            raise InputError(
                f"the graph has {edges} edges, more than max_edges = {self._max_edges}; "
                "give each edge once, in one direction, or raise max_edges"
            )
        f1, f2 = edges * (self._nodes - 2), self._squares.estimate(squares)
        if 3 * (f2 - 3 * f1) > 2 * self._step:
            raise InputError("the graph has repeated edges; give each edge once, in one direction")
        estimate = self._support.estimate(support) + (f2 - 3 * f1) / 2
        if estimate <= self._least - self._step / 2:
            raise InputError(
                f"the graph has about {max(0, round(estimate))} triangles, fewer than min_triangles = "
                f"{self._least}; merge every part of the stream first, or lower min_triangles"
            )
        return min(max(round(estimate / self._step) * self._step, self._least), most)
