"""Kahn's topological order, on compressed rows."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled


@compiled
def longest_path_ranks(first: Column, head: Column) -> Ints:
    """In an acyclic graph, the most edges on any path into each node."""
    nodes = len(first) - 1
    waiting = np.zeros(nodes, np.int64)
    for node in head:
        waiting[node] += 1
    rank = np.zeros(nodes, np.int64)
    ready = [node for node in range(nodes) if waiting[node] == 0]
    while ready:
        node = ready.pop()
        for arc in range(first[node], first[node + 1]):
            after = np.int64(head[arc])
            rank[after] = max(rank[after], rank[node] + 1)
            waiting[after] -= 1
            if waiting[after] == 0:
                ready.append(after)  # type: ignore[arg-type]
    return rank
