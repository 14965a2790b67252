"""Lays a forest of nested sets of nodes out as the intervals of `checks.parts.intervals`."""

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.intervals import Intervals
from streamverify_kafka.proofs.parts.graph import Graph, Marks
from streamverify_kafka.proofs.parts.listing import Gather, Listing
from streamverify_kafka.solvers.kernels import compiled

NO_SET = -1


class Nesting:
    """Items 0..nodes-1 are the nodes and the rest are sets, in any order.

    `parent` gives the least set around each item, or NO_SET. A set has at least two children, or else has
    neither children nor a parent, and is then left out.
    """

    def __init__(self, nodes: int, parent: Column) -> None:
        self.nodes = nodes
        self.parent = parent.astype(np.int32)
        self.start, self.size, self._top = _lay_out(nodes, self.parent)

    def around(self, low: Column, high: Column) -> Column:
        """For each pair of nodes, the least set that holds both, or NO_SET. A loop gets NO_SET."""
        low, high = (end.astype(np.int32, copy=False) for end in (low, high))
        return _lowest_common(self.parent, self.size, self._top, low, high)

    def mark(
        self, intervals: Intervals, graph: Graph, named: Column | None = None, **level: Column
    ) -> tuple[Marks, Listing]:
        """The marks for `Graph.replay`, positions included, and the table that follows the edges.

        Each column of `level` has a value for every item, of which the nodes' are not used. `named` is the
        set that each edge names, or NO_SET; by default, the least one around it.
        """
        named = self.around(graph.low, graph.high) if named is None else named
        # NO_SET indexes the zero at the end.
        fields = {"start": self.start, "size": self.size, **level}
        fields = {name: np.append(column, column.dtype.type(0)) for name, column in fields.items()}
        sets = self.nodes + np.flatnonzero(self.size[self.nodes :])
        parent = self.parent[sets]
        inner = np.zeros(len(self.parent) + 1, np.int64)
        np.add.at(inner, parent, self.size[sets].astype(np.int64) - 1)
        naming = np.zeros_like(inner)
        np.add.at(naming, named, 1)
        table = {name: Gather(column, sets) for name, column in fields.items()}
        table |= {f"parent_{name}": Gather(column, parent) for name, column in fields.items()}
        table |= {"inner": Gather(inner, sets), "edges": Gather(naming, sets)}
        edges = {f"{intervals.name}_{name}": Gather(column, named) for name, column in fields.items()}
        return Marks({intervals.position: self.start[: self.nodes]}, edges), Listing(intervals.table, table)


@compiled
def _lay_out(nodes: int, parent: Column) -> tuple[Column, Column, Column]:
    """Each item's start and size, and the top of its chain, which follows each set's largest child."""
    items = len(parent)
    waiting = np.zeros(items, np.int32)
    for above in parent:
        if above != NO_SET:
            waiting[above] += 1
    size, largest = np.zeros(items, np.int32), np.full(items, NO_SET, np.int32)
    size[:nodes] = 1
    upward, known = np.arange(items), nodes  # children before their parents
    for at in range(items):
        if at == known:
            break
        item = upward[at]
        above = parent[item]
        if above != NO_SET:
            size[above] += size[item]
            if largest[above] == NO_SET or size[item] > size[largest[above]]:
                largest[above] = item
            waiting[above] -= 1
            if waiting[above] == 0:
                upward[known] = above
                known += 1

    # The largest child goes first, so a chain shares one start, and that column compresses well.
    start, top = np.zeros(items, np.int32), np.arange(items).astype(np.int32)
    free = np.zeros(items + 1, np.int32)  # the next position in each set, and last that among the roots
    for item in upward[:known][::-1]:
        above = parent[item]
        if above != NO_SET and largest[above] == item:
            start[item], top[item] = start[above], top[above]
        else:
            start[item] = free[above]
            free[above] += size[item]
        if item >= nodes:
            free[item] = start[item] + size[largest[item]]
    return start, size, top


@compiled
def _lowest_common(parent: Column, size: Column, top: Column, low: Column, high: Column) -> Column:
    """Leaving a chain at least doubles the size, so a pair takes O(log n) steps."""
    common = np.full(len(low), NO_SET, np.int32)
    for pair in range(len(low)):
        one, other = low[pair], high[pair]
        if one == other:
            continue
        while one != NO_SET and top[one] != top[other]:
            if size[top[one]] > size[top[other]]:
                one, other = other, one
            one = parent[top[one]]
        if one != NO_SET:
            common[pair] = one if size[one] > size[other] else other
    return common
