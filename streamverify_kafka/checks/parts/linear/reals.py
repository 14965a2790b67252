"""Answers that no fixed-point number holds: how they are written, and when a claim matches one."""

from decimal import Context, Decimal
from fractions import Fraction
from typing import Annotated

from pydantic import AfterValidator, Field

from streamverify_kafka.checks.parts.answers import Answer

SHOWN_DIGITS = 20
ROUNDED_CLAIM_DIGITS = 6

Tolerance = Annotated[
    Decimal,
    Field(ge=0, le=10**18, max_digits=60, decimal_places=40, allow_inf_nan=False),
    AfterValidator(lambda number: number.normalize(Context(prec=60))),  # those limits ignore trailing zeros
]


def shown(number: Fraction) -> int | Decimal:
    """A whole number as it is, and any other to SHOWN_DIGITS digits."""
    if number.denominator == 1:
        return number.numerator
    return Context(prec=SHOWN_DIGITS).divide(number.numerator, number.denominator)


def matches(claim: Decimal, answer: Answer) -> bool:
    """Within the answer's `tolerance`. A claim with a fraction and enough digits may be rounded, too."""
    if claim == answer["value"]:
        return True
    _, digits, exponent = claim.as_tuple()
    rounding = Fraction(0)
    if isinstance(exponent, int) and exponent < 0 and len(digits) >= ROUNDED_CLAIM_DIGITS:
        rounding = Fraction(10) ** exponent / 2
    value = Fraction(answer.get("exact") or answer["value"])
    return abs(Fraction(claim) - value) <= Fraction(answer.get("tolerance") or 0) + rounding
