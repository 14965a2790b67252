"""A replay's certificate with few of its edges, as short and tradeoff proofs send it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Column, Mask
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.proofs.parts.graph import Graph, Marks
from streamverify_kafka.proofs.parts.listing import Gather, Listing
from streamverify_kafka.wire.tables import Rows

_ALWAYS = ("reversed", "weight", "count")


class Selecting(Graph):
    """Stands in for a graph that has no absent edge, lists only the marked ones, and keeps what it listed.

    `marks` names the edge columns in which a value other than 0 is a mark; by default, all.
    """

    certificate: Replay
    labels: Rows
    selected: Mask

    def __init__(self, graph: Graph, marks: Sequence[str] | None = None) -> None:
        vars(self).update(vars(graph))
        self._marks = marks

    def select(self, replay: Replay, marked: Mask) -> Mask:
        return marked

    def replay(
        self, replay: Replay, *marks: Marks, edges: Mapping[str, Column] | None = None, **nodes: Column
    ) -> Iterator[Listing]:
        node_listing, edge_listing = super().replay(replay, *marks, edges=edges, **nodes)
        self.certificate = replay
        self.labels = Rows(
            {name: node_listing.columns[name][:].astype(held.dtype) for name, held in replay.labels.items()}
        )
        own = [
            name
            for name in edge_listing.columns
            if name not in _ALWAYS and not name.startswith(("low_", "high_"))
        ]
        marked = np.zeros(self.edges, np.bool_)
        for name in own if self._marks is None else self._marks:
            marked |= edge_listing.columns[name][:] != 0
        self.selected = self.select(replay, marked)
        rows = np.flatnonzero(self.selected)
        yield Listing(replay.node_table, {**node_listing.columns, "degree": self.degree_in(self.selected)})
        yield Listing(
            replay.edge_table, {name: _at(column, rows) for name, column in edge_listing.columns.items()}
        )

    def degree_in(self, chosen: Mask) -> Column:
        return np.bincount(np.concatenate([self.low[chosen], self.high[chosen]]), minlength=self.nodes)


def _at(column: Any, rows: Column) -> Column:
    chosen: Column = column.values[column.index[rows]] if isinstance(column, Gather) else column[:][rows]
    return chosen
