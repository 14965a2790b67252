"""A certificate on a few listed edges, with the banks vouching for the rest.

Multiplied lane by lane, two banks of edges give one term for each two edges of a lane. Its exponents are
the differences of their blocks, weights and directions, so it is constant only if they are the same edge.
The verifier knows what the constant term must be, and the prover lists the others. An error in those is an
error in another coefficient of the same polynomial, so it cannot make up for one in the constant term.

Counts. The stream times its mirror image has the sum of the squared counts as its constant term. That is
the sum of the counts only if each is 0 or 1. The other terms come in mirrored pairs, so one of each is
listed. Listed coefficients are positive and cannot cancel, so a listed term with no shift is a true one,
and shows two edges between the same nodes.

Listed edges. The stream times their mirror image has the sum of their true counts as its constant term.
Each is at most 1 and each listed count at least 1, so the two sums agree only if all are 1. The replay
lists no spelling twice; an undirected edge that is spelt as reversed is in no bank; and the replay's
balance ties each end to a node, so no id is large enough to stand for another pair's position.

That no edge is forbidden is shown in `slack`.
"""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from typing import Any

from streamverify_kafka.algebra.columns import exact_sum
from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.mode import Check
from streamverify_kafka.checks.modes.excerpt import Excerpt
from streamverify_kafka.checks.modes.tradeoff.mode import MOST_TERMS, TERMS, Tradeoff
from streamverify_kafka.checks.modes.tradeoff.slack import Slack
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forbidden import Forbidden
from streamverify_kafka.wire.banks import Bank, Folding, cells_of, pair_positions
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import POSITIVE, SHIFT, Range, Rows, Table

_DIFFERENCES = {"shift": SHIFT, "weight": SHIFT, "direction": Range(-1, 1), "coefficient": POSITIVE}
EDGE_PAIRS = Table(TERMS, _DIFFERENCES)
LISTED_PAIRS = Table(TERMS, _DIFFERENCES)


@dataclass(frozen=True)
class Counts:
    parallel: bool  # two edges join the same nodes, with another weight or the other way round
    negative: int  # edges whose weight is below 0


class Unlisted(Excerpt):
    def __init__(self, annotation: Annotation) -> None:
        self._annotation = annotation
        net = annotation.sketch.lanes.totals[0]
        self.net = net if 2 * net < PRIME else net - PRIME
        self._mirrored = Folding(annotation.residues, annotation.shape, -1)
        self._listed = self._listed_counts = 0
        self._slacks: list[Slack] | None = None

    def begin(self, forbidden: Sequence[Forbidden] | None) -> None:
        if self._slacks is not None or forbidden is None:
            raise RuntimeError("a tradeoff proof reads one replay, which must say what it forbids")
        self._slacks = [Slack(self._annotation, rule, number) for number, rule in enumerate(forbidden)]

    def see_nodes(self, nodes: Rows) -> None:
        for slack in self._slacks or ():
            slack.see_nodes(nodes)

    def see_edges(self, edges: Edges) -> None:
        positions = pair_positions(edges.low_id, edges.high_id, self._annotation.shape)
        self._mirrored.add(positions, weight=edges.weight, direction=edges.reversed)
        self._listed += len(edges)
        self._listed_counts += exact_sum(edges.count)

    async def finish(self) -> Counts:
        annotation = self._annotation
        parallel = await self._check_counts()
        if self._listed:
            await self._check_listed()
        for slack in self._slacks or ():
            await slack.finish()
        annotation.tied = True
        return Counts(parallel, annotation.sketch.lanes.totals[1])

    async def _check_counts(self) -> bool:
        """Returns whether there are parallel edges."""
        annotation, residues = self._annotation, self._annotation.residues
        banks = (
            cells_of(annotation.sketch.lanes, bank, annotation.shape)
            for bank in (Bank.EDGES, Bank.MIRRORED_EDGES)
        )
        constant, parallel = residues.total(*banks), False
        async for terms in self._terms(EDGE_PAIRS, annotation.sketch.updates // 2):
            constant -= self._value(terms, 1) + self._value(terms, -1)
            parallel |= bool((terms.shift == 0).any())
        require(
            annotation.ledger.vanishes(constant - self.net, polynomial=True),
            "the lanes do not show counts of 0 or 1",
        )
        return parallel

    async def _check_listed(self) -> None:
        annotation, residues = self._annotation, self._annotation.residues
        stream = cells_of(annotation.sketch.lanes, Bank.EDGES, annotation.shape)
        constant = residues.total(stream, self._mirrored.cells)
        async for terms in self._terms(LISTED_PAIRS, self._listed):
            constant -= self._value(terms, 1)
        require(
            annotation.ledger.vanishes(constant - self._listed_counts, polynomial=True),
            "the lanes lack a listed edge",
        )

    async def _terms(self, table: Table, for_each_update: int) -> AsyncIterator[Rows]:
        annotation = self._annotation
        at_most = min(annotation.sketch.updates * for_each_update, MOST_TERMS)
        async for terms in annotation.rows(table, at_most):
            require((terms.shift | terms.weight | terms.direction) != 0, "a listed term is the constant one")
            yield terms

    def _value(self, terms: Rows, sign: int) -> int:
        residues = self._annotation.residues
        return residues.total(
            residues.powers("block", sign * terms.shift),
            residues.powers("weight", sign * terms.weight),
            residues.powers("direction", sign * terms.direction),
            terms.coefficient,
        )


def against_lanes(check: Check) -> Tradeoff:
    """For a check that reads a replay, which is then an `Excerpt`."""

    async def tradeoff_check(annotation: Annotation, params: Any) -> Answer:
        unlisted = annotation.source = Unlisted(annotation)
        answer = await check(annotation, params)
        await unlisted.finish()
        return answer

    return Tradeoff(tradeoff_check)
