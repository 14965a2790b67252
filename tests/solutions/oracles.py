"""For each kind, by networkx or brute force: a right solution, and whether given rows are right."""

from collections import Counter, defaultdict
from random import Random

import networkx as nx

from tests.checks.truth import Truth


class Labels:
    def __init__(self, truth: Truth, strong: bool) -> None:
        found = (
            nx.strongly_connected_components(truth.arcs)
            if strong
            else nx.connected_components(truth.undirected)
        )
        self.parts, self.truth = set(map(frozenset, found)), truth

    def solution(self, random: Random) -> list[tuple]:
        labels = random.sample([*range(30), *"abcdefgh", "1.0", "007"], len(self.parts))
        return [
            (node, label)
            for part, label in zip(sorted(map(sorted, self.parts)), labels, strict=True)
            for node in part
        ]

    def is_right(self, rows: list[tuple]) -> bool:
        classes = defaultdict(set)
        for node, label in rows:
            classes[label].add(node)
        return len(rows) == len(self.truth.nodes) and set(map(frozenset, classes.values())) == self.parts


class Distances:
    def __init__(self, truth: Truth, source: str, hops: bool) -> None:
        self.truth = truth
        if hops:
            self.true = nx.shortest_path_length(truth.arcs, source) if source in truth.arcs else {}
        else:
            self.true = truth.distances(source)

    def solution(self, random: Random) -> list[tuple]:
        true = self.true or {}
        return [(node, true.get(node)) for node in self.truth.nodes if node in true or random.random() < 0.5]

    def is_right(self, rows: list[tuple]) -> bool:
        once = len(dict(rows)) == len(rows) and dict(rows).keys() <= set(self.truth.nodes)
        return once and {node: value for node, value in rows if value is not None} == self.true


class Matching:
    def __init__(self, truth: Truth, weighted: bool) -> None:
        self.graph = nx.Graph()
        for source, target, weight, _ in sorted(truth.edges, key=lambda edge: edge.weight):
            if source != target:
                self.graph.add_edge(source, target, weight=weight if weighted else 1)
        self.best = sorted(nx.max_weight_matching(self.graph))

    def solution(self, random: Random) -> list[tuple]:
        return [tuple(random.sample(pair, 2)) for pair in self.best]

    def _weight(self, rows: list[tuple]) -> int:
        return sum(self.graph.edges[pair]["weight"] for pair in rows)

    def is_right(self, rows: list[tuple]) -> bool:
        apart = len({node for pair in rows for node in pair}) == 2 * len(rows)
        edges = all(self.graph.has_edge(*pair) for pair in rows)
        return apart and edges and self._weight(rows) == self._weight(self.best)


class Assignment:
    """Of a directed graph, whose sources and targets are the two sides."""

    def __init__(self, truth: Truth) -> None:
        self.arcs = truth.arcs
        self.sides = [sorted({edge[end] for edge in truth.edges}) for end in (0, 1)]
        sides = nx.Graph()
        for source, target, weight in self.arcs.edges(data="weight"):
            sides.add_edge((0, source), (1, target), weight=-weight)
        matched = map(sorted, nx.max_weight_matching(sides, maxcardinality=True))
        self.best = sorted((source, target) for (_, source), (_, target) in matched)

    def solution(self, random: Random) -> list[tuple]:
        return list(self.best)

    def _weight(self, rows: list[tuple]) -> int:
        return sum(self.arcs.edges[pair]["weight"] for pair in rows)

    def is_right(self, rows: list[tuple]) -> bool:
        perfect = [sorted(pair[end] for pair in rows) for end in (0, 1)] == self.sides
        edges = all(self.arcs.has_edge(*pair) for pair in rows)
        return perfect and edges and self._weight(rows) == self._weight(self.best)


class Flow:
    def __init__(self, truth: Truth, source: str, target: str) -> None:
        self.directed, self.ends = truth.shape.directed, (source, target)
        self.graph = nx.DiGraph() if self.directed else nx.Graph()
        self.graph.add_nodes_from(self.ends)
        for start, end, weight, count in truth.edges:
            before = self.graph.get_edge_data(start, end, {"capacity": 0})["capacity"]
            self.graph.add_edge(start, end, capacity=before + weight * (1 if truth.shape.additive else count))
        self.value, self.flows = nx.maximum_flow(self.graph, *self.ends)

    def solution(self, random: Random) -> list[tuple]:
        rows = []
        for start, flows in self.flows.items():
            for end, flow in flows.items():
                share = random.randint(0, flow)
                rows += [
                    (start, end, part) for part in (share, flow - share) if part or random.random() < 0.3
                ]
        return rows

    def is_right(self, rows: list[tuple]) -> bool:
        flows, gained = Counter(), Counter()
        for start, end, flow in rows:
            if not self.graph.has_edge(start, end):
                return False
            flows[start, end] += flow
            if not self.directed and start != end:
                flows[end, start] -= flow
            gained[start] -= flow
            gained[end] += flow
        within = all(
            abs(flow) <= self.graph.edges[pair]["capacity"]
            and (flow >= 0 or not self.directed)
            and (flow == 0 or pair[0] != pair[1])
            for pair, flow in flows.items()
        )
        conserved = not any(gain for node, gain in gained.items() if node not in self.ends)
        return within and conserved and gained[self.ends[1]] == self.value


ORACLES = {
    "components": lambda truth, params: Labels(truth, strong=False),
    "strong_components": lambda truth, params: Labels(truth, strong=True),
    "bfs": lambda truth, params: Distances(truth, params["source"], hops=True),
    "shortest_paths": lambda truth, params: Distances(truth, params["source"], hops=False),
    "max_matching": lambda truth, params: Matching(truth, weighted=False),
    "max_weight_matching": lambda truth, params: Matching(truth, weighted=True),
    "assignment": lambda truth, params: Assignment(truth),
    "max_flow": lambda truth, params: Flow(truth, params["source"], params["target"]),
}
