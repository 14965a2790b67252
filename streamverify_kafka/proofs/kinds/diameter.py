"""Roots are chosen until they cover the graph, or until matrix products would take fewer bytes."""

from collections.abc import Generator, Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.kinds.diameter import BY_POWERS, REPLAY, SEARCHES, TREE
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.kinds.strong_components import condense
from streamverify_kafka.proofs.parts import powers
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Gather, Listing, one_row
from streamverify_kafka.proofs.parts.searches import Pairs, expected_bytes
from streamverify_kafka.proofs.parts.size import Estimate
from streamverify_kafka.proofs.parts.traversal import mark_forest
from streamverify_kafka.solvers.breadth_first import count_reached
from streamverify_kafka.solvers.compressed_rows import Arcs
from streamverify_kafka.solvers.eccentricities import (
    DIAMETER,
    FARTHEST_FROM,
    PAIRS,
    STEPS,
    Cover,
    Network,
    empty_cover,
    extend,
    survey,
)

_DISTANCE_BYTES = 0.3
_FIRST_SWEEPS = 4


def _network(graph: Graph, arcs: Arcs) -> tuple[Network, Ints]:
    """And the order in which to cover the nodes: by falling rank, then by falling degree."""
    root, rank = condense(graph)
    inside = root[arcs.tail] == root[arcs.head]
    back = arcs
    if graph.shape.directed:
        back = Arcs.of(graph.nodes, arcs.head[inside], arcs.tail[inside], arcs.weight[inside])
    alone = np.bincount(root, minlength=graph.nodes)[root] == 1
    fan_in = np.bincount(arcs.head[alone[arcs.tail]], minlength=graph.nodes)
    network = Network(arcs.first, arcs.head, back.first, back.head, root.astype(np.int64), alone, fan_in)
    return network, np.lexsort((-graph.degree, -rank))


def _choose_roots(graph: Graph, arcs: Arcs, entries: int | None) -> Generator[Estimate, None, Cover | None]:
    """None if products of this many entries are shorter."""
    network, queue = _network(graph, arcs)
    cover = empty_cover(graph.nodes)
    # The higher the diameter is known to be, the fewer roots it takes.
    for node in [*queue[-1:], *np.argsort(graph.degree)[-1:]]:
        for _ in range(_FIRST_SWEEPS):
            node = survey(network, cover, node, -1)

    done, enough, assumed = 0, 1, cover.totals[DIAMETER]
    while done < graph.nodes:
        done = extend(network, cover, queue, done, enough)
        enough = max(enough, int(cover.totals[STEPS]) * 5 // 4 + 1)
        if cover.totals[DIAMETER] > assumed:  # the roots so far were chosen to meet too low a bound
            cover, done, assumed = empty_cover(graph.nodes, cover), 0, cover.totals[DIAMETER]
            continue
        size = expected_bytes(cover.totals[PAIRS], cover.totals[STEPS], _DISTANCE_BYTES)
        if entries is not None and (other := powers.expected_bytes(entries, int(assumed))) < size:
            yield Estimate(other)
            return None
        yield Estimate(size)
    return cover


def _list_searches(graph: Graph, arcs: Arcs, cover: Cover) -> Iterator[Listing]:
    defers = ~cover.listed & (cover.parent < 0)
    listed = cover.listed.copy()
    if cover.totals[DIAMETER]:
        listed[cover.totals[FARTHEST_FROM]] = True
    roots = np.flatnonzero(listed)
    sizes, _ = count_reached(arcs.first, arcs.head, roots, 2**62)
    pairs = Pairs(SEARCHES, graph, arcs, roots, sizes, np.zeros(graph.nodes, np.int64))
    yield from graph.replay(
        REPLAY,
        mark_forest(TREE, graph, cover.parent),
        found=pairs.found,
        bound=cover.bound,
        defers=defers,
        anchor=graph.ids[cover.anchor],
        finds=np.bincount(pairs.root, minlength=graph.nodes),
    )
    anchored = (cover.anchor[pairs.node] == pairs.root) & ~defers[pairs.node]
    yield from pairs.listings(root_bound=Gather(cover.bound, pairs.root), anchored=anchored)


def prove(graph: Graph, params: Params) -> Iterator[Listing | Estimate]:
    arcs = Arcs.of(graph.nodes, *graph.arcs())
    cover = yield from _choose_roots(graph, arcs, powers.entries(graph))
    yield one_row(BY_POWERS, case=cover is None)
    yield from powers.list_powers(graph) if cover is None else _list_searches(graph, arcs, cover)
