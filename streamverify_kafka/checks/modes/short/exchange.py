"""The last step of a short proof about a graph: every claim about the stream, checked at one secret point.

Each claim is an inner product of the stream's table E with another table:

- with E itself, it is the sum of the counts. As c * c > c for any other integer, every count is then 0 or
  1: no edge is repeated or over-deleted. The stream's mass is small enough that neither side wraps.
- with the table of the listed edges, which are distinct, it is their number. So each is in the graph.
- with a table that earlier rounds have left a claim about.

One random combination of them all is false if any is, except with probability 1 / P. A sum-check reduces
it to E and the other tables at the secret point, all of which the verifier has evaluated for itself.
"""

from collections.abc import Sequence

import numpy as np

from streamverify_kafka.algebra.field import P, Pair, divide, extend
from streamverify_kafka.checks.modes.short.pool import Pool
from streamverify_kafka.checks.modes.short.sumcheck import sum_check
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.wire.points import TAG_BITS, Entries, Evaluation, tags_of
from streamverify_kafka.wire.rejection import require

MAX_MASS = 2**30


class Exchange:
    def __init__(self, annotation: Annotation, pool: Pool) -> None:
        self.annotation, self.ledger = annotation, annotation.ledger
        self.point, self.stream = pool.spend(self.ledger)
        self._listed = Evaluation()
        self._claims: list[tuple[int, int]] = []

    def list_edges(self, edges: Edges) -> None:
        tags, once = tags_of(edges.weight, edges.reversed), np.ones(len(edges), np.int64)
        self._listed += self.point.evaluate(Entries(edges.low_id, edges.high_id, tags, once))

    def claim(self, value: int, tag: Sequence[Pair], ends: int) -> None:
        """The prover says that `value` is the inner product of E with f(tag) * g(low, high).

        f is the product of `tag`, one pair for each varying bit, and `ends` is g at the secret point.
        """
        self._claims.append((value, extend(tag, self._tag_point()) * ends))

    def _tag_point(self) -> list[int]:
        return [self.point.tag[bit] for bit in self.stream.tags.varying]

    async def finish(self) -> None:
        # Bits that no tag differs in are divided out. A listed edge that differs in one is thereby weighted
        # by a ratio of coordinates that are never shown, which the ledger is charged for.
        fixed = self.stream.tags.fixed_factor(self.point.tag)
        self.ledger.enter(self.point.tag, TAG_BITS)
        stream, listed = divide(self.stream.value, fixed), divide(self._listed.value, fixed)
        claims = [(self.stream.net, stream), (self._listed.net, listed), *self._claims]
        mix = self.ledger.coins("mix", len(claims))
        self.ledger.challenge(mix, degree=1)
        claimed, other = (
            sum(weight * claim[part] for weight, claim in zip(mix, claims, strict=True)) for part in (0, 1)
        )
        last = await sum_check(
            self.annotation, claimed, 2, self._tag_point(), self.point.high, self.point.low
        )
        require(last == stream * other % P, "the last round does not match the stream")
        self.annotation.tied = True
