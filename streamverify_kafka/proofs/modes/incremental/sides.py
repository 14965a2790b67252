"""Repairing two sides. An edge that stays on one side is mended by turning over the smaller part at its ends.

The parts are searched in turns, over edges that cross. If the searches meet, that is an odd cycle.
"""

from collections import deque
from collections.abc import Collection, Mapping
from typing import ClassVar

from streamverify_kafka.proofs.modes.incremental.labels import Budget, Labels, Refuted, trail
from streamverify_kafka.proofs.modes.incremental.live import Edge, LiveGraph


class Sides(Labels):
    defaults: ClassVar[Mapping[str, int]] = {"side": 0}

    def repair(self, changed: Collection[Edge]) -> None:
        graph, side = self.graph, self.columns["side"]
        for edge in changed:
            if side[edge[0]] == side[edge[1]] and graph.is_present(edge):
                for slot in self._smaller_part(*edge[:2]):
                    self.put("side", slot, 1 - side[slot])
        for slot in {slot for edge in changed for slot in edge[:2] if not graph.degree[slot]}:
            self.put("side", slot, 0)

    def _smaller_part(self, *ends: int) -> Collection[int]:
        if ends[0] == ends[1]:
            raise Refuted(ends[:1])
        graph, side, work = self.graph, self.columns["side"], [0, 0]
        parts, waiting = [{end: end} for end in ends], [deque([end]) for end in ends]
        while all(waiting):
            turn = min((0, 1), key=lambda each: work[each] + graph.degree[waiting[each][0]])
            slot = waiting[turn].popleft()
            work[turn] += graph.degree[slot]
            self.budget.spend(graph.degree[slot])
            for other in (link >> 1 for link, _ in graph.links(slot)):
                if side[other] != side[slot] and other not in parts[turn]:
                    if other in parts[1 - turn]:
                        raise Refuted(trail(parts[turn], slot) + trail(parts[1 - turn], other)[::-1])
                    parts[turn][other] = slot
                    waiting[turn].append(other)
        return parts[1] if waiting[0] else parts[0]

    @staticmethod
    def refute_near(graph: LiveGraph, start: int, budget: Budget) -> None:
        """Breadth first, until an edge joins two nodes that are equally deep."""
        before, depth, waiting = {start: start}, {start: 0}, deque([start])
        while waiting:
            slot = waiting.popleft()
            budget.spend(graph.degree[slot])
            for other in (link >> 1 for link, _ in graph.links(slot)):
                if other not in before:
                    before[other], depth[other] = slot, depth[slot] + 1
                    waiting.append(other)
                elif depth[other] == depth[slot]:
                    down, up = trail(before, slot), trail(before, other)
                    shared = sum(a == b for a, b in zip(down, up, strict=True))
                    raise Refuted(down[shared - 1 :] + up[shared:][::-1])
