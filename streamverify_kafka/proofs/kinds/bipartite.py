from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.kinds.bipartite import CYCLE, CYCLIC, HAS_ODD_CYCLE, SIDED
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.traversal import depths, mark_walk, path_to, spanning_search


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    _, parent = spanning_search(graph)
    side = depths(parent) % 2
    clashes = np.flatnonzero(side[graph.low] == side[graph.high])
    yield one_row(HAS_ODD_CYCLE, case=len(clashes) > 0)
    if len(clashes) == 0:
        yield from graph.replay(SIDED, side=side)
        return
    # The edge's ends are equally deep: go down to one from where their paths part, and up from the other.
    down, up = (path_to(parent, int(end[clashes[0]])) for end in (graph.low, graph.high))
    shared = sum(a == b for a, b in zip(down, up, strict=True))
    marks, cycle = mark_walk(CYCLE, graph, down[shared - 1 :] + up[shared:][::-1])
    yield from graph.replay(CYCLIC, marks)
    yield cycle
