from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.kinds.dag import CYCLE, CYCLIC, HAS_CYCLE, RANKED
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.traversal import adjacency, component_roots, mark_walk, path_to, search
from streamverify_kafka.solvers.kahn import longest_path_ranks


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    root = component_roots(graph.nodes, graph.source, graph.target, strong=True)
    on_cycle = np.flatnonzero(root[graph.source] == root[graph.target])
    yield one_row(HAS_CYCLE, case=len(on_cycle) > 0)
    if len(on_cycle) == 0:
        matrix = adjacency(graph.nodes, graph.source, graph.target)
        yield from graph.replay(RANKED, rank=longest_path_ranks(matrix.indptr, matrix.indices))
        return
    # An edge within a strong component, and the shortest way from its target back to its source.
    parent = search(graph.nodes, graph.source, graph.target, graph.target[on_cycle[:1]], directed=True)
    marks, cycle = mark_walk(CYCLE, graph, path_to(parent, int(graph.source[on_cycle[0]])))
    yield from graph.replay(CYCLIC, marks)
    yield cycle
