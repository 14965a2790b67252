"""Undirected edges as compressed rows that keep parallel edges apart, which scipy's would add up."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.kernels import compiled


@compiled
def both_ways(nodes: int, low: Column, high: Column) -> tuple[Ints, Column, Column, Column]:
    """Node u's arcs are `first[u]` up to `first[u + 1]`. Each has a head, an opposite arc and an edge."""
    first = np.zeros(nodes + 1, np.int64)
    for at in range(len(low)):
        first[low[at] + 1] += 1
        first[high[at] + 1] += 1
    for node in range(nodes):
        first[node + 1] += first[node]
    free = first.copy()
    head = np.empty(2 * len(low), np.int32)
    opposite, edge = np.empty(len(head), np.int64), np.empty(len(head), np.int32)
    for at in range(len(low)):
        up = free[low[at]]
        free[low[at]] += 1
        down = free[high[at]]
        free[high[at]] += 1
        head[up], opposite[up], edge[up] = high[at], down, at
        head[down], opposite[down], edge[down] = low[at], up, at
    return first, head, opposite, edge
