"""Kruskal's algorithm. scipy's compares floats, drops edges of weight 0, and does not give the merges."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled
from streamverify_kafka.solvers.heavy_paths import NO_SET


@compiled
def merge_in_order(nodes: int, low: Column, high: Column) -> tuple[Ints, Column, Column]:
    """The edges taken, in order, each item's parent, and the set that holds each edge once it has been met.

    The i-th edge taken makes the set `nodes + i`.
    """
    around = np.full(len(low), NO_SET, np.int32)
    leader, size = np.arange(nodes).astype(np.int32), np.ones(nodes, np.int32)
    item = np.arange(nodes)  # for a leader, the set that its part is
    parent = np.full(2 * nodes, NO_SET, np.int32)
    taken, count = np.empty(nodes, np.int64), 0
    for edge in range(len(low)):
        one, other = _find(leader, low[edge]), _find(leader, high[edge])
        if one == other:
            if low[edge] != high[edge]:
                around[edge] = item[one]
            continue
        if size[one] < size[other]:
            one, other = other, one
        leader[other] = one
        size[one] += size[other]
        parent[item[one]] = parent[item[other]] = nodes + count
        item[one], taken[count] = nodes + count, edge
        around[edge] = nodes + count
        count += 1
    return taken[:count], parent[: nodes + count], around


@compiled
def _find(leader: Column, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
