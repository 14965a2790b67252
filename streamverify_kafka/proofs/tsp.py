from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks import tsp
from streamverify_kafka.checks.query import Params
from streamverify_kafka.checks.tour import CIRCUIT, DOWN, UP
from streamverify_kafka.proofs.blossoms import lightest_perfect, mark_blossoms
from streamverify_kafka.proofs.graph import Graph, Marks
from streamverify_kafka.proofs.listing import Listing, one_row
from streamverify_kafka.proofs.spanning_forest import least_forest


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    if (apart := _gap(graph)).any():
        yield one_row(tsp.CASE, case=tsp.INCOMPLETE)
        yield from graph.replay(tsp.WITH_GAP, apart=apart)
        return
    if ((graph.weight < 0) & (graph.low != graph.high)).any():
        yield one_row(tsp.CASE, case=tsp.NEGATIVE)
        yield from graph.replay(tsp.PLAIN)
        return
    tree, tree_marks, merges = least_forest(graph)
    odd = np.bincount(np.append(graph.low[tree], graph.high[tree]), minlength=graph.nodes) % 2 == 1
    matched, duals = lightest_perfect(graph, odd)
    matching_marks, blossoms = mark_blossoms(graph, matched, duals)
    tour_marks, circuit = mark_tour(graph, euler_circuit(graph, np.append(tree, matched)))
    yield one_row(tsp.CASE, case=tsp.APPLIES)
    yield from graph.replay(tsp.CHRISTOFIDES, *tree_marks, *matching_marks, tour_marks)
    yield from (merges, blossoms, circuit)


def _gap(graph: Graph) -> Mask:
    """The first two nodes that no edge joins, if there are any."""
    first = graph.low != graph.high
    first[1:] &= (graph.low[1:] != graph.low[:-1]) | (graph.high[1:] != graph.high[:-1])
    later = np.bincount(graph.low[first], minlength=graph.nodes)
    apart = np.zeros(graph.nodes, np.bool_)
    for node in np.flatnonzero(later < np.arange(graph.nodes)[::-1])[:1]:
        strangers = np.setdiff1d(np.arange(node + 1, graph.nodes), graph.high[graph.low == node])
        apart[[node, strangers[0]]] = True
    return apart


def euler_circuit(graph: Graph, edges: Column) -> Ints:
    """Hierholzer's walk over these edges, from node 0. They are few: the square root of the graph's."""
    waiting: list[list[tuple[int, int]]] = [[] for _ in range(graph.nodes)]
    for step, (low, high) in enumerate(
        zip(graph.low[edges].tolist(), graph.high[edges].tolist(), strict=True)
    ):
        waiting[low].append((step, high))
        waiting[high].append((step, low))
    trail, circuit, used = [0] if graph.nodes else [], [], set()
    while trail:
        if not waiting[trail[-1]]:
            circuit.append(trail.pop())
            continue
        step, node = waiting[trail[-1]].pop()
        if step not in used:
            used.add(step)
            trail.append(node)
    return np.array(circuit[:-1] or circuit, np.int64)


def mark_tour(graph: Graph, circuit: Ints) -> tuple[Marks, Listing]:
    """The tour that stops at each node when the circuit first reaches it."""
    stop = np.zeros(len(circuit), np.bool_)
    stop[np.unique(circuit, return_index=True)[1]] = True
    start, end = circuit[stop], np.roll(circuit[stop], -1)
    pairs = graph.low.astype(np.int64) * graph.nodes + graph.high
    marks = np.zeros(graph.edges, np.int8)
    for way, low, high in ((UP, start, end), (DOWN, end, start)):
        marks[np.searchsorted(pairs, (low * graph.nodes + high)[low < high])] |= way
    return Marks({}, {"tour": marks}), Listing(CIRCUIT, {"node": graph.ids[circuit], "stop": stop})
