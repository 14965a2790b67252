"""Nested sets of nodes, each with a level, and for each edge a set that holds both its ends.

A balance makes the nodes' positions 0..n-1 in some order, so an interval of `size` positions holds at most
that many nodes. An interval's row repeats its parent's start, size and level, and a balance looks those up
among the rows. A parent holds its child and is larger, so following parents ends at a root, and passes only
intervals that hold the first. The lookup counts each child `size - 1` times, so `inner` is the sum of that
over an interval's children. An edge names an interval in the same way, and both its ends lie inside.

Size 0 stands for no interval, as a root's parent or on an edge, and its level is all zeros.

What a level means, and how it must compare with its parent's, is for the certificate to say. Nothing here
stops two intervals from overlapping, or one from reaching past the last node or being listed twice: a bound
that is a sum over intervals only gets weaker by that.
"""

from collections.abc import AsyncIterator, Mapping

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.wire.chunks import MAX_ROWS
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, Range, Rows, Table


class Intervals:
    """Give a `Replay` these `labels`, and this as a structure. After the edges, read `rows` to its end.

    `level` declares the level's columns, whose ranges must hold 0. With the name `blossom` and the level
    `dual`, an edge has `blossom_start`, `blossom_size` and `blossom_dual`, and a row of the table `blossom`
    has `start`, `size`, `dual`, `parent_start`, `parent_size`, `parent_dual`, `inner` and `edges`.
    """

    def __init__(self, name: str, level: Mapping[str, Range]) -> None:
        self.name = name
        self.position = f"{name}_position"
        self.labels = {self.position: COUNT}
        self._fields = {"start": COUNT, "size": COUNT, **level}
        self.node_columns: Mapping[str, Range] = {}
        self.edge_columns = {f"{name}_{field}": held for field, held in self._fields.items()}
        own = self._fields | {"size": Range(2, COUNT.most)}
        parent = {f"parent_{field}": held for field, held in self._fields.items()}
        self.table = Table(name, own | parent | {"inner": COUNT, "edges": COUNT})
        self._positions = Balance(f"{name} positions", "the nodes' positions are not 0 to n - 1")
        self._parents = Balance(f"{name} nesting", "the intervals disagree about a parent")
        self._named = Balance(f"{name} edges", "the edges and the intervals disagree about an interval")

    def check_nodes(self, annotation: Annotation, nodes: Rows) -> None:
        annotation.add(self._positions, [nodes[self.position]])

    def check_edges(self, annotation: Annotation, edges: Edges) -> None:
        named = [edges.rows[column] for column in self.edge_columns]
        start, size = named[:2]
        low, high = (edges.rows[f"{end}_{self.position}"] for end in ("low", "high"))
        inside = (start <= np.minimum(low, high)) & (np.maximum(low, high) < start + size)
        require(inside | (size == 0), "an edge names an interval that lacks one of its ends")
        _look_up(annotation, self._named, named)

    async def rows(self, annotation: Annotation) -> AsyncIterator[Rows]:
        nodes = annotation.facts["nodes"]
        for first in range(0, nodes, MAX_ROWS):
            annotation.remove(self._positions, [np.arange(first, min(first + MAX_ROWS, nodes))])
        async for rows in annotation.rows(self.table, nodes):
            self._check_rows(annotation, rows)
            yield rows

    def _check_rows(self, annotation: Annotation, rows: Rows) -> None:
        root = rows.parent_size == 0
        inside = rows.parent_start <= rows.start
        inside &= rows.start + rows.size <= rows.parent_start + rows.parent_size
        require(inside | root, "an interval reaches outside its parent")
        require((rows.size < rows.parent_size) | root, "an interval is as large as its parent")
        own = [rows[field] for field in self._fields]
        annotation.add(self._parents, own, rows.inner)
        annotation.add(self._named, own, rows.edges)
        parent = [rows[f"parent_{field}"] for field in self._fields]
        _look_up(annotation, self._parents, parent, rows.size - 1)


def _look_up(
    annotation: Annotation, balance: Balance, named: list[Column], times: Ints | None = None
) -> None:
    """`named` is a start, a size and a level."""
    if not named[1].all():
        none, some = np.flatnonzero(named[1] == 0), np.flatnonzero(named[1] != 0)
        require(not any(level[none].any() for level in named[2:]), "a level belongs to no interval")
        named, times = [column[some] for column in named], None if times is None else times[some]
    annotation.remove(balance, named, times)
