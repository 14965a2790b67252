"""The replay, with consistent labels: how a check sees every node and edge without holding any.

Edges. The prover lists each edge once, with its net count. Each edge has one spelling (low end, high
end, direction, weight) and the spellings strictly rise, so no edge can be listed twice with counts that
cancel. The list has the stream's fingerprint, so it is the stream's net multiset. Rows whose count is
not positive are absent: they take part in the fingerprint and in nothing else.

Nodes. Ids strictly rise, so each node has one row of labels. Each present edge repeats the labels of its
ends, and a balance matches those against the node rows, each taken `degree` times. So an edge can only
show a node's one true row, and a node of positive degree is the end of a present edge. With `nodes = N`
there must be N rising ids below N, which are then 0..N-1.
"""

from collections.abc import AsyncIterator, Mapping, Sequence
from copy import copy
from typing import Protocol

import numpy as np

from streamverify_kafka.algebra.columns import runs
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forbidden import Forbidden
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.sketch import edge_fingerprint
from streamverify_kafka.wire.tables import AMOUNT, COUNT, FLAG, NODE, Range, Rows, Table

LABELS = Balance("labels", "the edges and the node table disagree about a node")


class Structure(Protocol):
    """Something marked in the graph, such as a forest or a walk, with its own columns and checks."""

    @property
    def node_columns(self) -> Mapping[str, Range]: ...
    @property
    def edge_columns(self) -> Mapping[str, Range]: ...
    def check_nodes(self, annotation: Annotation, nodes: Rows) -> None: ...
    def check_edges(self, annotation: Annotation, edges: Edges) -> None: ...


class Replay:
    """A certificate's node and edge tables. A check reads `nodes`, then `edges`, each to its end.

    `labels` are node columns that each edge repeats for both ends; `nodes` and `edges` are further columns.
    `forbidden`, if given, covers every edge that would fail the check; see that module.
    The greatest value in the node column `peak` becomes `annotation.peak`.
    """

    def __init__(
        self,
        *,
        labels: Mapping[str, Range] | None = None,
        nodes: Mapping[str, Range] | None = None,
        edges: Mapping[str, Range] | None = None,
        structures: Sequence[Structure] = (),
        forbidden: Sequence[Forbidden] | None = None,
        peak: str | None = None,
    ) -> None:
        self.forbidden = forbidden
        self.labels = {"id": NODE, **(labels or {})}
        self._structures = structures
        node_columns = {**self.labels, "degree": COUNT, **(nodes or {})}
        edge_columns = {
            f"{end}_{name}": held for end in ("low", "high") for name, held in self.labels.items()
        }
        edge_columns |= {"reversed": FLAG, "weight": AMOUNT, "count": AMOUNT, **(edges or {})}
        for structure in structures:
            node_columns |= structure.node_columns
            edge_columns |= structure.edge_columns
        self.node_table = Table("nodes", node_columns, peak=peak)
        self.edge_table = Table("edges", edge_columns)

    def forbidding(self, *rules: Forbidden) -> "Replay":
        """The very same tables, for a check whose rules depend on what the prover has said before them."""
        replay = copy(self)
        replay.forbidden = rules
        return replay

    async def nodes(self, annotation: Annotation) -> AsyncIterator[Rows]:
        if "nodes" in annotation.facts:  # a second replay counts afresh
            annotation.totals.clear()
        fixed = annotation.shape.nodes
        order, peak = annotation.source.order(), self.node_table.peak
        at_most = 2 * annotation.sketch.updates if fixed is None else fixed
        async for nodes in annotation.source.nodes(annotation, self, at_most):
            require(order.continues(nodes.id), "a node is repeated or out of order")
            if fixed is None:
                require(nodes.degree > 0, "a listed node is on no edge")
            else:
                require(nodes.id < fixed, "a node's id is not below the configured number of nodes")
            annotation.add(LABELS, [nodes[label] for label in self.labels], nodes.degree)
            for structure in self._structures:
                structure.check_nodes(annotation, nodes)
            annotation.count("nodes", len(nodes))
            if peak:
                annotation.peak = max(annotation.peak, int(nodes[peak].max()))
            yield nodes
        count = annotation.facts["nodes"] = annotation.totals["nodes"]
        require(fixed is None or count == fixed, "a configured node is not listed")

    async def edges(self, annotation: Annotation) -> AsyncIterator[Edges]:
        """The present edges, at least one at a time."""
        order = annotation.source.order()
        async for rows in annotation.source.edges(annotation, self):
            annotation.count("edge fingerprint", _listed(annotation, rows, order))
            if rows.count.min() <= 0:
                annotation.count("over_deleted", int(np.count_nonzero(rows.count < 0)))
                rows.columns = rows.where(rows.count > 0).columns
                if not rows:
                    continue
            annotation.remove(LABELS, *runs([rows[f"low_{label}"] for label in self.labels]))
            annotation.remove(LABELS, [rows[f"high_{label}"] for label in self.labels])
            edges = Edges(rows, annotation.shape)
            for structure in self._structures:
                structure.check_edges(annotation, edges)
            annotation.count("edges", len(edges))
            yield edges
        annotation.facts |= {name: annotation.totals[name] for name in ("edges", "over_deleted")}
        annotation.source.tie(annotation, annotation.totals["edge fingerprint"])
        # Later tables are limited by the number of nodes, which invented ones must not raise.
        annotation.settle(LABELS)

    async def read(self, annotation: Annotation) -> None:
        """For a certificate whose structures do all the checking."""
        async for _ in self.nodes(annotation):
            pass
        async for _ in self.edges(annotation):
            pass


def _listed(annotation: Annotation, rows: Rows, order: Increasing) -> int:
    """Check that no edge is listed twice, and return the rows' fingerprint."""
    shape = annotation.shape
    require(rows.low_id <= rows.high_id, "an edge lists its higher end first")
    require((rows.low_id != rows.high_id) | (rows.reversed == 0), "a loop is listed as reversed")
    spelling = [rows.low_id, rows.high_id, rows.reversed] + ([] if shape.additive else [rows.weight])
    require(order.continues(*spelling), "an edge is repeated or out of order")
    edges = Edges(rows, shape)
    return edge_fingerprint(
        annotation.secret, shape, edges.source.id, edges.target.id, rows.weight, rows.count
    )
