"""The labels of one certificate, and what every repair of them shares."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from typing import Any, ClassVar

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.proofs.modes.incremental.live import LEAVES, Edge, LiveGraph, edge_at
from streamverify_kafka.proofs.parts.graph import Graph

NO_LINK = -1
Walks = Sequence[Sequence[int]]  # the slots along each, in the order of their tables


class TooMuch(Exception):
    """Solving afresh is cheaper, or is the only way."""


class Refuted(Exception):
    """No labels can exist, as these walks show."""

    def __init__(self, *walks: Sequence[int]) -> None:
        self.walks = walks


class Budget:
    """Of edges looked at."""

    def __init__(self, steps: int) -> None:
        self._steps = steps

    def spend(self, steps: int) -> None:
        self._steps -= steps + 1
        if self._steps < 0:
            raise TooMuch


class Labels(ABC):
    """Columns by slot. A repair writes through `put`, so that it can be told what changed, or be undone."""

    defaults: ClassVar[Mapping[str, int]]
    slot_columns: ClassVar[Sequence[str]] = ()  # those that name a node

    def __init__(self, graph: LiveGraph, params: Any) -> None:
        self.graph, self.params = graph, params
        self.columns = {name: array("q") for name in self.defaults}
        self.was: dict[tuple[str, int], int] = {}
        self.budget = Budget(0)

    def grow(self) -> None:
        for name, column in self.columns.items():
            column.extend(array("q", [self.defaults[name]]) * (len(self.graph) - len(column)))

    def fill(self, name: str, slots: Column, values: Column) -> None:
        self.grow()
        np.frombuffer(self.columns[name], np.int64)[slots] = values.astype(np.int64, copy=False)

    def put(self, name: str, slot: int, value: int) -> None:
        column = self.columns[name]
        self.was.setdefault((name, slot), column[slot])
        column[slot] = value

    def undo(self) -> None:
        for (name, slot), value in self.was.items():
            self.columns[name][slot] = value
        self.was.clear()

    def load(self, graph: Graph, nodes: Mapping[str, Column], edges: Mapping[str, Column]) -> None:
        """From a certificate's tables. `edges` has only the marks, and only for those that are present."""
        slots = self.graph.slots(graph.ids)
        for name in self.columns.keys() & nodes.keys():
            self.fill(name, slots, nodes[name])

    @abstractmethod
    def repair(self, changed: Collection[Edge]) -> None:
        """Raises `Refuted` or `TooMuch`. Every other present edge is as the labels need it."""

    def mark(self, edge: Edge) -> int:
        """In the forest, if there is one."""
        return 0

    def remarked(self) -> Iterator[Edge]:
        """The edges whose marks the repair may have changed."""
        return iter(())

    def walks(self) -> Walks:
        return ()

    @staticmethod
    def refute_near(graph: LiveGraph, start: int, budget: Budget) -> None:
        """Without labels, raises `Refuted` if a search from here soon finds the reason."""
        raise TooMuch


class Forested(Labels):
    """Each node has a link up to its parent, and that edge's weight."""

    defaults: ClassVar[Mapping[str, int]] = {
        "tree_depth": 0,
        "tree_children": 0,
        "up": NO_LINK,
        "up_weight": 0,
    }

    def __init__(self, graph: LiveGraph, params: Any) -> None:
        super().__init__(graph, params)
        self.depth, self.up, self.up_weight = (
            self.columns[name] for name in ("tree_depth", "up", "up_weight")
        )

    def load(self, graph: Graph, nodes: Mapping[str, Column], edges: Mapping[str, Column]) -> None:
        super().load(graph, nodes, edges)
        slots, marked = self.graph.slots(graph.ids), np.flatnonzero(edges["tree"])
        leaves, ends = edges["tree"][marked] < 0, (slots[graph.source[marked]], slots[graph.target[marked]])
        child, parent = np.where(leaves, *ends), np.where(leaves, *reversed(ends))
        self.fill("up", child, 2 * parent + leaves)
        self.fill("up_weight", child, graph.weight[marked])

    def hang(self, slot: int, link: int = NO_LINK, weight: int = 0) -> None:
        children = self.columns["tree_children"]
        for up, change in (self.up[slot], -1), (link, 1):
            if up != NO_LINK:
                self.put("tree_children", up >> 1, children[up >> 1] + change)
        self.put("up", slot, link)
        self.put("up_weight", slot, weight)
        self.put("tree_depth", slot, 0 if link == NO_LINK else self.depth[link >> 1] + 1)

    def loosen(
        self, changed: Collection[Edge], parents: Callable[[int], Iterator[tuple[int, int]]]
    ) -> list[int]:
        """Returns the nodes that have lost their way to a root, now each without a parent.

        A node keeps its whole subtree if one of its possible `parents` is as deep as the one that it lost.
        """
        graph, depth, loose = self.graph, self.depth, dict[int, None]()
        lost = (edge for edge in changed if self.mark(edge) and not graph.is_present(edge))
        orphans = [(abs(mark := self.mark(edge)), edge[mark > 0]) for edge in lost]
        heapify(orphans)
        while orphans:
            level, slot = heappop(orphans)
            if slot in loose:
                continue
            self.budget.spend(graph.degree[slot])
            fit = (
                each
                for each in parents(slot)
                if depth[each[0] >> 1] == level - 1 and each[0] >> 1 not in loose
            )
            if found := next(fit, None):
                self.hang(slot, *found)
                continue
            loose[slot] = None
            self.hang(slot)
            for child in {link >> 1 for link, _ in graph.links(slot) if self.up[link >> 1] >> 1 == slot}:
                heappush(orphans, (level + 1, child))
        return list(loose)

    def mark(self, edge: Edge) -> int:
        source, target, weight = edge
        if self.up[target] == 2 * source and self.up_weight[target] == weight:
            return self.depth[target]
        return -self.depth[source] * (
            self.up[source] == 2 * target + LEAVES and self.up_weight[source] == weight
        )

    def remarked(self) -> Iterator[Edge]:
        for name, slot in self.was:
            if name == "up":
                for link, weight in (
                    (self.was[name, slot], self.was["up_weight", slot]),
                    (self.up[slot], self.up_weight[slot]),
                ):
                    if link != NO_LINK:
                        yield edge_at(slot, link, weight)

    def way_to(self, slot: int) -> list[int]:
        """From its root."""
        way = [slot]
        while self.up[way[-1]] != NO_LINK:
            way.append(self.up[way[-1]] >> 1)
        return way[::-1]


def trail(before: Mapping[int, int], last: int) -> list[int]:
    """The way by which a search came here. Its start is before itself."""
    way = [last]
    while before[way[-1]] != way[-1]:
        way.append(before[way[-1]])
    return way[::-1]
