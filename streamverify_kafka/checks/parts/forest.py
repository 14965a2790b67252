"""A forest of marked edges, whose roots are the nodes of depth 0.

A marked edge carries its child's depth d: positive if the child is its target, negative if its source.
One balance gives each node of depth d > 0 exactly one such edge, and a root none. Another looks the
parent up among the nodes, at depth d - 1. Depth falls at every step toward a parent, so there is no
cycle, and every node is joined to a root.
"""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, COUNT, Rows


class Forest:
    def __init__(self, name: str, *, heading: int = 0) -> None:
        """In a directed graph, a `heading` of 1 makes edges point away from the roots, and -1 toward them."""
        self.name = name
        self.heading = heading
        self.depth, self.children = f"{name}_depth", f"{name}_children"
        self.node_columns = {self.depth: COUNT, self.children: COUNT}
        self.edge_columns = {name: AMOUNT}
        self._children = Balance(f"{name} children", "a node does not have exactly one edge to a parent")
        self._parents = Balance(f"{name} parents", "a parent is not one step nearer to the root")

    def roots(self, nodes: Rows) -> Rows:
        return nodes.where(nodes[self.depth] == 0)

    def branches(self, edges: Edges) -> Iterator[Edges]:
        """The marked edges, with the parent as source and the child as target."""
        rows, marks = edges.rows, edges.rows[self.name]
        both = rows.parts.get(self.name) or [rows.where(marks > 0), rows.where(marks < 0)]
        rows.parts[self.name] = both
        for marked, backward in zip(both, (False, True), strict=True):
            if marked:
                yield Edges(marked, edges.shape, backward=backward)

    def check_nodes(self, annotation: Annotation, nodes: Rows) -> None:
        placed = [nodes.id, nodes[self.depth]]
        annotation.add(self._children, placed, np.sign(nodes[self.depth]))
        annotation.add(self._parents, placed, nodes[self.children])

    def check_edges(self, annotation: Annotation, edges: Edges) -> None:
        if annotation.shape.directed:
            require(edges.rows[self.name] * self.heading >= 0, "a tree goes against an edge's direction")
        for branches in self.branches(edges):
            depth = np.abs(branches.rows[self.name])
            annotation.remove(self._children, [branches.target.id, depth])
            annotation.remove(self._parents, [branches.source.id, depth - 1])
