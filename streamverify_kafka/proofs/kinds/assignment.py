"""An assignment by OR-Tools, which gives no prices: those are exact distances in what the matching leaves."""

from collections.abc import Iterator

import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.kinds import assignment
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.modes.tradeoff.unlisted import against_lanes
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing, one_row
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, adjacency, search
from streamverify_kafka.solvers.bellman_ford import greatest_potentials
from streamverify_kafka.wire.updates import MAX_WEIGHT

TOO_DEAR = "a price passes 2^62 in units of the last decimal; use fewer weight decimals"
TOO_FINE = "the weights are too far apart for an assignment of this many nodes; use fewer weight decimals"


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    return certify(graph, solve(graph))


def prove_tradeoff(graph: Graph, params: Params) -> Iterator[Listing] | None:
    return against_lanes(graph, lambda selecting: prove(selecting, params))


def _among(nodes: int, some: Column) -> Mask:
    found = np.zeros(nodes, np.bool_)
    found[some] = True
    return found


def solve(graph: Graph) -> Ints:
    """The present edges of a lightest assignment; or if there is none, of a largest matching."""
    if graph.edges == 0:
        return np.empty(0, np.int64)
    # Of parallel edges, the lightest is listed first.
    edge = np.flatnonzero(np.diff(graph.source, prepend=-1) | np.diff(graph.target, prepend=-1))
    source, target = graph.source[edge], graph.target[edge]
    mate = maximum_bipartite_matching(adjacency(graph.nodes, source, target), perm_type="column")
    largest: Ints = edge[mate[source] == target]
    # OR-Tools wants the nodes of each side numbered from 0.
    left, right = (np.cumsum(_among(graph.nodes, end), dtype=np.int32) - 1 for end in (source, target))
    if not len(largest) == left[-1] + 1 == right[-1] + 1:
        return largest
    return edge[_lightest(len(largest), left[source], right[target], graph.weight[edge])]


def _cost_limit(pairs: int) -> int:
    """OR-Tools scales costs by the number of pairs, and its own prices can reach that many costs again."""
    return 2**60 // (pairs + 1) ** 2


def _lightest(pairs: int, left: Column, right: Column, weight: Ints) -> Ints:
    """Where the costs are too large for OR-Tools, it settles their high bits first, and then the rest."""
    edge, cost = np.arange(len(weight)), weight - weight.min()
    while True:
        top = int(cost.max())
        shift = (top // (_cost_limit(pairs) + 1)).bit_length()
        if shift and pairs << shift > top // 2:
            raise Declined(TOO_FINE)
        coarse = cost >> shift
        matched = _assign(pairs, left, right, coarse)
        if shift == 0:
            return edge[matched]
        # Every assignment pays the same prices. Less those, this one costs under `pairs << shift`.
        left_price, right_price = prices(pairs, left, right, coarse, matched)
        slack = coarse - left_price[left] - right_price[right]
        near = slack < pairs
        cost = (slack[near] << shift) + (cost[near] & ((1 << shift) - 1))
        edge, left, right = edge[near], left[near], right[near]


def _assign(pairs: int, left: Column, right: Column, cost: Ints) -> Ints:
    solver = SimpleLinearSumAssignment()
    solver.add_arcs_with_cost(left, right, cost)
    if (status := solver.solve()) != solver.OPTIMAL:
        raise Declined(f"OR-Tools found no assignment: {status.name}")
    mate = np.fromiter(map(solver.right_mate, range(pairs)), np.int32, pairs)
    return np.flatnonzero(mate[left] == right)


def prices(nodes: int, source: Column, target: Column, weight: Ints, matched: Ints) -> tuple[Ints, Ints]:
    """Each node's price as a source and as a target. They hold only if the matching is a lightest one."""
    # A node is u as a source and `nodes + u` as a target.
    start = np.concatenate([source, target[matched] + nodes])
    end = np.concatenate([target + nodes, source[matched]])
    length = np.concatenate([weight, -weight[matched]])
    # One column for each arc, or scipy would add up parallel ones.
    arcs = csr_array((length, (start, np.arange(len(start)))), shape=(2 * nodes, len(start)))
    potential, out_of_range = greatest_potentials(arcs.indptr, end[arcs.indices], arcs.data)
    if out_of_range:
        raise Declined(TOO_DEAR)
    if potential.min(initial=0) == 0:  # they start at the top of the range, which is seldom all needed
        potential -= MAX_WEIGHT
    return -potential[:nodes], potential[nodes:]


def certify(graph: Graph, matched: Ints) -> Iterator[Listing]:
    """The tables for edges like `solve`'s. If it could not have given them, the verifier will reject."""
    ends = graph.source, graph.target
    is_source, is_target = roles = [_among(graph.nodes, end) for end in ends]
    for side, case in enumerate((assignment.CROWDED_SOURCES, assignment.CROWDED_TARGETS)):
        unmatched = np.flatnonzero(roles[side] & ~_among(graph.nodes, ends[side][matched]))
        if len(unmatched):
            yield one_row(assignment.CASE, case=case)
            yield from _hall_set(graph, case, ends[side], ends[1 - side], matched, unmatched[:1])
            return
    source_price, target_price = prices(graph.nodes, *ends, graph.weight, matched)
    yield one_row(assignment.CASE, case=assignment.PERFECT)
    yield from graph.replay(
        assignment.PRICED,
        is_source=is_source,
        is_target=is_target,
        source_price=source_price,
        target_price=target_price,
        edges={"matched": _among(graph.edges, matched)},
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
        name: _among(graph.edges, own[np.unique(end[own], return_index=True)[1]])
        for name, end in (("shows_member", near), ("shows_neighbour", far))
    }
    neighbour = _among(graph.nodes, far[own])
    return graph.replay(assignment.CROWDED_BY_CASE[case], member=member, neighbour=neighbour, edges=marks)
