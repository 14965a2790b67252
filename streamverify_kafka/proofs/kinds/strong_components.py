from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.kinds.strong_components import INWARD, OUTWARD, REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.traversal import adjacency, component_roots, mark_forest, search
from streamverify_kafka.solvers.kahn import longest_path_ranks


def condense(graph: Graph) -> tuple[Column, Ints]:
    """For each node, the least node of its strong component, and a rank that rises between components."""
    root = component_roots(graph.nodes, graph.source, graph.target, strong=graph.shape.directed)
    start, end = root[graph.source], root[graph.target]
    between = adjacency(graph.nodes, start[start != end], end[start != end])
    return root, longest_path_ranks(between.indptr, between.indices)[root]


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    root, rank = condense(graph)
    roots = np.flatnonzero(root == np.arange(graph.nodes))
    inside = root[graph.source] == root[graph.target]
    source, target = graph.source[inside], graph.target[inside]
    trees = [
        mark_forest(tree, graph, search(graph.nodes, start, end, roots, directed=graph.shape.directed))
        for tree, start, end in ((OUTWARD, source, target), (INWARD, target, source))
    ]
    size = np.bincount(root, minlength=graph.nodes)
    yield from graph.replay(REPLAY, *trees, root=graph.ids[root], rank=rank, size=size)
