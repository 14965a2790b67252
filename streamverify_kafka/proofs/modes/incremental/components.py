"""Repairing a spanning forest. A component keeps its root, and a merge renames the smaller side."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import ClassVar

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.proofs.modes.incremental.labels import Forested
from streamverify_kafka.proofs.modes.incremental.live import LEAVES, Edge, opposite
from streamverify_kafka.proofs.parts.graph import Graph


class Components(Forested):
    defaults: ClassVar[Mapping[str, int]] = {**Forested.defaults, "root": 0, "size": 1}
    slot_columns = ("root",)

    def grow(self) -> None:
        root = self.columns["root"]
        root.extend(range(len(root), len(self.graph)))
        super().grow()

    def load(self, graph: Graph, nodes: Mapping[str, Column], edges: Mapping[str, Column]) -> None:
        super().load(graph, {**nodes, "root": self.graph.slots(np.asarray(nodes["root"]))}, edges)

    def repair(self, changed: Collection[Edge]) -> None:
        self._split(changed)
        root, size = self.columns["root"], self.columns["size"]
        for edge in changed:
            source, target, weight = edge
            if root[source] != root[target] and self.graph.is_present(edge):
                if size[root[source]] < size[root[target]]:
                    self._move(source, 2 * target + LEAVES, weight)
                else:
                    self._move(target, 2 * source, weight)

    def _split(self, changed: Collection[Edge]) -> None:
        """New edges between components are left for the merges."""
        root = self.columns["root"]

        def parents(slot: int) -> Iterator[tuple[int, int]]:
            return (each for each in self.graph.links(slot) if root[each[0] >> 1] == root[slot])

        order = self.loosen(changed, parents)
        loose = set(order)
        for slot in order:
            held = [each for each in parents(slot) if each[0] >> 1 not in loose] if slot in loose else []
            if held:
                self.hang(slot, *min(held, key=lambda each: self.depth[each[0] >> 1]))
                self._spread(slot, root[slot], loose.__contains__, loose.discard)
        for slot in order:
            if slot in loose:
                self._spread(slot, slot, loose.__contains__, loose.discard)

    def _move(self, slot: int, link: int, weight: int) -> None:
        self.hang(slot, link, weight)
        self._spread(slot, self.columns["root"][link >> 1], lambda other: True, lambda other: None)

    def _spread(self, start: int, new: int, free: Callable[[int], bool], take: Callable[[int], None]) -> None:
        """Gives this root to the start, and hangs below it all that is free and had the start's root."""
        root, size = self.columns["root"], self.columns["size"]
        old, waiting, count = root[start], deque([start]), 0
        take(start)
        self.put("root", start, new)
        while waiting:
            slot, count = waiting.popleft(), count + 1
            self.budget.spend(self.graph.degree[slot])
            for link, weight in self.graph.links(slot):
                if root[other := link >> 1] == old and free(other):
                    take(other)
                    self.put("root", other, new)
                    self.hang(other, opposite(slot, link), weight)
                    waiting.append(other)
        self.put("size", old, size[old] - count)
        self.put("size", new, size[new] + count)
