"""A number near an eigenvalue of the graph's adjacency matrix or Laplacian.

The entry for two nodes is the weight of the heaviest present edge between them, either way round. The
prover gives a vector x of integers, and `linear.graph` proves its image Mx. M is symmetric, so x is a sum
of orthogonal eigenvectors, and for any q, |Mx - qx| is at least |x| times the distance from q to the nearest
eigenvalue. The verifier takes q = x'Mx / x'x, which makes that residual least, and requires it to be at
most half the tolerance times |x|, with x not zero. Rounding q takes less than the other half.

Nothing shows which eigenvalue it is. `near` only tells an honest prover which one is wanted.

A tradeoff proof's bank adds parallel edges up, so it is this matrix only if there are none.
"""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from streamverify_kafka.algebra.columns import Column, Ints, Wide
from streamverify_kafka.checks.modes.tradeoff.mode import Tradeoff
from streamverify_kafka.checks.modes.tradeoff.products import BankedGraphProduct
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.linear.graph import (
    REPLAY,
    GraphProduct,
    PositiveTolerance,
    default_tolerance,
    rounded,
    shown_tolerance,
)
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require

VECTOR = Output(
    "vector", REPLAY.node_table, {"node": "node", "entry": "number"}, lambda rows: [rows.id, rows.entry]
)
# In units of the last decimal. The default tolerance stops shrinking here, since an eigenvalue may be 0.
LEAST_SIZE = Fraction(1, 100)


class Spectrum(Params):
    matrix: Literal["adjacency", "laplacian"] = "adjacency"
    near: Annotated[Decimal, Field(max_digits=1400, allow_inf_nan=False)] | None = None  # holds any claim
    tolerance: PositiveTolerance | None = None

    def tolerance_at(self, value: Fraction, decimals: int) -> Fraction:
        """Both are in the user's units."""
        if self.tolerance is None:
            return default_tolerance(max(abs(value), LEAST_SIZE / 10**decimals))
        return Fraction(self.tolerance)


@dataclass
class Quotient:
    """The inner products of x and its image y."""

    decimals: int
    xx: int = 0
    xy: int = 0
    yy: int = 0

    def add(self, x: Wide, y: Wide) -> None:
        self.xx += x.dot(x)
        self.xy += x.dot(y)
        self.yy += y.dot(y)

    @property
    def value(self) -> Fraction:
        return Fraction(self.xy, self.xx * 10**self.decimals) if self.xy else Fraction(0)

    def within(self, distance: Fraction) -> bool:
        """Whether |y - qx| <= distance * |x|. Both sides are squared and multiplied by x'x."""
        allowed: Fraction = distance * 10**self.decimals * self.xx
        return self.xx * self.yy - self.xy**2 <= allowed**2


class Heaviest:
    """Amounts for edges in replay order that add up, for each pair of nodes, to its greatest weight."""

    def __init__(self) -> None:
        self._pair: tuple[int, int] | None = None  # the last one, which the next chunk may continue
        self._weight = 0

    def amounts(self, low: Column, high: Column, weight: Ints) -> Ints:
        starts = np.flatnonzero(np.append(True, (low[1:] != low[:-1]) | (high[1:] != high[:-1])))
        greatest = np.maximum.reduceat(weight, starts)
        counted = 0
        if self._pair == (int(low[0]), int(high[0])):
            counted = self._weight
            greatest[0] = max(greatest[0], counted)
        self._pair, self._weight = (int(low[-1]), int(high[-1])), int(greatest[-1])
        amounts = np.zeros_like(weight)
        amounts[starts] = greatest
        amounts[0] -= counted
        return amounts


async def check(
    annotation: Annotation, params: Spectrum, product_of: type[GraphProduct] = GraphProduct
) -> Answer:
    decimals = annotation.shape.weight_decimals
    product = product_of(annotation, laplacian=params.matrix == "laplacian")
    quotient, heaviest = Quotient(decimals), Heaviest()
    annotation.publish(VECTOR)
    async for nodes in product.nodes():
        quotient.add(nodes.entry, nodes.image)
    async for edges in product.edges():
        product.multiply(edges, heaviest.amounts(edges.low_id, edges.high_id, edges.weight))
    await product.finish()
    require(not product.unseen_parallel, "a tradeoff proof of an eigenvalue has parallel edges")

    if annotation.facts["nodes"] == 0:
        return {"value": None, "tolerance": None}
    require(quotient.xx > 0, "the eigenvector is zero")
    tolerance = params.tolerance_at(quotient.value, decimals)
    require(quotient.within(tolerance / 2), "the vector is not near enough to an eigenvector")
    return {
        "value": rounded(quotient.value, tolerance),
        "tolerance": shown_tolerance(params.tolerance, tolerance),
    }


QUERY = Query(
    "eigenvalue",
    "an eigenvalue of the adjacency matrix or the Laplacian, within a tolerance",
    Spectrum,
    check,
    [VECTOR],
    other_modes=[Tradeoff(partial(check, product_of=BankedGraphProduct))],
    real=True,
    claim_guides="near",
)
