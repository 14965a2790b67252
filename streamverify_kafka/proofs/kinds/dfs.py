from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.kinds.dfs import REPLAY
from streamverify_kafka.checks.parts.walk import AGAINST, ALONG
from streamverify_kafka.checks.query import FromSource
from streamverify_kafka.proofs.parts.distances import lightest_arcs
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, parent_edges
from streamverify_kafka.solvers.depth_first import depth_first


def prove(graph: Graph, params: FromSource) -> Iterator[Listing]:
    source, arcs = graph.find(params.source), lightest_arcs(graph)
    parent, entry, left = depth_first(arcs.indptr, arcs.indices, -1 if source is None else source)
    child = np.flatnonzero(parent != NO_PARENT)
    edge = parent_edges(graph, parent, [ALONG] if graph.shape.directed else [ALONG, AGAINST])[child]
    marks = np.zeros(graph.edges, np.int8)
    marks[edge] = np.where(graph.target[edge] == child, 1, -1)
    shown = np.where(parent == NO_PARENT, graph.ids, graph.ids[parent])
    yield from graph.replay(REPLAY, edges={"tree": marks}, entry=entry, exit=left, parent=shown)
