"""Bellman-Ford on compressed rows: from one source, and from every node at once."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled
from streamverify_kafka.solvers.dijkstra import UNREACHED
from streamverify_kafka.wire.updates import MAX_WEIGHT

_STALE = -1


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
def greatest_potentials(first: Column, head: Column, length: Ints) -> tuple[Ints, bool]:
    """The greatest values up to MAX_WEIGHT that rise along no arc by more than its length.

    Also whether it stopped because one would fall below -MAX_WEIGHT. It stops at a negative cycle too.

    When a potential falls, all that were derived from it are set aside until the fall reaches them (Tarjan's
    subtree disassembly). Without that, a banded assignment takes quadratic time.
    """
    nodes = len(first) - 1
    potential = np.full(nodes, MAX_WEIGHT)
    # The tree of derivations, as a ring in preorder. Its root is the extra node `nodes`.
    after, before = np.roll(np.arange(nodes + 1), -1), np.roll(np.arange(nodes + 1), 1)
    depth = np.ones(nodes + 1, np.int64)
    depth[nodes] = 0
    queue, queued = np.arange(nodes), np.ones(nodes, np.bool_)
    taken, added = 0, nodes
    while taken < added:
        node = queue[taken % nodes]
        taken += 1
        queued[node] = False
        if depth[node] == _STALE:
            continue
        for arc in range(first[node], first[node + 1]):
            end, offer = head[arc], potential[node] + length[arc]
            if offer >= potential[end]:
                continue
            if depth[end] != _STALE:
                _set_aside(end, after, before, depth)
            if depth[node] == _STALE or offer < -MAX_WEIGHT:  # the first: it was derived from `end`
                return potential, depth[node] != _STALE
            potential[end], depth[end] = offer, depth[node] + 1
            after[end], before[end] = after[node], node
            before[after[end]] = after[node] = end
            if not queued[end]:
                queue[added % nodes], queued[end] = end, True
                added += 1
    return potential, False


@compiled
def _set_aside(top: int, after: Ints, before: Ints, depth: Ints) -> None:
    """Take a node and all below it out of the tree."""
    beyond = after[top]
    while depth[beyond] > depth[top]:
        depth[beyond] = _STALE
        beyond = after[beyond]
    depth[top] = _STALE
    after[before[top]], before[beyond] = beyond, before[top]
