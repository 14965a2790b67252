from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.kinds.coloring import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.solvers.greedy_coloring import greedy_coloring


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    color, rung = greedy_coloring(graph.nodes, graph.low, graph.high, np.argsort(graph.high, kind="stable"))
    yield from graph.replay(REPLAY, edges={"rung": rung}, color=color)
