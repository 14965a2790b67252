"""Kruskal's algorithm. scipy's compares floats, drops edges of weight 0, and does not give the merges."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.query import Params
from streamverify_kafka.checks.spanning_forest import MERGES, REPLAY, TREE
from streamverify_kafka.proofs.graph import Graph, Marks
from streamverify_kafka.proofs.intervals import NO_SET, Nesting
from streamverify_kafka.proofs.kernels import compiled
from streamverify_kafka.proofs.listing import Listing
from streamverify_kafka.proofs.traversal import component_roots, mark_forest, search


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    _, marks, merges = least_forest(graph)
    yield from graph.replay(REPLAY, *marks)
    yield merges


def least_forest(graph: Graph) -> tuple[Ints, list[Marks], Listing]:
    """The forest's edges, the marks of TREE and MERGES, and the table of merges."""
    order = np.argsort(graph.weight, kind="stable")
    taken, merged_into = _kruskal(graph.nodes, graph.low[order], graph.high[order])
    taken = order[taken]
    del order

    low, high = graph.low[taken], graph.high[taken]
    roots = np.flatnonzero(component_roots(graph.nodes, low, high) == np.arange(graph.nodes))
    usable = np.zeros(graph.edges, np.bool_)
    usable[taken] = True
    tree = mark_forest(TREE, graph, search(graph.nodes, low, high, roots, directed=False), usable)

    level = {"weight": graph.weight[taken], "place": taken}
    level = {name: np.pad(column, (graph.nodes, 0)) for name, column in level.items()}
    marks, merges = Nesting(graph.nodes, merged_into).mark(MERGES, graph, None, **level)
    return taken, [tree, marks], merges


@compiled
def _kruskal(nodes: int, low: Column, high: Column) -> tuple[Ints, Column]:
    """The edges taken, in order, and each item's parent. The i-th edge taken makes the set `nodes + i`."""
    leader, size = np.arange(nodes).astype(np.int32), np.ones(nodes, np.int32)
    item = np.arange(nodes)  # for a leader, the set that its part is
    parent = np.full(2 * nodes, NO_SET, np.int32)
    taken, count = np.empty(nodes, np.int64), 0
    for edge in range(len(low)):
        one, other = _find(leader, low[edge]), _find(leader, high[edge])
        if one == other:
            continue
        if size[one] < size[other]:
            one, other = other, one
        leader[other] = one
        size[one] += size[other]
        parent[item[one]] = parent[item[other]] = nodes + count
        item[one], taken[count] = nodes + count, edge
        count += 1
    return taken[:count], parent[: nodes + count]


@compiled
def _find(leader: Column, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
