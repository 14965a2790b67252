from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import maximum_bipartite_matching

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.kinds import assignment
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.modes.tradeoff.unlisted import against_lanes
from streamverify_kafka.proofs.parts.graph import Graph, among, first_of_parallel
from streamverify_kafka.proofs.parts.listing import Listing, declining, one_row
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, adjacency, search
from streamverify_kafka.solvers.cost_scaling import lightest, prices


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    return certify(graph, solve(graph))


def prove_tradeoff(graph: Graph, params: Params) -> Iterator[Listing] | None:
    return against_lanes(graph, lambda selecting: prove(selecting, params))


def solve(graph: Graph) -> Ints:
    """The present edges of a lightest assignment; or if there is none, of a largest matching."""
    if graph.edges == 0:
        return np.empty(0, np.int64)
    edge = np.flatnonzero(first_of_parallel(graph.source, graph.target))
    source, target = graph.source[edge], graph.target[edge]
    mate = maximum_bipartite_matching(adjacency(graph.nodes, source, target), perm_type="column")
    largest: Ints = edge[mate[source] == target]
    # OR-Tools wants the nodes of each side numbered from 0.
    left, right = (np.cumsum(among(graph.nodes, end), dtype=np.int32) - 1 for end in (source, target))
    if not len(largest) == left[-1] + 1 == right[-1] + 1:
        return largest
    with declining():
        return edge[lightest(len(largest), left[source], right[target], graph.weight[edge])]


def certify(graph: Graph, matched: Ints) -> Iterator[Listing]:
    """The tables for edges like `solve`'s. If it could not have given them, the verifier will reject."""
    ends = graph.source, graph.target
    is_source, is_target = roles = [among(graph.nodes, end) for end in ends]
    for side, case in enumerate((assignment.CROWDED_SOURCES, assignment.CROWDED_TARGETS)):
        unmatched = np.flatnonzero(roles[side] & ~among(graph.nodes, ends[side][matched]))
        if len(unmatched):
            yield one_row(assignment.CASE, case=case)
            yield from _hall_set(graph, case, ends[side], ends[1 - side], matched, unmatched[:1])
            return
    with declining():
        source_price, target_price = prices(graph.nodes, *ends, graph.weight, matched)
    yield one_row(assignment.CASE, case=assignment.PERFECT)
    yield from graph.replay(
        assignment.PRICED,
        is_source=is_source,
        is_target=is_target,
        source_price=source_price,
        target_price=target_price,
        edges={"matched": among(graph.edges, matched)},
    )


def _hall_set(
    graph: Graph, case: int, near: Column, far: Column, matched: Ints, unmatched: Ints
) -> Iterator[Listing]:
    """An unmatched node, and every node whose partner it could take, directly or in turn."""
    partner = np.full(graph.nodes, unmatched[0], near.dtype)
    partner[far[matched]] = near[matched]
    member = search(graph.nodes, near, partner[far], unmatched, directed=True) != NO_PARENT
    member[unmatched] = True
    own = np.flatnonzero(member[near])
    marks = {
        name: among(graph.edges, own[np.unique(end[own], return_index=True)[1]])
        for name, end in (("shows_member", near), ("shows_neighbour", far))
    }
    neighbour = among(graph.nodes, far[own])
    return graph.replay(assignment.CROWDED_BY_CASE[case], member=member, neighbour=neighbour, edges=marks)
