from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.kinds.components import REPLAY, TREE
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.traversal import mark_forest, spanning_search


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    root, parent = spanning_search(graph)
    size = np.bincount(root, minlength=graph.nodes)
    yield from graph.replay(REPLAY, mark_forest(TREE, graph, parent), root=graph.ids[root], size=size)
