"""Repairing distances, after Ramalingam and Reps: first find what has lost its path, then relax outward.

With negative weights, a node that would become its own ancestor shows a negative cycle.
"""

from collections.abc import Collection, Iterator, Mapping
from heapq import heappop, heappush
from typing import Any, ClassVar

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.distances import TREE
from streamverify_kafka.proofs.modes.incremental.labels import Forested, Refuted, TooMuch, Walks
from streamverify_kafka.proofs.modes.incremental.live import LEAVES, Edge, LiveGraph, opposite
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, mark_forest, search
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import MAX_WEIGHT


class Distances(Forested):
    defaults: ClassVar[Mapping[str, int]] = {**Forested.defaults, "reached": 0, "distance": 0}
    weighted = True

    def __init__(self, graph: LiveGraph, params: Any) -> None:
        super().__init__(graph, params)
        self.reached, self.distance = self.columns["reached"], self.columns["distance"]
        self.source = graph.slot(node_id(params.source))
        self.grow()
        self.reached[self.source] = 1  # even while it is on no edge, and so has no row
        self._waiting: list[tuple[int, int]] = []

    def repair(self, changed: Collection[Edge]) -> None:
        graph, reached, distance = self.graph, self.reached, self.distance

        def parents(slot: int) -> Iterator[tuple[int, int]]:
            for link, weight in graph.entering(slot):
                if reached[link >> 1] and distance[link >> 1] + self._length(weight) == distance[slot]:
                    yield link, weight

        loose, self._waiting = self.loosen(changed, parents), []
        for slot in loose:
            self.put("reached", slot, 0)
            self.put("distance", slot, 0)
        for slot in loose:
            for link, weight in graph.entering(slot):
                self._relax(slot, link, weight)
        for edge in changed:
            if graph.is_present(edge):
                self._relax(edge[1], 2 * edge[0], edge[2])
                if not graph.shape.directed:
                    self._relax(edge[0], 2 * edge[1] + LEAVES, edge[2])
        while self._waiting:
            found, slot = heappop(self._waiting)
            if found == distance[slot]:
                self.budget.spend(graph.degree[slot])
                for link, weight in graph.leaving(slot):
                    self._relax(link >> 1, opposite(slot, link), weight)

    def _length(self, weight: int) -> int:
        return weight if self.weighted else 1

    def _relax(self, slot: int, link: int, weight: int) -> None:
        parent = link >> 1
        offered = self.distance[parent] + (weight if self.weighted else 1)
        if not self.reached[parent] or (self.reached[slot] and offered >= self.distance[slot]):
            return
        if self.weighted and self.graph.has_had_negative:
            way = self.way_to(parent)
            self.budget.spend(len(way))
            if slot in way:
                raise Refuted(way[: way.index(slot) + 1], way[way.index(slot) :])
        if abs(offered) > MAX_WEIGHT:
            raise TooMuch
        self.put("reached", slot, 1)
        self.put("distance", slot, offered)
        self.hang(slot, link, weight)
        heappush(self._waiting, (offered, slot))


class Hops(Distances):
    weighted = False


class Path(Distances):
    """Its tables have no tree, so one is found among the tight edges."""

    def load(self, graph: Graph, nodes: Mapping[str, Column], edges: Mapping[str, Column]) -> None:
        distance, reached = nodes["distance"], nodes["reached"] != 0
        gain, both = (
            distance[graph.target] - distance[graph.source],
            reached[graph.source] & reached[graph.target],
        )
        along, against = (
            both & (gain == graph.weight),
            both & (-gain == graph.weight) & (not graph.shape.directed),
        )
        tails = np.concatenate([graph.source[along], graph.target[against]])
        heads = np.concatenate([graph.target[along], graph.source[against]])
        roots = np.flatnonzero(graph.ids == node_id(self.params.source))
        parent = (
            search(graph.nodes, tails, heads, roots, directed=True)
            if len(roots)
            else np.full(graph.nodes, NO_PARENT)
        )
        tree = mark_forest(TREE, graph, parent)
        super().load(graph, {**nodes, **tree.nodes}, {name: marks[:] for name, marks in tree.edges.items()})

    def walks(self) -> Walks:
        target = self.graph.slot(node_id(self.params.target))
        self.grow()
        return [self.way_to(target) if self.reached[target] and self.graph.has_row(target) else []]
