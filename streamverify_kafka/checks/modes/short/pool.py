"""A secret point's whole life: it is drawn, the stream is evaluated at it, and it is spent.

A prover who knows a point can prove anything, so none may be shown twice. Seeds stay in their pool, a pool
is moved and never copied, and the only way to a point's coordinates is `spend`, which removes it.
"""

import secrets
from collections.abc import Iterable
from typing import Self

from streamverify_kafka.checks.parts.ledger import Ledger
from streamverify_kafka.wire.points import Entries, Evaluation, Point


class Pool:
    def __init__(
        self, nodes: int | None = None, seeds: Iterable[bytes] = (), so_far: Evaluation | None = None
    ) -> None:
        self._nodes = nodes or 0
        self._evaluations = dict.fromkeys(seeds, so_far or Evaluation())
        self._points: dict[bytes, Point] = {}  # their tables are large, and are not moved

    @classmethod
    def drawn(cls, nodes: int | None, count: int) -> Self:
        return cls(nodes, [secrets.token_bytes(32) for _ in range(count)])

    def __len__(self) -> int:
        return len(self._evaluations)

    @property
    def stream(self) -> Evaluation:
        """At the point that is spent next. All but the value is the same at each."""
        return next(reversed(self._evaluations.values()))

    def evaluate(self, entries: Entries) -> list[Evaluation]:
        """For whoever keeps the sums elsewhere."""
        self._points = {
            seed: self._points.get(seed) or Point(seed, self._nodes) for seed in self._evaluations
        }
        return [point.evaluate(entries) for point in self._points.values()]

    def add(self, entries: Entries) -> None:
        for seed, added in zip(self._evaluations, self.evaluate(entries), strict=True):
            self._evaluations[seed] += added

    def take(self) -> "Pool":
        taken = Pool(self._nodes)
        taken._evaluations, self._evaluations, self._points = self._evaluations, {}, {}
        return taken

    def spend(self, ledger: Ledger) -> tuple[Point, Evaluation]:
        seed, stream = self._evaluations.popitem()
        point = self._points.pop(seed, None) or Point(seed, self._nodes)
        ledger.owe([*point.low, *point.high, *point.tag])
        return point, stream
