"""A lower bound on the weight of every spanning forest, from a few rising weight thresholds.

For each threshold every node has a part, and an edge lighter than the threshold stays inside one. Nodes
that are their own part therefore lie in different components of the lighter edges. If there are c of them,
a spanning forest of k trees needs at least c - k edges that reach the threshold. At the first threshold a
node's part is its id, so every edge but a loop reaches that one.

Charge each of a forest's edges the first threshold, and the step up to each further one that it reaches.
No edge is charged more than it weighs, and no step is negative, so the least charges are a lower bound.
"""

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.wire.points import LIMIT
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import NODE, Range, Rows, Table

MAX_THRESHOLDS = 32
THRESHOLDS = Table("thresholds", {"weight": Range(1 - LIMIT, LIMIT - 1)})


class Thresholds:
    """For a replay with these `labels` and `forbidden` edges: add each chunk, then ask for the `bound`."""

    def __init__(self, weights: Sequence[int]) -> None:
        self.weights = weights
        self.labels = {f"part_{number}": NODE for number in range(1, len(weights))}
        self._names = ["id", *self.labels]
        self._parts = [0] * len(weights)

    @classmethod
    async def read(cls, annotation: Annotation) -> "Thresholds":
        weights: list[int] = []
        async for rows in annotation.rows(THRESHOLDS, MAX_THRESHOLDS):
            weights += rows.weight.tolist()
        rising = all(lower < higher for lower, higher in pairwise(weights))
        require(bool(weights) and rising, "the thresholds are missing or do not rise")
        return cls(weights)

    @property
    def forbidden(self) -> list[Forbidden]:
        rules = []
        for name, weight in zip(self._names, self.weights, strict=True):
            part, light = Side(attrgetter(name)), Below(weight=1, limit=weight)
            for sign in (1,) if name == "id" else (1, -1):  # the lower end never has the greater id
                rules.append(Forbidden(part, part, [light, Below(source=sign, target=-sign)], arcs=False))
        return rules

    def add_nodes(self, nodes: Rows) -> None:
        for number, name in enumerate(self._names):
            self._parts[number] += int(np.count_nonzero(nodes[name] == nodes.id))

    def add_edges(self, edges: Edges) -> None:
        for name, weight in zip(self._names, self.weights, strict=True):
            inside = edges.rows[f"low_{name}"] == edges.rows[f"high_{name}"]
            require(inside | (edges.weight >= weight), "an edge below a threshold joins two of its parts")

    def bound(self, trees: int) -> int:
        steps = (higher - lower for lower, higher in pairwise([0, *self.weights]))
        return sum(step * (parts - trees) for step, parts in zip(steps, self._parts, strict=True))
