"""Depth-first search on compressed rows. scipy's gives no times, and is quadratic in a node's degree."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled


@compiled
def depth_first(first: Column, head: Column, source: int) -> tuple[Ints, Ints, Ints]:
    """Each node's parent or -1, its entry and its exit. A source of -1 reaches nothing."""
    nodes = len(first) - 1
    parent = np.full(nodes, -1)
    entry, left = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    next_arc = first[:-1].copy()
    node, time = source, 0
    while node != -1:
        if next_arc[node] == first[node + 1]:
            time += 1
            left[node] = time
            node = parent[node]
            continue
        after = head[next_arc[node]]
        next_arc[node] += 1
        if after != source and entry[after] == 0:
            time += 1
            parent[after], entry[after] = node, time
            node = after
    return parent, entry, left
