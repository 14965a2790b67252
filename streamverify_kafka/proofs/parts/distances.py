"""Exact distances from a source, or a negative cycle that it reaches."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.parts.distances import APPROACH, CYCLE, TREE, WITH_CYCLE, WITH_TREE
from streamverify_kafka.proofs.parts.graph import Graph, first_of_parallel
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.traversal import (
    NO_PARENT,
    depths,
    mark_forest,
    mark_walk,
    path_to,
    search,
)
from streamverify_kafka.wire.updates import MAX_WEIGHT

TOO_FAR = "a distance passes 2^62 in units of the last decimal; use fewer weight decimals"


@dataclass(frozen=True)
class Distances:
    reached: Mask
    distance: Ints  # 0 where not reached
    parent: Column


@dataclass(frozen=True)
class NegativeCycle:
    source: int
    nodes: list[int]


def _nothing_reached(graph: Graph) -> Distances:
    nodes = graph.nodes
    return Distances(np.zeros(nodes, np.bool_), np.zeros(nodes, np.int64), np.full(nodes, NO_PARENT))


def _search_from(graph: Graph, source: int) -> Column:
    return search(graph.nodes, graph.source, graph.target, np.array([source]), directed=graph.shape.directed)


def count_hops(graph: Graph, source: int | None) -> Distances:
    if source is None:
        return _nothing_reached(graph)
    parent = _search_from(graph, source)
    reached = parent != NO_PARENT
    reached[source] = True
    return Distances(reached, depths(parent), parent)


def lightest_arcs(graph: Graph) -> Any:
    """scipy would add parallel edges up, so only the lightest goes in."""
    source, target, weight = graph.arcs(first_of_parallel(graph.source, graph.target))
    return csr_array((weight, (source, target)), shape=(graph.nodes, graph.nodes))


def solve(graph: Graph, source: int | None) -> Distances | NegativeCycle:
    if source is None:
        return _nothing_reached(graph)
    arcs = lightest_arcs(graph)
    negative = graph.weight.min(initial=0) < 0
    # scipy computes in floats, which are exact while no sum can reach 2^53.
    if not negative and int(graph.weight.max(initial=0)) * graph.nodes < 2**53:
        found, parent = csgraph.dijkstra(arcs, indices=source, return_predecessors=True)
        reached = np.isfinite(found)
        return Distances(reached, np.where(reached, found, 0).astype(np.int64), np.maximum(parent, NO_PARENT))

    from streamverify_kafka.solvers import bellman_ford, dijkstra  # numba takes a while to load

    if negative:
        distance, parent, on_cycle = bellman_ford.bellman_ford(arcs.indptr, arcs.indices, arcs.data, source)
        if on_cycle >= 0:
            last, parent[on_cycle] = int(parent[on_cycle]), NO_PARENT
            return NegativeCycle(source, path_to(parent, last))
    else:
        distance, parent = dijkstra.dijkstra(arcs.indptr, arcs.indices, arcs.data, source)
    reached = distance != dijkstra.UNREACHED
    distance[~reached] = 0
    if np.abs(distance).max() > MAX_WEIGHT:
        raise Declined(TOO_FAR)
    return Distances(reached, distance, parent)


def list_tree(graph: Graph, found: Distances) -> Iterator[Listing]:
    tree = mark_forest(TREE, graph, found.parent)
    return graph.replay(WITH_TREE, tree, reached=found.reached, distance=found.distance)


def list_negative_cycle(graph: Graph, found: NegativeCycle) -> Iterator[Listing]:
    way = path_to(_search_from(graph, found.source), found.nodes[0])
    approach_marks, approach = mark_walk(APPROACH, graph, way)
    cycle_marks, cycle = mark_walk(CYCLE, graph, found.nodes)
    yield from graph.replay(WITH_CYCLE, approach_marks, cycle_marks)
    yield approach
    yield cycle
