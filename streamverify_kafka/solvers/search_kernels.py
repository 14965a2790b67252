"""Compiled searches from many roots. Unlike scipy's, each costs only what it reaches, not the whole graph.

Graphs are in compressed rows, as in `kernels`.
"""

import heapq

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.kernels import UNREACHED, compiled
from streamverify_kafka.wire.updates import MAX_WEIGHT


@compiled
def breadth_first(first: Column, head: Column, root: int, hops: Ints, order: Ints) -> tuple[int, int]:
    """How many nodes and arcs the root reaches. The nodes go into `order`, and their distances into `hops`.

    `hops` must be -1 everywhere; the caller puts that back.
    """
    hops[root], order[0] = 0, root
    taken, added, arcs = 0, 1, 0
    while taken < added:
        node = order[taken]
        taken += 1
        arcs += first[node + 1] - first[node]
        for after in head[first[node] : first[node + 1]]:
            if hops[after] < 0:
                hops[after], order[added] = hops[node] + 1, after
                added += 1
    return added, arcs


@compiled
def count_reached(first: Column, head: Column, roots: Ints, enough: int) -> tuple[Ints, int]:
    """The nodes that each root reaches, and the arcs in all. It stops early once those are `enough`."""
    hops, order = np.full(len(first) - 1, -1), np.empty(len(first) - 1, np.int64)
    sizes, total = np.empty(len(roots), np.int64), 0
    for index, root in enumerate(roots):
        sizes[index], arcs = breadth_first(first, head, root, hops, order)
        hops[order[: sizes[index]]] = -1
        total += arcs
        if total >= enough:
            return sizes[: index + 1], total
    return sizes, total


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
