"""An assignment by OR-Tools, which gives no prices: those are exact distances in what the matching leaves."""

import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment
from scipy.sparse import csr_array

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers import Unsolved
from streamverify_kafka.solvers.bellman_ford import greatest_potentials
from streamverify_kafka.wire.updates import MAX_WEIGHT

TOO_DEAR = "a price passes 2^62 in units of the last decimal; use fewer weight decimals"
TOO_FINE = "the weights are too far apart for an assignment of this many nodes; use fewer weight decimals"


def _cost_limit(pairs: int) -> int:
    """OR-Tools scales costs by the number of pairs, and its own prices can reach that many costs again."""
    return 2**60 // (pairs + 1) ** 2


def lightest(pairs: int, left: Column, right: Column, weight: Ints) -> Ints:
    """Where the costs are too large for OR-Tools, it settles their high bits first, and then the rest."""
    edge, cost = np.arange(len(weight)), weight - weight.min()
    while True:
        top = int(cost.max())
        shift = (top // (_cost_limit(pairs) + 1)).bit_length()
        if shift and pairs << shift > top // 2:
            raise Unsolved(TOO_FINE)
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
        raise Unsolved(f"OR-Tools found no assignment: {status.name}")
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
        raise Unsolved(TOO_DEAR)
    if potential.min(initial=0) == 0:  # they start at the top of the range, which is seldom all needed
        potential -= MAX_WEIGHT
    return -potential[:nodes], potential[nodes:]
