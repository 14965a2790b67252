from collections.abc import Iterator, Sequence
from functools import partial
from math import comb

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask, exact_sum
from streamverify_kafka.checks.kinds import tsp
from streamverify_kafka.checks.modes.short import near_tour
from streamverify_kafka.checks.parts.blossoms import BLOSSOMS
from streamverify_kafka.checks.parts.tour import CIRCUIT, DOWN, UP
from streamverify_kafka.checks.query import Approximate, Params
from streamverify_kafka.proofs.kinds.spanning_forest import kruskal, least_forest
from streamverify_kafka.proofs.modes.short.mode import ShortProof, allows_short_proof, on_listed_edges
from streamverify_kafka.proofs.modes.short.simple import prove_simple
from streamverify_kafka.proofs.parts.blossoms import Duals, lightest_perfect, mark_blossoms
from streamverify_kafka.proofs.parts.graph import Graph, Marks, among, first_of_parallel
from streamverify_kafka.proofs.parts.intervals import Nesting
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.matching import mark_matching
from streamverify_kafka.proofs.parts.thresholds import choose_thresholds, mark_parts
from streamverify_kafka.solvers import hierholzer
from streamverify_kafka.solvers.heavy_paths import NO_SET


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
    matched, duals = lightest_perfect(graph, _odd(graph, tree))
    matching_marks, blossoms = mark_blossoms(graph, matched, duals)
    tour_marks, circuit = mark_tour(graph, euler_circuit(graph, np.append(tree, matched)))
    yield one_row(tsp.CASE, case=tsp.APPLIES)
    yield from graph.replay(tsp.CHRISTOFIDES, *tree_marks, *matching_marks, tour_marks)
    yield from (merges, blossoms, circuit)


def prepare_short(graph: Graph, params: Approximate) -> ShortProof | None:
    if not allows_short_proof(graph) or (graph.low == graph.high).any():
        return None
    if _gap(graph).any():
        return on_listed_edges(graph, lambda selecting: prove(selecting, params))
    if graph.edges > comb(graph.nodes, 2) or (graph.weight < 0).any():
        return None
    tree, *_ = kruskal(graph)
    matched, duals = lightest_perfect(graph, _odd(graph, tree))
    circuit = euler_circuit(graph, np.append(tree, matched))
    stops = circuit[np.sort(np.unique(circuit, return_index=True)[1])]
    marks = mark_tour(graph, stops)[0].edges["tour"][:]
    length = sum(exact_sum(graph.weight[marks & way != 0]) for way in (UP, DOWN))

    enough = partial(near_tour.within, length, epsilon=params.epsilon)
    if levels := choose_thresholds(graph.weight[tree], enough):
        matched, duals = matched[:0], no_duals(graph)
    else:
        levels = choose_thresholds(
            graph.weight[tree], partial(enough, paired=exact_sum(graph.weight[matched]))
        )
    if levels is None:
        return None
    listings = partial(list_near_tour, tree=tree, levels=levels, stops=stops, matched=matched, duals=duals)
    return on_listed_edges(graph, listings, rounds=prove_simple)


def no_duals(graph: Graph) -> Duals:
    return Duals(np.full(graph.nodes, NO_SET), np.zeros(graph.nodes, np.int64))


def list_near_tour(
    graph: Graph, tree: Ints, levels: Sequence[int], stops: Ints, matched: Ints, duals: Duals
) -> Iterator[Listing]:
    thresholds, parts, opening = mark_parts(graph, tree, levels)
    tour, circuit = mark_tour(graph, stops)
    # An edge that names a blossom is listed, so only those that need one do.
    nesting, dual = Nesting(graph.nodes, duals.parent), duals.dual[: graph.nodes]
    uncovered = dual[graph.low] + dual[graph.high] + 2 * graph.weight < 0
    named = np.where(uncovered, nesting.around(graph.low, graph.high), NO_SET)
    nested, blossoms = nesting.mark(BLOSSOMS, graph, named, dual=duals.dual)
    replay = near_tour.replay_for(thresholds)
    yield from (one_row(tsp.CASE, case=tsp.APPLIES), opening)
    yield from graph.replay(replay, parts, tour, nested, mark_matching(graph, matched), dual=dual)
    yield from (blossoms, circuit)


def euler_circuit(graph: Graph, edges: Column) -> Ints:
    return hierholzer.euler_circuit(graph.nodes, graph.low[edges], graph.high[edges])


def _odd(graph: Graph, tree: Ints) -> Mask:
    odd: Mask = np.bincount(np.append(graph.low[tree], graph.high[tree]), minlength=graph.nodes) % 2 == 1
    return odd


def _gap(graph: Graph) -> Mask:
    """The first two nodes that no edge joins, if there are any."""
    first = first_of_parallel(graph.low, graph.high) & (graph.low != graph.high)
    later = np.bincount(graph.low[first], minlength=graph.nodes)
    apart = np.zeros(graph.nodes, np.bool_)
    for node in np.flatnonzero(later < np.arange(graph.nodes)[::-1])[:1]:
        strangers = np.setdiff1d(np.arange(node + 1, graph.nodes), graph.high[graph.low == node])
        apart[[node, strangers[0]]] = True
    return apart


def mark_tour(graph: Graph, circuit: Ints) -> tuple[Marks, Listing]:
    """The tour that stops at each node when the circuit first reaches it."""
    stop = among(len(circuit), np.unique(circuit, return_index=True)[1])
    start, end = circuit[stop], np.roll(circuit[stop], -1)
    pairs = graph.low.astype(np.int64) * graph.nodes + graph.high
    marks = np.zeros(graph.edges, np.int8)
    for way, low, high in ((UP, start, end), (DOWN, end, start)):
        marks[np.searchsorted(pairs, (low * graph.nodes + high)[low < high])] |= way
    return Marks({}, {"tour": marks}), Listing(CIRCUIT, {"node": graph.ids[circuit], "stop": stop})
