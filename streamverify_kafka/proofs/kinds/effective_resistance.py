"""Potentials from doubles, corrected against their exact leaks until the two bounds meet."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, isqrt

import numpy as np
from flint import fmpz_mat
from scipy.sparse.csgraph import connected_components

from streamverify_kafka.algebra.columns import Column, Wide
from streamverify_kafka.checks.kinds.effective_resistance import CURRENT, Circuit, Potentials
from streamverify_kafka.proofs.modes.tradeoff.products import list_graph_product
from streamverify_kafka.proofs.modes.tradeoff.unlisted import is_simple
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.linear.graph import GraphMatrix, whole
from streamverify_kafka.proofs.parts.listing import Declined, Listing, one_row
from streamverify_kafka.solvers.factoring import Grounded

MOST_EXACT_NODES = 300
_SPARE = 1000  # the bounds are this much closer than they must be, so that a round value shows as one


class Search:
    """For a source and a target that a path joins. `free` is their component, less the target."""

    def __init__(self, matrix: GraphMatrix, params: Circuit, source: int, target: int, free: Column) -> None:
        self.matrix, self.params, self.free, self.graph = matrix, params, free, matrix.graph
        places = np.arange(self.graph.nodes)
        self.is_source, self.is_target = places == source, places == target
        # Rounding the potentials to whole numbers leaks at most `total`, which must be as nothing beside
        # the current, even if the resistance is the least that the source's edges allow.
        total, unit = matrix.strength[free].sum(), params.unit(self.graph.shape)
        gap = params.accuracy_at(unit / matrix.strength[source]) / unit / _SPARE
        ratio = isqrt(ceil(Fraction(self.graph.nodes, params.least_conductance) / gap))
        self.current = 2 ** (_SPARE * total * (ratio + 1)).bit_length()
        self.supply = self.is_source[free].astype(object) * self.current

    def potentials(self) -> Wide:
        found = self._corrected()
        if found is None and len(self.free) < MOST_EXACT_NODES:
            found = self._exact()
        if found is None:
            raise Declined(
                "the conductances differ too widely to solve for the potentials of over "
                f"{MOST_EXACT_NODES} nodes; merge the ends of the strongest edges, or drop the weakest"
            )
        return found

    def _corrected(self) -> Wide | None:
        floats = self.matrix.floats[self.free][:, self.free]
        scale = floats.diagonal().max()
        grounded, potentials, before = Grounded(floats / scale), np.zeros(self.graph.nodes, object), None
        while True:
            image, sums = self.matrix.times(potentials), Potentials(self.current)
            sums.add(potentials, image, self.is_source, self.is_target)
            if self._is_enough(sums):
                return potentials
            if before is not None and 2 * sums.leak > before:
                return None
            before, leaks = sums.leak, self.supply - image[self.free]
            peak = np.abs(leaks).max()
            try:
                with np.errstate(all="ignore"):
                    step = grounded.solve((leaks / peak).astype(float)) * (peak / int(scale))
            except RuntimeError:
                return None
            if not np.isfinite(step).all():
                return None
            potentials[self.free] += whole(step)

    def _exact(self) -> Wide:
        solution = fmpz_mat(self.matrix.dense(self.free).tolist()).solve(
            fmpz_mat(self.supply[:, None].tolist())
        )
        potentials = np.zeros(self.graph.nodes, object)
        potentials[self.free] = [int(value.floor()) for value in solution.entries()]
        return potentials

    def _is_enough(self, sums: Potentials) -> bool:
        if sums.leak >= self.current:
            return False
        lower, upper = sums.bounds(self.params, self.graph.shape)
        return upper - lower <= self.params.accuracy_at(upper) / _SPARE


def _current_and_potentials(matrix: GraphMatrix, params: Circuit) -> tuple[int, Wide]:
    graph = matrix.graph
    source, target = graph.find(params.source), graph.find(params.target)
    if source is None or target is None or source == target or params.unfit(graph.weight).any():
        return 0, np.zeros(graph.nodes, object)
    _, component = connected_components(matrix.floats, directed=False)
    joined = component == component[source]
    if not joined[target]:
        return 0, joined.astype(np.int64).astype(object)
    joined[target] = False
    search = Search(matrix, params, source, target, np.flatnonzero(joined))
    return search.current, search.potentials()


def prove(graph: Graph, params: Circuit, tradeoff: bool = False) -> Iterator[Listing]:
    matrix = GraphMatrix(graph, params.conductances(graph.shape, graph.weight, graph.count), laplacian=True)
    current, potentials = _current_and_potentials(matrix, params)
    yield one_row(CURRENT, current=current)
    yield from list_graph_product(matrix, potentials) if tradeoff else matrix.tables(potentials)


def prove_tradeoff(graph: Graph, params: Circuit) -> Iterator[Listing] | None:
    allowed = is_simple(graph) and not params.inverted and not params.unfit(graph.weight).any()
    return prove(graph, params, tradeoff=True) if allowed else None
