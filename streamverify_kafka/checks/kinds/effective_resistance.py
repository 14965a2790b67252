"""The resistance between two nodes, when every edge conducts both ways.

The prover names a current and lists potentials, and `linear.graph` proves their image under the Laplacian
L, whose conductances are not negative. Let p be the potentials divided by the current, b be 1 at the source
and -1 at the target, and r = b - Lp be the current that leaks at each node.

Lp adds up to 0 over each conducting component. Were the two nodes in different ones, r would add up to 1
over one and -1 over the other, so |r|, the sum of its magnitudes, being below 1 shows that they are in the
same. Then r adds up to 0 over each, and with L+ for the pseudoinverse,

    R = b'L+b = 2b'p - p'Lp + r'L+r.

The last term is the least energy of a flow that carries r, so it is not negative. Along a spanning forest
such a flow has fewer than n edges, each with at most |r|/2, so the term is at most n|r|^2 / 4c, where c is
the least conductance that an edge can have and still conduct. That gives both bounds.

With a current of 0 and Lp = 0, p'Lp = 0, so p is equal across every conducting edge. If it differs at the
two nodes, no path joins them.

Weights that are resistances give conductances that are rounded down. That can only raise R, and by no
greater a factor than the worst rounding, for which the lower bound allows.

The verifier sees for itself a missing node and, in a replay, a weight that does not apply.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from streamverify_kafka.algebra.columns import Ints, Mask, Wide
from streamverify_kafka.checks.modes.tradeoff.mode import Tradeoff
from streamverify_kafka.checks.modes.tradeoff.products import BankedGraphProduct
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Witness
from streamverify_kafka.checks.parts.linear.graph import (
    GraphProduct,
    PositiveTolerance,
    default_tolerance,
    rounded,
    shown_tolerance,
)
from streamverify_kafka.checks.query import Query, SourceToTarget
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import WIDE, Range, Table
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape

CURRENT = Table("current", {"current": Range(0, WIDE.most)})
# What stands for 1 in 1 / weight. A resistance is below 2^126, so the rounding stays under 10^-46.
RECIPROCAL = 2**344
# However loose the tolerance, the error is at most this share of the value, which is thus never rounded to 0.
LOOSEST_SHARE = Fraction(1, 1000)
_UNFIT = {
    "conductance": "an edge has a negative conductance",
    "resistance": "an edge has a resistance of 0 or less",
}


class Circuit(SourceToTarget):
    weights: Literal["conductance", "resistance"] = "conductance"
    tolerance: PositiveTolerance | None = None

    @property
    def inverted(self) -> bool:
        return self.weights == "resistance"

    @property
    def least_conductance(self) -> int:
        return RECIPROCAL // MAX_WEIGHT if self.inverted else 1

    def unfit(self, weight: Ints) -> Mask:
        return weight <= 0 if self.inverted else weight < 0

    def conductances(self, shape: Shape, weight: Ints, count: Ints) -> Wide:
        """Whole numbers. Those of unfit edges mean nothing."""
        copies = 1 if shape.additive else count.astype(object)
        each = RECIPROCAL // np.maximum(weight, 1).astype(object) if self.inverted else weight.astype(object)
        conductances: Wide = each * copies
        return conductances

    def unit(self, shape: Shape) -> Fraction:
        """In the user's units, the resistance of an edge whose conductance is given as 1."""
        scale = 10**shape.weight_decimals
        return Fraction(RECIPROCAL, scale) if self.inverted else Fraction(scale)

    def accuracy_at(self, resistance: Fraction) -> Fraction:
        if self.tolerance is None:
            return default_tolerance(resistance)
        return min(Fraction(self.tolerance), resistance * LOOSEST_SHARE)


@dataclass
class Potentials:
    """Sums over the nodes, before any division by the current."""

    current: int
    nodes: int = 0
    drop: int = 0  # b'p
    energy: int = 0  # p'Lp
    leak: int = 0  # |r|

    def add(self, potential: Wide, image: Wide, is_source: Mask, is_target: Mask) -> None:
        supply = (is_source.astype(np.int64) - is_target).astype(object)
        self.nodes += len(potential)
        self.drop += supply.dot(potential)
        self.energy += potential.dot(image)
        self.leak += np.abs(supply * self.current - image).sum()

    def bounds(self, params: Circuit, shape: Shape) -> tuple[Fraction, Fraction]:
        """In the user's units. They hold if the leak is below the current."""
        least = params.least_conductance
        lower = Fraction(2 * self.drop * self.current - self.energy, self.current**2)
        upper = lower + Fraction(self.nodes * self.leak**2, 4 * least * self.current**2)
        if params.inverted:
            lower *= Fraction(least, least + 1)
        return lower * params.unit(shape), upper * params.unit(shape)


async def check(
    annotation: Annotation, params: Circuit, product_of: type[GraphProduct] = GraphProduct
) -> Answer:
    source, target = annotation.node(params.source), annotation.node(params.target)
    missing = {params.source: source, params.target: target}
    potentials = Potentials((await annotation.one_row(CURRENT))["current"])
    product = product_of(annotation, laplacian=True)
    async for nodes in product.nodes():
        missing = {name: node for name, node in missing.items() if not (nodes.id == node).any()}
        potentials.add(nodes.entry, nodes.image, nodes.id == source, nodes.id == target)
    unfit: list[int] = []
    async for edges in product.edges():
        if not unfit and params.unfit(edges.weight).any():
            first = int(params.unfit(edges.weight).argmax())
            unfit = [int(edges.source.id[first]), int(edges.target.id[first])]
        product.multiply(edges, params.conductances(annotation.shape, edges.weight, edges.count))
    await product.finish()
    require(not product.unseen_negative, "a tradeoff proof of a resistance has a negative conductance")

    answer: Answer = dict.fromkeys(["value", "tolerance", "missing", "does_not_apply", "edge"])
    answer["missing"] = list(missing)
    if unfit:
        return answer | {"does_not_apply": _UNFIT[params.weights], "edge": Witness(unfit, 2)}
    if missing:
        return answer
    if source == target:
        return answer | {"value": 0, "tolerance": 0}
    if potentials.current == 0:
        require(potentials.leak == 0, "current flows where no path is said to be")
        require(potentials.drop != 0, "the potentials do not part the source from the target")
        return answer

    require(potentials.leak < potentials.current, "the current does not reach the target")
    lower, upper = potentials.bounds(params, annotation.shape)
    accuracy = params.accuracy_at(upper)
    require(upper - lower <= accuracy / 2, "the bounds on the resistance are too far apart")
    return answer | {
        "value": rounded(upper, accuracy),
        "tolerance": shown_tolerance(params.tolerance, accuracy),
    }


async def check_tradeoff(annotation: Annotation, params: Circuit) -> Answer:
    require(not params.inverted, "a tradeoff proof cannot invert the weights")
    return await check(annotation, params, BankedGraphProduct)


QUERY = Query(
    "effective_resistance",
    "the resistance between the source and the target, within a tolerance, or null",
    Circuit,
    check,
    other_modes=[Tradeoff(check_tradeoff)],
    real=True,
)
