"""The marks of `checks.parts.matching`."""

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.proofs.parts.graph import Graph, Marks


def mark_matching(graph: Graph, matched: Column) -> Marks:
    """`matched` numbers some edges. If they are no matching, it is for the check to say so."""
    nodes, edges = np.zeros(graph.nodes, np.int8), np.zeros(graph.edges, np.int8)
    edges[matched] = nodes[graph.low[matched]] = nodes[graph.high[matched]] = 1
    return Marks({"matched": nodes}, {"matched": edges})
