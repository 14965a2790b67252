"""Bellman-Ford from every node at once, with Tarjan's subtree disassembly.

When a node's potential falls, all that were derived from it are stale, so they are set aside until the fall
reaches them. Without that, `kernels.bellman_ford` takes quadratic time on a banded assignment.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.kernels import compiled
from streamverify_kafka.wire.updates import MAX_WEIGHT

_STALE = -1


@compiled
def greatest_potentials(first: Column, head: Column, length: Ints) -> tuple[Ints, bool]:
    """The greatest values up to MAX_WEIGHT that rise along no arc by more than its length.

    Also whether it stopped because one would fall below -MAX_WEIGHT. It stops at a negative cycle too.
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
