"""Dijkstra's algorithm on compressed rows. Unlike scipy's, it is exact at 64 bits."""

import heapq

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled
from streamverify_kafka.wire.updates import MAX_WEIGHT

UNREACHED = np.iinfo(np.int64).max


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
def search_each(
    first: Column, head: Column, length: Ints, potential: Ints, roots: Ints, pairs: int
) -> tuple[bool, Ints, Ints, Column]:
    """Dijkstra from each root, on lengths that `potential`, from -MAX_WEIGHT to 0, makes nonnegative.

    Returns whether every distance fits, then for each pair in order its distance, the arc from its parent
    or -1, and as rows of one array its node, depth, children and uses.
    """
    nodes = len(first) - 1
    distances, arcs = np.empty(pairs, np.int64), np.empty(pairs, np.int64)
    counts = np.empty((4, pairs), np.int32)
    distance, seen = np.full(nodes, UNREACHED), np.empty(nodes, np.int64)
    via, parent = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    depth, children, uses = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    row = 0
    for root in roots:
        distance[root], via[root], depth[root], seen[0], found = 0, -1, 0, root, 1
        heap = [(-potential[root], root)]
        while heap:
            key, node = heapq.heappop(heap)
            if key > distance[node] - potential[node]:
                continue
            if node != root:
                depth[node] = depth[parent[node]] + 1
                children[parent[node]] += 1
            uses[node] += first[node + 1] - first[node]
            for arc in range(first[node], first[node + 1]):
                after, offered = np.int64(head[arc]), distance[node] + length[arc]
                uses[after] += 1
                if distance[after] == UNREACHED:
                    seen[found] = after
                    found += 1
                if offered < distance[after]:
                    distance[after], via[after], parent[after] = offered, arc, node
                    if offered <= MAX_WEIGHT:
                        heapq.heappush(heap, (offered - potential[after], after))
        for node in np.sort(seen[:found]):
            if distance[node] > MAX_WEIGHT:
                return False, distances, arcs, counts
            distances[row], arcs[row] = distance[node], via[node]
            counts[0, row], counts[1, row] = node, depth[node]
            counts[2, row], counts[3, row] = children[node], uses[node]
            distance[node], children[node], uses[node] = UNREACHED, 0, 0
            row += 1
    return True, distances, arcs, counts
