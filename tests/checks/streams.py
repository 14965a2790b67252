"""Families of small random streams, each with its own way of being awkward."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

from streamverify_kafka.wire.updates import MAX_DELTA, MAX_WEIGHT, Shape


@dataclass(frozen=True)
class Family:
    names: Sequence[str | int] = range(8)
    weights: Sequence[int] = range(1, 6)
    deltas: Sequence[int] = (1, 1, 1, 1, 2, 0, -1)
    most_updates: int = 16
    acyclic: bool = False
    decimals: int = 0
    nodes: int | None = None
    additive: bool = False
    distinct: bool = False  # every edge ends with a count of 0 or 1

    def shape(self, directed: bool) -> Shape:
        return Shape(directed, self.decimals, self.nodes, self.additive)

    def updates(self, random: Random) -> list[tuple]:
        names = random.sample(self.names, random.randint(2, len(self.names)))
        updates: list[tuple] = []
        for _ in range(random.randint(0, self.most_updates)):
            if updates and random.random() < 0.2:
                *edge, delta = random.choice(updates)
                updates.append((*edge, random.choice([-delta, -1])))
                continue
            ends = random.sample(names, 2)
            if self.acyclic:
                ends.sort(key=names.index)
            elif random.random() < 0.05:
                ends[1] = ends[0]
            updates.append((*ends, random.choice(self.weights), random.choice(self.deltas)))
        return _once_each(updates) if self.distinct else updates


def _once_each(updates: list[tuple]) -> list[tuple]:
    """An edge with a delta of -1 is inserted as well. No two remain that differ only in direction."""
    edges = {(frozenset(update[:2]), update[2]): update for update in updates}.values()
    return [(*edge[:3], 1) for edge in edges] + [edge for edge in edges if edge[3] == -1]


FAMILIES = {
    "plain": Family(),
    "empty": Family(most_updates=0),
    "all deleted": Family(deltas=[-1], most_updates=3),
    "dense": Family(names=range(5), most_updates=40, deltas=[1, 1, -1, MAX_DELTA]),
    "sparse": Family(names=range(24), most_updates=24),
    "zero weights": Family(weights=[0, 0, 0, 1]),
    "negative weights": Family(weights=range(-3, 9)),
    "acyclic": Family(weights=range(-9, 9), acyclic=True),
    "near 2^53": Family(weights=[1, 2**53 - 1, 2**53, 2**53 + 1, 2**50 + 1]),
    "near 2^62": Family(weights=[0, 1, MAX_WEIGHT, MAX_WEIGHT - 1, 2**61]),
    "near -2^62": Family(weights=[1, MAX_WEIGHT, -MAX_WEIGHT, 2**61, -(2**61)], most_updates=8),
    "text names": Family(names=["a", "b", "é🙂", "007", "-7", "7", 0, 2**63 - 1, str(2**63), "x" * 1024]),
    "decimals": Family(weights=[-1, 10, 250, 999, 1000, 1001], decimals=3),
    "fixed nodes": Family(nodes=10),
    "fixed nodes, no edge": Family(nodes=3, most_updates=0),
    "additive": Family(names=range(5), weights=range(-2, 9), additive=True),
    "additive near 2^62": Family(range(4), [1, 2**61 - 1, 2**61], [1, 1, -1], additive=True),
}

_DISTINCT = Family(nodes=10, distinct=True, deltas=(1, 1, 1, 1, -1))
# Streams that allow a short proof.
SHORT_FAMILIES = {
    "tiny": replace(_DISTINCT, names=range(3), nodes=3, weights=[1, 2], most_updates=4),
    "unweighted": replace(_DISTINCT, names=range(8), nodes=8, weights=[1], most_updates=30),
    "weighted": replace(_DISTINCT, weights=[0, 1, 2, 7, 250], decimals=2),
    "acyclic, signed": replace(_DISTINCT, weights=range(-9, 9), acyclic=True),
    "signed": replace(_DISTINCT, weights=range(-1, 9), most_updates=8),
    "near 2^48": replace(_DISTINCT, weights=[1, 2**48 - 1, 2**48], most_updates=8),
    "no edge": replace(_DISTINCT, nodes=1, most_updates=0),
}
