"""A sum over all indices of a polynomial in the entries, checked at one secret point.

A sum-check reduces the sum to the two vectors' extensions at the point's index part, which the prover then
states. The verifier holds (1 - s) * vector 0 + s * vector 1 there, for a coordinate s that is never shown,
so a false pair passes with probability 1 / P.

The sum is known modulo P. It is the true one only if the stream's mass keeps it within +-HALF.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from streamverify_kafka.algebra.field import P, extend, pairs_at
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.mode import Short
from streamverify_kafka.checks.modes.short.sumcheck import read_reply, sum_check
from streamverify_kafka.wire.points import Bits
from streamverify_kafka.wire.rejection import require

HALF = P // 2


class Term(NamedTuple):
    """A polynomial in table 0, perhaps times another table, perhaps times eq(weights, index).

    Table 0 is the vector asked about, and table 1 the other. A term is 0 where every table is.
    """

    coefficients: Sequence[int]  # lowest power first
    factor: int | None = None
    weighted: bool = False


def degree_of(terms: Sequence[Term]) -> int:
    return max(len(term.coefficients) - 1 + (term.factor is not None) + term.weighted for term in terms)


def on_vectors(check: Callable[[Exchange, Any], Any], largest: Callable[[int, Any], int]) -> Short:
    """`largest` bounds every integer that the check relies on, given the sum of the amounts' magnitudes."""
    return Short(
        check,
        obstacle=lambda shape, stream: None,
        overflows=lambda stream, params: largest(stream.mass, params) > HALF,
    )


async def stated_sum(exchange: Exchange) -> int:
    value = int((await read_reply(exchange.annotation, 1))[0])
    return value - P if value > HALF else value


async def check_sum(
    exchange: Exchange,
    claim: int,
    terms: Sequence[Term],
    vector: int = 0,
    weights: Sequence[int] | None = None,
    known: Sequence[int] = (),
) -> None:
    """`known` has the extensions of tables 2 and up, which the verifier has evaluated for itself."""
    annotation, point = exchange.annotation, exchange.point
    last = await sum_check(annotation, claim, degree_of(terms), point.low)
    both = (await read_reply(annotation, 2)).tolist()
    tables = [both[vector], both[1 - vector], *known]
    weight = 1 if weights is None else extend(pairs_at(weights), point.low)
    for term in terms:
        value = sum(each * pow(tables[0], power, P) for power, each in enumerate(term.coefficients))
        last -= value * (1 if term.factor is None else tables[term.factor]) * weight**term.weighted
    require(last % P == 0, "the last round does not match the stated entries")

    # Every other coordinate only contributes a factor, which hides a lie if it happens to be 0.
    secret, *unused = point.high
    scale = Bits().fixed_factor(unused + point.tag)
    exchange.ledger.enter(point.high + point.tag, len(point.high) + len(point.tag))
    stated = ((1 - secret) * both[0] + secret * both[1]) * scale % P
    require(stated == exchange.stream.value, "the stated entries do not match the stream")
    annotation.tied = True
