"""The greedy colouring in order of the nodes."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.solvers.compiling import compiled


@compiled
def greedy_coloring(nodes: int, low: Column, high: Column, by_high: Column) -> tuple[Ints, Mask]:
    """Each node's colour, and the edges that show each lesser colour to be taken."""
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
