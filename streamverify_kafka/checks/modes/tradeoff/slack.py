"""No edge is forbidden: the arcs that leave each node, counted by how much room the rule leaves them.

The bank of arcs has a term a(source) * block^b * weight^w for each arc, in the lane of its target. While the
node table passes, the verifier makes a second bank with each node's share of the inequality as its exponents.
In their product, a term with no shift pairs an arc with its own target, and so holds the whole inequality but
for the source's share. Every count is 0 or 1 by then, so such terms cannot cancel, and the prover must list
each. It repeats the source's share, which two balances tie to the node table, and the verifier applies the
rule. The shifted terms are listed apart: an error in them cannot make up for a missing term with no shift.

The verifier knows no bound on the weights, so no number is large enough to stand for `far`. A share is
therefore a pair: `near`, which the weight is added to, and `far`, which outweighs it unless it sums to 0.
An inequality without the weight lies in `far` alone.
"""

from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask, Wide
from streamverify_kafka.checks.modes.tradeoff.mode import MOST_TERMS, TERMS
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.forbidden import FAR, Forbidden, Side
from streamverify_kafka.wire.banks import Bank, Folding, cells_of, lane_count
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, NODE, POSITIVE, SHIFT, Range, Rows, Table
from streamverify_kafka.wire.updates import MAX_WEIGHT

# A weight, two shares and a limit add up without wrapping.
_SHARE = Range(-4 * FAR, 4 * FAR)
_TERM = {
    "source": NODE,
    "near": Range(_SHARE.least - MAX_WEIGHT, _SHARE.most + MAX_WEIGHT),
    "far": _SHARE,
    "coefficient": POSITIVE,
}
_SOURCE = {"source": NODE, "source_near": _SHARE, "source_far": _SHARE}
SOURCES = Table("sources", {**_SOURCE, "terms": COUNT})
UNSHIFTED = Table(TERMS, {**_SOURCE, **_TERM})
SHIFTED = Table(TERMS, {**_TERM, "shift": SHIFT})

SHARES = Balance("shares", "the sources and the node table disagree about a node")
REPEATS = Balance("repeated shares", "a term and the sources disagree about a node")


class Inequality:
    """A rule about arcs with one inequality, in which the weight has a factor of 0 or 1."""

    def __init__(self, rule: Forbidden) -> None:
        if not rule.arcs or len(rule.all_of) != 1 or rule.all_of[0].weight not in (0, 1):
            raise RuntimeError("this rule has no tradeoff form")
        self._rule, self._below = rule, rule.all_of[0]

    def of_sources(self, nodes: Any) -> tuple[Ints, Ints]:
        return self._shares(self._rule.source, self._below.source, nodes)

    def of_targets(self, nodes: Any) -> tuple[Ints, Ints]:
        return self._shares(self._rule.target, self._below.target, nodes)

    def _shares(self, side: Side, factor: int, nodes: Any) -> tuple[Ints, Ints]:
        label = side.of(nodes)
        if not self._below.weight:
            return np.zeros_like(label), factor * label
        far = np.maximum(label // FAR, 0)
        return factor * (label - far * FAR), factor * far

    def holds(self, near: Ints, far: Ints) -> Mask:
        """Given the sums of both ends' shares, and in `near` the weight too."""
        if not self._below.weight:
            return far < self._below.limit
        return np.where(far == 0, near < self._below.limit, far < 0)


class Slack:
    """One rule. Unlike a short proof, this allows no forbidden edge even among the listed ones."""

    def __init__(self, annotation: Annotation, rule: Forbidden, number: int) -> None:
        self._annotation, self._inequality, self._number = annotation, Inequality(rule), number
        self._targets = Folding(annotation.residues, annotation.shape, -1)

    def see_nodes(self, nodes: Rows) -> None:
        near, far = self._inequality.of_targets(nodes)
        self._targets.add(nodes.id, weight=-near, far=-far)  # only the block is to be mirrored
        self._annotation.add(SHARES, self._numbered(nodes.id, *self._inequality.of_sources(nodes)))

    async def finish(self) -> None:
        annotation, residues = self._annotation, self._annotation.residues
        nodes, arcs = annotation.shape.nodes or 0, 2 * annotation.sketch.updates
        async for sources in annotation.rows(SOURCES, nodes):
            shares = self._numbered(sources.source, sources.source_near, sources.source_far)
            annotation.remove(SHARES, shares)
            annotation.add(REPEATS, shares, sources.terms)

        rest = residues.total(
            cells_of(annotation.sketch.lanes, Bank.ARCS, annotation.shape), self._targets.cells
        )
        async for terms in annotation.rows(UNSHIFTED, min(arcs, MOST_TERMS)):
            annotation.remove(REPEATS, self._numbered(terms.source, terms.source_near, terms.source_far))
            forbidden = self._inequality.holds(terms.near + terms.source_near, terms.far + terms.source_far)
            require(~forbidden, "a term shows an edge that breaks the certificate")
            rest -= self._value(terms)
        in_a_lane = -(-nodes // lane_count(annotation.shape))
        async for terms in annotation.rows(SHIFTED, min(arcs * in_a_lane, MOST_TERMS)):
            require(terms.shift != 0, "an edge's own term is listed among the shifted ones")
            rest -= self._value(terms, residues.powers("block", terms.shift))
        require(
            annotation.ledger.vanishes(rest, polynomial=True), "the listed terms are not those of the arcs"
        )

    def _numbered(self, *columns: Column) -> list[Column]:
        """All rules use the same balances, and one's shares must not pass for another's."""
        return [np.full(len(columns[0]), self._number), *columns]

    def _value(self, terms: Rows, *factors: Wide) -> int:
        residues = self._annotation.residues
        return residues.total(
            residues.weights(Bank.ARCS, terms.source),
            residues.powers("weight", terms.near),
            residues.powers("far", terms.far),
            terms.coefficient,
            *factors,
        )
