"""Johnson's algorithm, in exact integers, once the proof is known to fit."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.kinds.all_pairs import CYCLIC, REPLAY, SEARCHES
from streamverify_kafka.checks.parts.distances import CYCLE, HAS_NEGATIVE_CYCLE
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.kinds.strong_components import condense
from streamverify_kafka.proofs.parts.distances import TOO_FAR
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing, one_row
from streamverify_kafka.proofs.parts.searches import Pairs, expected_bytes
from streamverify_kafka.proofs.parts.size import Estimate
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, mark_walk, path_to, search
from streamverify_kafka.solvers.bellman_ford import bellman_ford
from streamverify_kafka.solvers.breadth_first import count_reached
from streamverify_kafka.solvers.compressed_rows import Arcs
from streamverify_kafka.wire.updates import MAX_WEIGHT

_ARCS_BETWEEN_ESTIMATES = 2**24


def _potential(nodes: int, arcs: Arcs) -> Ints | list[int]:
    """Distances from an extra node with a free arc to every other; or the nodes of a negative cycle."""
    first = np.append(arcs.first, len(arcs.head) + nodes)
    head, weight = np.append(arcs.head, np.arange(nodes)), np.append(arcs.weight, np.zeros(nodes, np.int64))
    distance, parent, on_cycle = bellman_ford(first, head, weight, nodes)
    if on_cycle >= 0:
        last, parent[on_cycle] = int(parent[on_cycle]), NO_PARENT
        return path_to(parent, last)
    if distance.min() < -MAX_WEIGHT:
        raise Declined(TOO_FAR)
    return distance[:nodes]


def _least_rows(graph: Graph) -> tuple[int, int]:
    """Pairs and steps that there must be, in linear time. For an undirected graph, they are all."""
    directed, nodes = graph.shape.directed, graph.nodes
    root, rank = condense(graph)
    size = np.bincount(root, minlength=nodes)
    # A node is found from its own strong component, and from each one on the longest way into that.
    found = (size[root] + rank).astype(np.float64)
    pairs, steps = found.sum(), found[graph.source].sum()
    if not directed:
        return int(pairs), int(steps + found[graph.source[graph.source != graph.target]].sum())
    if graph.edges:
        # All that reaches the largest component reaches all that it does.
        hub = np.array([size.argmax()])
        above = search(nodes, graph.target, graph.source, hub, directed=True) != NO_PARENT
        below = search(nodes, graph.source, graph.target, hub, directed=True) != NO_PARENT
        above[hub] = below[hub] = True
        pairs = max(pairs, int(above.sum()) * int(below.sum()))
        steps = max(steps, int(above.sum()) * int(below[graph.source].sum()))
    return int(pairs), int(steps)


def _distance_bytes(graph: Graph) -> float:
    """What a distance takes once compressed grows with the variety of the weights, not with their size."""
    sample = graph.weight[:: graph.edges // 2**16 + 1]
    return 0.2 + len(np.unique(sample)).bit_length() / 10


def prove(graph: Graph, params: Params) -> Iterator[Listing | Estimate]:
    negative = graph.weight.min(initial=0) < 0
    potential = (
        _potential(graph.nodes, Arcs.of(graph.nodes, *graph.arcs()))
        if negative
        else np.zeros(graph.nodes, np.int64)
    )
    if isinstance(potential, list):
        marks, cycle = mark_walk(CYCLE, graph, potential)
        yield one_row(HAS_NEGATIVE_CYCLE, case=1)
        yield from graph.replay(CYCLIC, marks)
        yield cycle
        return

    each = _distance_bytes(graph)
    yield Estimate(expected_bytes(*_least_rows(graph), each))
    arcs = Arcs.of(graph.nodes, *graph.arcs())
    roots, sizes = np.arange(graph.nodes), np.zeros(graph.nodes, np.int64)
    done = pairs = steps = 0
    while done < graph.nodes:
        counted, taken = count_reached(arcs.first, arcs.head, roots[done:], _ARCS_BETWEEN_ESTIMATES)
        sizes[done : done + len(counted)] = counted
        done, pairs, steps = done + len(counted), pairs + int(counted.sum()), steps + taken
        yield Estimate(expected_bytes(pairs, steps, each))

    found = Pairs(SEARCHES, graph, arcs, roots, sizes, potential)
    yield one_row(HAS_NEGATIVE_CYCLE, case=0)
    yield from graph.replay(REPLAY, found=found.found)
    yield from found.listings()
