"""Marked edges that share no node.

A balance matches the ends of the marked edges against the flagged nodes, each taken once. So no node is the
end of two marked edges, or both ends of one, and the flagged nodes are exactly the matched ones.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.wire.tables import FLAG, Rows

ENDS = Balance("matched ends", "a matched node is not the end of exactly one matched edge")


class Matching:
    def __init__(self) -> None:
        self.node_columns = self.edge_columns = {"matched": FLAG}

    def check_nodes(self, annotation: Annotation, nodes: Rows) -> None:
        annotation.add(ENDS, [nodes.id[nodes.matched == 1]])

    def check_edges(self, annotation: Annotation, edges: Edges) -> None:
        marked = np.flatnonzero(edges.matched)
        annotation.remove(ENDS, [np.concatenate([edges.low_id[marked], edges.high_id[marked]])])


MATCHING = Matching()


def matched_edges(rows: Rows) -> list[Column]:
    """Source, target and weight, from an edge table as it was sent."""
    marked = rows.where((rows.matched == 1) & (rows.count > 0))
    low, high, flipped = marked.low_id, marked.high_id, marked.reversed == 1
    return [np.where(flipped, high, low), np.where(flipped, low, high), marked.weight]
