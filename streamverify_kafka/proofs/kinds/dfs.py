from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.kinds.dfs import REPLAY
from streamverify_kafka.checks.parts.walk import AGAINST, ALONG
from streamverify_kafka.checks.query import FromSource
from streamverify_kafka.proofs.parts.distances import lightest_arcs
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, parent_edges
from streamverify_kafka.solvers.kernels import compiled


@compiled
def _tour(first: Column, head: Column, source: int) -> tuple[Ints, Ints, Ints]:
    """Parents, entries and exits. scipy's search gives no times, and is quadratic in a node's degree."""
    nodes = len(first) - 1
    parent = np.full(nodes, NO_PARENT)
    entry, left = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    next_arc = first[:-1].copy()
    node, time = source, 0
    while node != NO_PARENT:
        if next_arc[node] == first[node + 1]:
            time += 1
            left[node] = time
            node = parent[node]
            continue
        after = head[next_arc[node]]
        next_arc[node] += 1
        if after != source and entry[after] == 0:
            time += 1
            parent[after], entry[after] = node, time
            node = after
    return parent, entry, left


def prove(graph: Graph, params: FromSource) -> Iterator[Listing]:
    source, arcs = graph.find(params.source), lightest_arcs(graph)
    parent, entry, left = _tour(arcs.indptr, arcs.indices, NO_PARENT if source is None else source)
    child = np.flatnonzero(parent != NO_PARENT)
    edge = parent_edges(graph, parent, [ALONG] if graph.shape.directed else [ALONG, AGAINST])[child]
    marks = np.zeros(graph.edges, np.int8)
    marks[edge] = np.where(graph.target[edge] == child, 1, -1)
    shown = np.where(parent == NO_PARENT, graph.ids, graph.ids[parent])
    yield from graph.replay(REPLAY, edges={"tree": marks}, entry=entry, exit=left, parent=shown)
