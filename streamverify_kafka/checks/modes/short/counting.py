"""How many entries equal a value, or for the value 0, how many do not.

On a small range -radius..radius, "equals the value" is a polynomial. The prover lists the entries outside
the range, which the verifier counts for itself. With M = 1 and H = the listed total at those indices, and
Z a polynomial whose roots are the range, (1 - M) Z(x) + M x - H must be 0 at every index: a listed total is
the true one, and an entry that is not listed is in range. Once the list and the count are in, the verifier
shows random weights for those zeros and adds them to the count. If one is not 0, or the count is false,
the sum is false, except with probability (bits + 1) / P.
"""

from collections.abc import Iterable
from math import prod

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.algebra.field import P, divide, elements, multiply, total
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.vectors import HALF, Term, check_sum, stated_sum
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import NODE, Range, Table

MAX_RADIUS = 24  # rounds of degree 51 on 31 bits stay within the 2,048 that 2^-50 allows
RADIUS = Table("radius", {"radius": Range(0, MAX_RADIUS)})
HEAVY = Table("heavy", {"index": NODE, "total": Range(-HALF, HALF)})
_LISTED, _TOTAL = 2, 3  # the tables M and H


def counted(totals: Ints, value: int) -> int:
    return int(np.count_nonzero(totals == value if value else totals))


def _with_roots(roots: Iterable[int], leading: int) -> list[int]:
    coefficients = [leading]
    for root in roots:
        shifted = zip([0, *coefficients], [*coefficients, 0], strict=True)
        coefficients = [(lower - root * same) % P for lower, same in shifted]
    return coefficients


def counting_terms(value: int, radius: int, mix: int) -> list[Term]:
    small = range(-radius, radius + 1)
    others = [each for each in small if each != value]
    counts = _with_roots(others, divide(1, prod(value - each for each in others))) if value in small else [0]
    if value == 0:
        counts = [0, *(-each for each in counts[1:])]
    outside = _with_roots(small, mix)
    return [
        Term(counts),
        Term([-each for each in counts], _LISTED),
        Term(outside, weighted=True),
        Term([mix * (power == 1) - each for power, each in enumerate(outside)], _LISTED, weighted=True),
        Term([-mix], _TOTAL, weighted=True),
    ]


async def count_entries(exchange: Exchange, vector: int, value: int) -> int:
    annotation, basis = exchange.annotation, exchange.point.bases[0]
    radius, dimension = (await annotation.one_row(RADIUS))["radius"], annotation.shape.nodes or 0
    order, heavy, listed, totals = Increasing(), 0, 0, 0
    async for rows in annotation.rows(HEAVY, annotation.sketch.updates):
        require(order.continues(rows.index), "a heavy entry is repeated or out of order")
        require(rows.index < dimension, "a heavy entry's index is not below the dimension")
        heavy += counted(rows.total, value)
        listed += total(basis(rows.index))
        totals += total(multiply(basis(rows.index), elements(rows.total)))
    light = await stated_sum(exchange)
    mix, *weights = coins = exchange.ledger.coins("range", 1 + len(exchange.point.low))
    annotation.ledger.challenge(coins, degree=len(coins))
    await check_sum(exchange, light, counting_terms(value, radius, mix), vector, weights, [listed, totals])
    return heavy + light
