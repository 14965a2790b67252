"""Edmonds' search for a matching with the most edges, on `compressed_rows`, without loops.

A phase grows alternating trees from all unmatched nodes at once. An edge between outer nodes of two trees
augments the matching, and those two trees sit out the rest of the phase. Within one tree it closes a
blossom, which a union-find shrinks to its base. A phase takes about linear time, and the first that does
not augment leaves the Gallai-Edmonds sets: outer nodes are those that some largest matching misses.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled

NONE = -1
UNSEEN, OUTER, INNER = 0, 1, 2


def largest_matching(first: Ints, head: Column) -> tuple[Column, Column, Column]:
    """Each node's mate or NONE, its side, and for an outer node the base of its blossom."""
    nodes = len(first) - 1
    mate = _greedy(first, head, np.diff(first), np.full(nodes, NONE, np.int32))
    while True:
        side, base = np.full(nodes, UNSEEN, np.int8), np.arange(nodes, dtype=np.int32)
        if not _phase(first, head, mate, side, base, np.full((6, nodes), NONE, np.int32)):
            return mate, side, base


@compiled
def _greedy(first: Ints, head: Column, choices: Ints, mate: Column) -> Column:
    """A node with one choice left goes first, which is never a mistake. Each takes its neediest neighbour."""
    forced = [node for node in range(len(mate)) if choices[node] == 1]
    turn = 0
    while turn < len(mate):
        if forced:
            node = forced.pop()
        else:
            node, turn = turn, turn + 1
        if mate[node] != NONE:
            continue
        best = NONE
        for arc in range(first[node], first[node + 1]):
            if mate[head[arc]] == NONE and (best == NONE or choices[head[arc]] < choices[best]):
                best = head[arc]
        if best == NONE:
            continue
        mate[node], mate[best] = best, node
        for end in (node, best):
            for arc in range(first[end], first[end + 1]):
                choices[head[arc]] -= 1
                if choices[head[arc]] == 1:
                    forced.append(np.int64(head[arc]))  # type: ignore[arg-type]
    return mate


@compiled
def _phase(first: Ints, head: Column, mate: Column, side: Column, base: Column, work: Column) -> bool:
    """Whether the matching grew."""
    # `parent` is the outer node that reached an inner one. If a blossom then turns that node outer, `near`
    # and `far` are the ends of the edge that closed the blossom.
    root, parent, near, far, visit, queue = work[0], work[1], work[2], work[3], work[4], work[5]
    taken = added = blossoms = 0
    for node in range(len(mate)):
        if mate[node] == NONE:
            side[node], root[node], queue[added] = OUTER, node, node
            added += 1
    grew = False
    while taken < added:
        node = np.int64(queue[taken])  # type: ignore[assignment]
        taken += 1
        if mate[root[node]] != NONE:
            continue
        for arc in range(first[node], first[node + 1]):
            other = np.int64(head[arc])
            if side[other] == UNSEEN:
                side[other], parent[other] = INNER, node
                side[mate[other]], root[mate[other]], queue[added] = OUTER, root[node], mate[other]
                added += 1
            elif side[other] == INNER or mate[root[other]] != NONE:
                continue
            elif root[other] != root[node]:
                _augment(mate, parent, near, far, node, other)
                grew = True
                break
            elif _find(base, node) != _find(base, other):
                blossoms += 1
                top = _meet(mate, parent, base, visit, blossoms, _find(base, node), _find(base, other))
                for end, beyond in ((node, other), (other, node)):
                    below = _find(base, end)
                    while below != top:
                        inner = mate[below]
                        base[below] = base[inner] = top
                        side[inner], root[inner], near[inner], far[inner] = OUTER, root[node], end, beyond
                        queue[added] = inner
                        added += 1
                        below = _find(base, np.int64(parent[inner]))
    for node in range(len(mate)):
        base[node] = _find(base, node)
    return grew


@compiled
def _find(base: Column, node: int | np.int64) -> int:
    while base[node] != node:
        base[node] = base[base[node]]
        node = base[node]
    return int(node)


@compiled
def _meet(mate: Column, parent: Column, base: Column, visit: Column, mark: int, one: int, other: int) -> int:
    """The lowest base above both. They climb in turns, so the work is in proportion to the new blossom."""
    while True:
        if one != NONE:
            if visit[one] == mark:
                return one
            visit[one] = mark
            one = NONE if mate[one] == NONE else _find(base, np.int64(parent[mate[one]]))
        one, other = other, one


@compiled
def _augment(mate: Column, parent: Column, near: Column, far: Column, one: int, other: np.int64) -> None:
    """Matches two outer nodes, and flips the path from each to its root."""
    waiting = [(np.int64(one), other), (other, np.int64(one))]
    while waiting:
        node, partner = waiting.pop()
        left, mate[node] = np.int64(mate[node]), partner
        if left == NONE or mate[left] != node:  # the root, or a part of the path that is already flipped
            continue
        if near[node] == NONE:
            mate[left] = parent[left]
            waiting.append((np.int64(parent[left]), left))
        else:
            waiting.append((np.int64(far[node]), np.int64(near[node])))
            waiting.append((np.int64(near[node]), np.int64(far[node])))
