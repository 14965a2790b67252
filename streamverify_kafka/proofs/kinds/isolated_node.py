from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.kinds.isolated_node import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    loops = np.bincount(graph.low[graph.low == graph.high], minlength=graph.nodes)
    yield from graph.replay(REPLAY, loops=loops)
