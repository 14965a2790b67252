"""Families of small random streams, each with its own way of being awkward."""

from collections.abc import Sequence
from dataclasses import dataclass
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
        return updates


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
