"""A graph's symmetric matrix times a vector, and how an answer that rests on one is rounded.

Each node has an `entry` of x, which its edges repeat as a label, and the `image` that it claims in Mx.
A is the matrix of the edges' amounts, with a loop once. The Laplacian is D - A, where D holds A's row
sums, so a loop cancels in it. `Product` compares the claims with the edges. A replay does not use `strength`.
"""

from collections.abc import AsyncIterator
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

import numpy as np
from pydantic import Field

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import in_user_units
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.linear.product import Product
from streamverify_kafka.checks.parts.linear.reals import Tolerance
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.wire.banks import Bank
from streamverify_kafka.wire.tables import WIDE, WIDE_SUM, Rows

REPLAY = Replay(labels={"entry": WIDE}, nodes={"image": WIDE_SUM, "strength": WIDE}, forbidden=[])

PositiveTolerance = Annotated[Tolerance, Field(gt=0)]
# Of the size of a value: the default tolerance is the power of ten at or below this. The 3 keeps it from
# depending on which side of a round number, such as 1, an approximation falls.
DEFAULT_SHARE = Fraction(3, 10**9)


class GraphProduct:
    """A check reads `nodes`, then `edges`, passing each chunk to `multiply`, and then awaits `finish`."""

    unseen_parallel = unseen_negative = False  # what a mode shows of edges that the check has not seen

    def __init__(self, annotation: Annotation, *, laplacian: bool) -> None:
        self._annotation, self._laplacian = annotation, laplacian
        self._product = Product(annotation, Bank.ADJACENCY)

    async def nodes(self) -> AsyncIterator[Rows]:
        async for nodes in REPLAY.nodes(self._annotation):
            self._claim(nodes)
            yield nodes

    def _claim(self, nodes: Rows) -> None:
        self._product.claim(nodes.id, nodes.entry, nodes.image)

    def edges(self) -> AsyncIterator[Edges]:
        return REPLAY.edges(self._annotation)

    def multiply(self, edges: Edges, amounts: Column) -> None:
        """Add these amounts to A, each between the ends of its edge."""
        if self._laplacian:
            at_low = edges.low_entry - edges.high_entry
            at_high = -at_low
        else:
            at_low, at_high = edges.high_entry, np.where(edges.low_id == edges.high_id, 0, edges.low_entry)
        self._product.replay(edges.low_id, amounts, at_low)
        self._product.replay(edges.high_id, amounts, at_high)

    async def finish(self) -> None:
        await self._product.finish()


def leading_place(number: Fraction) -> int:
    """The exponent of the power of ten at or below a positive number."""
    place = (number.numerator.bit_length() - number.denominator.bit_length()) * 30103 // 100000 + 2
    while Fraction(10) ** place > number:
        place -= 1
    return place


def default_tolerance(size: Fraction) -> Fraction:
    return Fraction(10) ** leading_place(size * DEFAULT_SHARE)


def rounded(number: Fraction, tolerance: Fraction) -> int | Decimal:
    """With two digits past the tolerance's first, which moves it by at most 1/200 of the tolerance."""
    return _to_place(number, leading_place(tolerance) - 2)


def shown_tolerance(asked: Decimal | None, default: Fraction) -> int | Decimal:
    if asked is None:
        return _to_place(default, leading_place(default))
    return _to_place(Fraction(asked), int(asked.as_tuple().exponent))


def _to_place(number: Fraction, place: int) -> int | Decimal:
    steps = round(number / Fraction(10) ** place)
    return in_user_units(steps * 10 ** max(place, 0), max(-place, 0))
