"""Repairing a topological order. Ranks have gaps, so most new edges move one node or none.

An edge that does not rise is mended by pushing its target and what follows up, or by pulling its source and
what precedes down, whichever ends sooner. If either comes round to the edge's other end, that is a cycle.
"""

from collections.abc import Collection, Mapping
from heapq import heappop, heappush
from itertools import count
from typing import ClassVar

from streamverify_kafka.proofs.modes.incremental.labels import Budget, Labels, Refuted, trail
from streamverify_kafka.proofs.modes.incremental.live import Edge, LiveGraph

GAP, MIDDLE = 2**8, 2**32


class Ranks(Labels):
    """A node on no edge has rank 0."""

    defaults: ClassVar[Mapping[str, int]] = {"rank": 0}

    def repair(self, changed: Collection[Edge]) -> None:
        graph, rank = self.graph, self.columns["rank"]
        present = [edge for edge in changed if graph.is_present(edge)]
        for source, target, _ in present:
            if not rank[source]:
                self.put("rank", source, max((rank[target] or MIDDLE) - GAP, 1))
            if not rank[target]:
                self.put("rank", target, rank[source] + GAP)
        for source, target, _ in present:
            if source == target:
                raise Refuted([source])
            for most in (4**power for power in count(2)):
                if (
                    rank[source] < rank[target]
                    or self._shift(source, target, 1, most)
                    or self._shift(target, source, -1, most)
                ):
                    break
        for slot in {slot for edge in changed for slot in edge[:2] if not graph.degree[slot]}:
            self.put("rank", slot, 0)

    def _shift(self, fixed: int, start: int, way: int, most: int) -> bool:
        """Moves `start` just past `fixed`, unless that takes more steps than this.

        Only edges that rise are followed, and in the order of the old ranks, so each node is moved once.
        """
        graph, rank = self.graph, self.columns["rank"]
        moved, before, waiting = {start: way * rank[fixed] + 1}, {start: start}, [(way * rank[start], start)]
        while waiting:
            was, slot = heappop(waiting)
            if (most := most - graph.degree[slot]) < 0 or way * moved[slot] < 1:
                return False
            self.budget.spend(graph.degree[slot])
            for link, _ in graph.leaving(slot) if way > 0 else graph.entering(slot):
                other = link >> 1
                if other == fixed:
                    raise Refuted([*trail(before, slot), fixed][::way])
                if was < way * rank[other] and moved.get(other, way * rank[other]) <= moved[slot]:
                    if other not in moved:
                        heappush(waiting, (way * rank[other], other))
                    moved[other], before[other] = moved[slot] + 1, slot
        for slot, value in moved.items():
            self.put("rank", slot, way * value)
        return True

    @staticmethod
    def refute_near(graph: LiveGraph, start: int, budget: Budget) -> None:
        """Depth first."""
        way, places, ahead = [start], {start: 0}, [iter(graph.leaving(start))]
        while way:
            if (found := next(ahead[-1], None)) is None:
                places[way.pop()] = -1
                ahead.pop()
            elif (other := found[0] >> 1) not in places:
                budget.spend(graph.degree[other])
                places[other] = len(way)
                way.append(other)
                # An edge back into the way comes first, which keeps the cycle short.
                ahead.append(
                    iter(sorted(graph.leaving(other), key=lambda each: -places.get(each[0] >> 1, -1)))
                )
            elif places[other] >= 0:
                raise Refuted(way[places[other] :])
