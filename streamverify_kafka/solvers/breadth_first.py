"""Breadth-first searches on compressed rows. Unlike scipy's, each costs only what it reaches."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers.compiling import compiled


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
