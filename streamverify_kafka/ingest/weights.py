"""Weights are exact fixed-point integers. They never pass through a float."""

import re
from decimal import ROUND_HALF_EVEN, Context, Decimal

from streamverify_kafka.wire.updates import MAX_WEIGHT

MAX_NUMBER_LENGTH = 400
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,6})?")
_EXACT = Context(prec=MAX_NUMBER_LENGTH, rounding=ROUND_HALF_EVEN, Emin=-(10**7), Emax=10**7)


def parse_weight(text: str, decimals: int) -> tuple[int, bool]:
    """The number in units of 10^-decimals, and whether it was rounded. Raises ValueError with the cause."""
    if len(text) > MAX_NUMBER_LENGTH or not _NUMBER.fullmatch(text):
        raise ValueError(f"{text[:40]!r} is not a finite decimal number")
    scaled = Decimal(text).scaleb(decimals, _EXACT)
    units = scaled.to_integral_value(context=_EXACT)
    if units.copy_abs() > MAX_WEIGHT:
        limit = Decimal(MAX_WEIGHT).scaleb(-decimals, _EXACT)
        raise ValueError(f"{text[:40]} is out of range: with {decimals} decimals the limit is {limit}")
    return int(units), units != scaled
