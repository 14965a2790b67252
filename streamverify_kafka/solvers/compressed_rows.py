"""Graphs as compressed rows: node u's arcs are `first[u]` up to `first[u + 1]`.

Parallel arcs stay apart, which scipy would add up.
"""

from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled


@dataclass(frozen=True)
class Arcs:
    """In order of (tail, head)."""

    tail: Ints
    head: Ints
    weight: Ints
    first: Ints

    @classmethod
    def of(cls, nodes: int, tail: Column, head: Column, weight: Ints) -> "Arcs":
        """Parallel arcs keep their order."""
        tail, head = tail.astype(np.int64), head.astype(np.int64)
        order = np.argsort(tail * nodes + head, kind="stable")
        return cls(tail[order], head[order], weight[order], starts(np.bincount(tail, minlength=nodes)))


def starts(sizes: Ints) -> Ints:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes)])


@compiled
def both_ways(nodes: int, low: Column, high: Column) -> tuple[Ints, Column, Column, Column]:
    """Undirected edges as `first`, and each arc's head, opposite arc and edge."""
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
