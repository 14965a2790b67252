"""Compiled loops for what scipy lacks: ranks, and shortest paths that are exact at 64 bits.

Each takes a graph in compressed rows: node u's arcs are `first[u]` up to `first[u + 1]`.
"""

import heapq
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.wire.updates import MAX_WEIGHT

UNREACHED = np.iinfo(np.int64).max

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    try:
        return cast(F, njit(cache=True, nogil=True)(function))
    except RuntimeError:  # there is nowhere to write the cache, as in a read-only container
        return cast(F, njit(nogil=True)(function))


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


@compiled
def dijkstra(first: Column, head: Column, weight: Ints, source: int) -> tuple[Ints, Ints]:
    """Distances and parents. A distance above MAX_WEIGHT is stored, but leads no further."""
    distance = np.full(len(first) - 1, UNREACHED)
    parent = np.full(len(first) - 1, -1)
    distance[source] = 0
    heap = [(0, source)]
    while heap:
        reach, node = heapq.heappop(heap)
        if reach > distance[node] or reach > MAX_WEIGHT:
            continue
        for arc in range(first[node], first[node + 1]):
            after = np.int64(head[arc])
            if reach + weight[arc] < distance[after]:
                distance[after], parent[after] = reach + weight[arc], node
                heapq.heappush(heap, (distance[after], after))  # type: ignore[misc]
    return distance, parent


@compiled
def _node_on_cycle(parent: Ints) -> int:
    seen_from = np.full(len(parent), -1)
    for start in range(len(parent)):
        node = start
        while node >= 0 and seen_from[node] < 0:
            seen_from[node] = start
            node = parent[node]
        if node >= 0 and seen_from[node] == start:
            return node
    return -1


@compiled
def bellman_ford(first: Column, head: Column, weight: Ints, source: int) -> tuple[Ints, Ints, int]:
    """Distances, parents, and a node on a cycle of parents or -1. Any such cycle is negative.

    A distance beyond MAX_WEIGHT either way is stored, but leads no further.
    """
    nodes = len(first) - 1
    distance = np.full(nodes, UNREACHED)
    parent = np.full(nodes, -1)
    queue, queued = np.empty(nodes, np.int64), np.zeros(nodes, np.bool_)
    distance[source], queue[0], queued[source] = 0, source, True
    taken, added = 0, 1
    while taken < added:
        node = queue[taken % nodes]
        taken += 1
        queued[node] = False
        reach = distance[node]
        if abs(reach) <= MAX_WEIGHT:
            for arc in range(first[node], first[node + 1]):
                after = head[arc]
                if reach + weight[arc] < distance[after]:
                    distance[after], parent[after] = reach + weight[arc], node
                    if not queued[after]:
                        queue[added % nodes], queued[after] = after, True
                        added += 1
        if taken % nodes == 0 and _node_on_cycle(parent) >= 0:
            break
    return distance, parent, _node_on_cycle(parent)
