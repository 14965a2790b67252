from collections.abc import Iterator, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, exact_sum
from streamverify_kafka.checks.kinds.spanning_forest import MERGES, REPLAY, TREE
from streamverify_kafka.checks.modes.short import light_forest
from streamverify_kafka.checks.query import Approximate, Params
from streamverify_kafka.proofs.modes.short.mode import ShortProof, allows_short_proof, on_listed_edges
from streamverify_kafka.proofs.parts.graph import Graph, Marks, among
from streamverify_kafka.proofs.parts.intervals import Nesting
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.thresholds import choose_thresholds, mark_parts
from streamverify_kafka.proofs.parts.traversal import mark_forest, spanning_search
from streamverify_kafka.solvers.kruskal import merge_in_order
from streamverify_kafka.solvers.ordering import stable_order


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    _, marks, merges = least_forest(graph)
    yield from graph.replay(REPLAY, *marks)
    yield merges


def prepare_short(graph: Graph, params: Approximate) -> ShortProof | None:
    if not allows_short_proof(graph):
        return None
    taken, *_ = kruskal(graph)
    weight = exact_sum(graph.weight[taken])
    levels = choose_thresholds(
        graph.weight[taken], lambda bound: light_forest.within(weight, bound, params.epsilon)
    )
    if levels is None:
        return None
    return on_listed_edges(graph, lambda selecting: list_light_forest(selecting, taken, levels))


def list_light_forest(graph: Graph, taken: Ints, levels: Sequence[int]) -> Iterator[Listing]:
    thresholds, parts, opening = mark_parts(graph, taken, levels)
    root, tree = _mark_tree(graph, taken)
    yield opening
    yield from graph.replay(light_forest.replay_for(thresholds), tree, parts, root=graph.ids[root])
    taken = taken[np.lexsort((graph.target[taken], graph.source[taken]))]
    source, target = graph.ids[graph.source[taken]], graph.ids[graph.target[taken]]
    yield Listing(light_forest.BRANCHES, {"source": source, "target": target, "weight": graph.weight[taken]})


def kruskal(graph: Graph) -> tuple[Ints, Column, Column]:
    """The least forest's edges in order of key, the parents of the sets they merge, and each edge's set."""
    order = stable_order(graph.weight)
    taken, merged_into, around = merge_in_order(graph.nodes, graph.low.take(order), graph.high.take(order))
    named = np.empty_like(around)
    named[order] = around
    return order[taken], merged_into, named


def _mark_tree(graph: Graph, taken: Ints) -> tuple[Column, Marks]:
    """Each node's root, and the marks of TREE."""
    root, parent = spanning_search(graph, taken)
    return root, mark_forest(TREE, graph, parent, among(graph.edges, taken))


def least_forest(graph: Graph) -> tuple[Ints, list[Marks], Listing]:
    """The forest's edges, the marks of TREE and MERGES, and the table of merges."""
    taken, merged_into, named = kruskal(graph)
    _, tree = _mark_tree(graph, taken)
    level = {"weight": graph.weight[taken], "place": taken}
    level = {name: np.pad(column, (graph.nodes, 0)) for name, column in level.items()}
    marks, merges = Nesting(graph.nodes, merged_into).mark(MERGES, graph, named, **level)
    return taken, [tree, marks], merges
