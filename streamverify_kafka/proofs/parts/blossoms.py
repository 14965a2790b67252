"""Best matchings with their duals, and the marks of `checks.parts.blossoms`."""

from typing import NamedTuple

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.parts.blossoms import BLOSSOMS, MAX_DUAL
from streamverify_kafka.proofs.parts.graph import Graph, Marks
from streamverify_kafka.proofs.parts.intervals import Nesting
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.matching import mark_matching
from streamverify_kafka.solvers.edmonds_weighted import MAX_COMPILED_WEIGHT, heaviest_matching


class Duals(NamedTuple):
    """For each item of a `Nesting`: the nodes, and then the blossoms."""

    parent: Column
    dual: Ints  # doubled; a blossom's includes its parent's


def lightest_perfect(graph: Graph, chosen: Mask) -> tuple[Ints, Duals]:
    """The edges of a lightest matching of exactly the chosen nodes. Raises `Declined` if there is none."""
    useful = np.flatnonzero((graph.low != graph.high) & chosen[graph.low] & chosen[graph.high])
    weight, nodes = graph.weight[useful], int(chosen.sum())
    least, most = (int(weight.min()), int(weight.max())) if len(useful) else (0, 0)
    # With this reward for each edge, one edge more outweighs any difference in weight.
    reward = most + (most - least) * (nodes // 2) + 1
    if abs(reward) + abs(least) > MAX_COMPILED_WEIGHT:
        weight = weight.astype(object)
    low, high = graph.low[useful], graph.high[useful]
    matched, parent, dual = heaviest_matching(graph.nodes, low, high, reward - weight)
    if 2 * len(matched) != nodes:
        raise Declined("the nodes that must be paired up have no perfect matching")
    dual = dual.astype(object)
    dual[np.flatnonzero(chosen)] -= reward
    if np.abs(dual).max() > MAX_DUAL:
        raise Declined("a dual of the matching passes 2^62 units of the last decimal; use fewer decimals")
    return useful[matched], Duals(parent, dual.astype(np.int64))


def mark_blossoms(graph: Graph, matched: Column, duals: Duals) -> tuple[list[Marks], Listing]:
    """The marks for `Graph.replay`, labels included, and the table of blossoms that follows the edges."""
    nested, table = Nesting(graph.nodes, duals.parent).mark(BLOSSOMS, graph, dual=duals.dual)
    return [mark_matching(graph, matched), nested, Marks({"dual": duals.dual[: graph.nodes]}, {})], table
