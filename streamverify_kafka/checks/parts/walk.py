"""A path or a cycle, listed node by node in a table of its own after the edges.

An edge is marked ALONG if the walk takes it from source to target, and AGAINST if the other way; both
may hold. One balance matches the marks against the pairs of consecutive nodes, so every step is a
present edge, and sums over the marks are sums over the walk. Another matches the listed nodes against a
flag in the node table, so no node comes twice.
"""

from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import exact_sum
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES, Output, Witness
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import FLAG, NODE, Range, Rows, Table

ALONG, AGAINST = 1, 2


@dataclass(frozen=True)
class Trace:
    first: int
    last: int
    nodes: Witness


class Walk:
    def __init__(self, name: str, *, closed: bool, any_direction: bool = False) -> None:
        self.name = name
        self.closed = closed
        self.any_direction = any_direction
        self.node_columns = {name: FLAG}
        self.edge_columns = {name: Range(0, ALONG | AGAINST)}
        self.table = Table(name, {"node": NODE})
        self.output = Output(name, self.table, {"node": "node"}, lambda rows: [rows.node])
        self._visits = Balance(f"{name} visits", "a walk repeats a node, or visits one that is not there")
        self._steps = Balance(f"{name} steps", "a walk's steps are not the marked edges")

    def weight(self, edges: Edges) -> int:
        """What these edges add to the walk's weight."""
        marks = edges.rows[self.name]
        return sum(exact_sum(edges.weight[marks & way != 0]) for way in (ALONG, AGAINST))

    def check_nodes(self, annotation: Annotation, nodes: Rows) -> None:
        annotation.add(self._visits, [nodes.id[nodes[self.name] != 0]])

    def check_edges(self, annotation: Annotation, edges: Edges) -> None:
        marked = edges.where(edges.rows[self.name] != 0)
        marks = marked.rows[self.name]
        if annotation.shape.directed and not self.any_direction:
            require(marks == ALONG, "a walk goes against an edge's direction")
        for steps in (marked.where(marks & ALONG != 0), marked.where(marks & AGAINST != 0).backward()):
            annotation.add(self._steps, [steps.source.id, steps.target.id])

    async def read(self, annotation: Annotation) -> Trace:
        shown: list[int] = []
        last = np.empty(0, np.uint64)
        total = 0
        async for rows in annotation.rows(self.table, annotation.facts["nodes"]):
            annotation.remove(self._visits, [rows.node])
            annotation.remove(self._steps, [np.append(last, rows.node[:-1]), rows.node[1 - len(last) :]])
            last = rows.node[-1:].copy()
            shown += rows.node[: MAX_WITNESS_NODES - len(shown)].tolist()
            total += len(rows)
        require(total > 0, "a walk is empty")
        if self.closed:
            annotation.remove(self._steps, [last, np.array(shown[:1], np.uint64)])
        return Trace(min(shown[:1], default=-1), min(last.tolist(), default=-1), Witness(shown, total))
