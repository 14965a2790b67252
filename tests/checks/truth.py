"""The graph that some updates stand for, worked out row by row with Python integers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import networkx as nx

from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape


class Update(NamedTuple):
    source: str | int
    target: str | int
    weight: int = 1
    delta: int = 1


class Edge(NamedTuple):
    source: str
    target: str
    weight: int
    count: int


def net_edges(updates: Iterable[tuple], shape: Shape) -> list[Edge]:
    """Every edge that the updates leave a trace of, absent ones too."""
    counts, totals = Counter(), Counter()
    for source, target, weight, delta in (Update(*update) for update in updates):
        ends = [str(source), str(target)]
        key = (*(ends if shape.directed else sorted(ends, key=node_id)), None if shape.additive else weight)
        counts[key] += delta
        totals[key] += weight * delta
    return [
        Edge(*key[:2], totals[key] if shape.additive else key[2], count)
        for key, count in counts.items()
        if count or totals[key]
    ]


class Truth:
    def __init__(self, updates: Iterable[tuple], shape: Shape) -> None:
        self.shape = shape
        self.listed = net_edges(updates, shape)
        self.edges = [edge for edge in self.listed if edge.count > 0]
        ends = {end for edge in self.edges for end in edge[:2]}
        self.nodes = sorted(ends if shape.nodes is None else map(str, range(shape.nodes)), key=node_id)
        self.facts = {
            "nodes": len(self.nodes),
            "edges": len(self.edges),
            "over_deleted": sum(edge.count < 0 for edge in self.listed),
        }
        if shape.vectors:
            self.facts = {}
        # The lightest arc for each way that an edge can be travelled.
        self.arcs = nx.DiGraph()
        self.arcs.add_nodes_from(self.nodes)
        for source, target, weight, _ in sorted(self.edges, key=lambda edge: -edge.weight):
            self.arcs.add_edge(source, target, weight=weight)
            if not shape.directed:
                self.arcs.add_edge(target, source, weight=weight)
        self.undirected = nx.Graph(self.arcs)

    def amount(self, units: int) -> Fraction:
        return Fraction(units, 10**self.shape.weight_decimals)

    def missing(self, *names: str) -> list[str]:
        return [name for name in dict.fromkeys(names) if name not in self.arcs]

    def walk(self, shown: list[str], table: Sequence[tuple], *, closed: bool, directed: bool = True) -> int:
        """Assert that the table is a simple path or cycle, and the witness its start. Returns its weight."""
        nodes = [node for (node,) in table]
        assert nodes and len(set(nodes)) == len(nodes) and set(nodes) <= set(self.nodes)
        assert shown == nodes[:MAX_WITNESS_NODES]
        graph = self.arcs if directed else self.undirected
        steps = list(nx.utils.pairwise(nodes, cyclic=closed))
        assert all(graph.has_edge(*step) for step in steps)
        return sum(graph.edges[step]["weight"] for step in steps)

    def reachable(self, source: str) -> set[str]:
        return nx.descendants(self.arcs, source) | {source} if source in self.arcs else set()

    def distances(self, source: str) -> dict[str, int] | None:
        """None if the source reaches a negative cycle."""
        if source not in self.arcs:
            return {}
        try:
            return nx.single_source_bellman_ford_path_length(
                self.arcs.subgraph(self.reachable(source)), source
            )
        except nx.NetworkXUnbounded:
            return None

    def in_id_order(self, values: dict[str, object]) -> list[tuple]:
        return [(node, values[node]) for node in self.nodes if node in values]
