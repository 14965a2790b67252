from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.kinds.coloring import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.solvers.kernels import compiled


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    color, rung = _greedy(graph.nodes, graph.low, graph.high, np.argsort(graph.high, kind="stable"))
    yield from graph.replay(REPLAY, edges={"rung": rung}, color=color)


@compiled
def _greedy(nodes: int, low: Column, high: Column, by_high: Column) -> tuple[Ints, Mask]:
    color = np.zeros(nodes, np.int64)
    rung = np.zeros(len(low), np.bool_)
    shown_by = np.full(nodes + 1, -1, np.int64)  # for each colour, the latest edge whose low end has it
    at = 0
    for node in range(nodes):
        while at < len(by_high) and high[by_high[at]] == node:
            if low[by_high[at]] != node:
                shown_by[color[low[by_high[at]]]] = by_high[at]
            at += 1
        while shown_by[color[node]] >= 0 and high[shown_by[color[node]]] == node:
            rung[shown_by[color[node]]] = True
            color[node] += 1
    return color, rung
