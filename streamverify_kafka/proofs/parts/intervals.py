"""Lays a forest of nested sets of nodes out as the intervals of `checks.parts.intervals`."""

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.intervals import Intervals
from streamverify_kafka.proofs.parts.graph import Graph, Marks
from streamverify_kafka.proofs.parts.listing import Gather, Listing
from streamverify_kafka.solvers.heavy_paths import lay_out, lowest_common


class Nesting:
    """Items 0..nodes-1 are the nodes and the rest are sets, in any order.

    `parent` gives the least set around each item, or NO_SET. A set has at least two children, or else has
    neither children nor a parent, and is then left out.
    """

    def __init__(self, nodes: int, parent: Column) -> None:
        self.nodes = nodes
        self.parent = parent.astype(np.int32)
        self.start, self.size, self._top = lay_out(nodes, self.parent)

    def around(self, low: Column, high: Column) -> Column:
        """For each pair of nodes, the least set that holds both, or NO_SET. A loop gets NO_SET."""
        low, high = (end.astype(np.int32, copy=False) for end in (low, high))
        return lowest_common(self.parent, self.size, self._top, low, high)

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
