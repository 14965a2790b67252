"""Searches through scipy, and the marks that show their results as forests and walks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.walk import AGAINST, ALONG, Walk
from streamverify_kafka.proofs.parts.graph import Graph, Marks
from streamverify_kafka.proofs.parts.listing import Listing

NO_PARENT = -1


def adjacency(nodes: int, source: Column, target: Column) -> Any:
    return csr_array((np.ones(len(source)), (source, target)), shape=(nodes, nodes))


def component_roots(nodes: int, source: Column, target: Column, *, strong: bool = False) -> Column:
    """For each node, the least node of its component."""
    if nodes == 0:
        return np.empty(0, np.int32)
    count, component = connected_components(adjacency(nodes, source, target), strong, "strong")
    least = np.full(count, nodes, np.int32)
    np.minimum.at(least, component, np.arange(nodes, dtype=np.int32))
    roots: Column = least[component]
    return roots


def search(nodes: int, source: Column, target: Column, roots: Column, *, directed: bool) -> Column:
    """Each node's parent in a breadth-first search from all the roots at once."""
    roots = roots.astype(source.dtype)
    above = np.full_like(roots, nodes)  # an extra node, with an edge to each root
    matrix = adjacency(nodes + 1, np.concatenate([source, above]), np.concatenate([target, roots]))
    parent = breadth_first_order(matrix, nodes, directed)[1][:nodes]
    return np.where((parent < 0) | (parent == nodes), NO_PARENT, parent)


def spanning_search(graph: Graph, edges: Ints | slice = slice(None)) -> tuple[Column, Column]:
    """Each node's root and parent in a breadth-first forest that ignores direction."""
    low, high = graph.low[edges], graph.high[edges]
    root = component_roots(graph.nodes, low, high)
    roots = np.flatnonzero(root == np.arange(graph.nodes))
    return root, search(graph.nodes, low, high, roots, directed=False)


def depths(parent: Column) -> Ints:
    """By pointer doubling, so a path of a million nodes takes twenty passes."""
    has_parent = parent != NO_PARENT
    depth: Ints = has_parent.astype(np.int64)
    above = np.where(has_parent, parent, np.arange(len(parent)))
    while (further := depth[above]).any():
        depth += further
        above = above[above]
    return depth


def path_to(parent: Column, node: int) -> list[int]:
    """From the root down to this node."""
    path = [node]
    while parent[path[-1]] != NO_PARENT:
        path.append(int(parent[path[-1]]))
    return path[::-1]


def parent_edges(graph: Graph, parent: Column, ways: Sequence[int], usable: Mask | None = None) -> Ints:
    """For each node with a parent, the lightest usable edge that leads to it from there in one of `ways`."""
    edges, children = [], []
    for way in ways:
        start, end = (graph.source, graph.target) if way == ALONG else (graph.target, graph.source)
        fits = parent[end] == start
        edges.append(np.flatnonzero(fits if usable is None else fits & usable))
        children.append(end[edges[-1]])
    edge, child = np.concatenate(edges), np.concatenate(children)
    lightest = np.full(graph.nodes, np.iinfo(np.int64).max)
    np.minimum.at(lightest, child, graph.weight[edge])
    best = graph.weight[edge] == lightest[child]
    chosen = np.full(graph.nodes, -1, np.int64)
    chosen[child[best]] = edge[best]
    return chosen


def mark_forest(forest: Forest, graph: Graph, parent: Column, usable: Mask | None = None) -> Marks:
    heading = forest.heading if graph.shape.directed else 0
    ways = {1: [ALONG], -1: [AGAINST], 0: [ALONG, AGAINST]}[heading]
    depth = depths(parent)
    child = np.flatnonzero(depth)
    edge = parent_edges(graph, parent, ways, usable)[child]
    marks = np.zeros(graph.edges, np.int32)
    marks[edge] = np.where(graph.target[edge] == child, depth[child], -depth[child])
    children = np.bincount(parent[child], minlength=graph.nodes)
    return Marks({forest.depth: depth, forest.children: children}, {forest.name: marks})


def mark_walk(walk: Walk, graph: Graph, nodes: Sequence[int]) -> tuple[Marks, Listing]:
    """The marks of a path or cycle through these nodes over the lightest edges, and its own table."""
    order = np.array(nodes, np.int64)
    before = np.full(graph.nodes, NO_PARENT, np.int64)
    before[order] = np.roll(order, 1)
    if not walk.closed:
        before[order[:1]] = NO_PARENT
    ways = [ALONG] if graph.shape.directed and not walk.any_direction else [ALONG, AGAINST]
    entered = order if walk.closed else order[1:]
    edge = parent_edges(graph, before, ways)[entered]
    marks = np.zeros(graph.edges, np.int8)
    np.bitwise_or.at(marks, edge, np.where(graph.target[edge] == entered, ALONG, AGAINST).astype(np.int8))
    visited = np.zeros(graph.nodes, np.int8)
    visited[order] = 1
    return Marks({walk.name: visited}, {walk.name: marks}), Listing(walk.table, {"node": graph.ids[order]})
