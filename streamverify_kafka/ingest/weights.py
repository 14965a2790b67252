"""Weights are exact fixed-point integers. Text never passes through a float."""

import re
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.ingest.fixed_point import magnitude
from streamverify_kafka.wire.updates import MAX_WEIGHT

MAX_NUMBER_LENGTH = 400
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,6})?")
_EXACT = Context(prec=MAX_NUMBER_LENGTH, rounding=ROUND_HALF_EVEN, Emin=-(10**7), Emax=10**7)
_WEIGHT_TYPES = (int, Decimal, str, float, np.integer, np.floating)

Weight: TypeAlias = int | Decimal | str | float | np.integer[Any] | np.floating[Any]


def is_number(text: str) -> bool:
    return len(text) <= MAX_NUMBER_LENGTH and _NUMBER.fullmatch(text) is not None


def _scaled(text: str, places: int) -> Decimal:
    if not is_number(text):
        raise ValueError(f"{text[:40]!r} is not a finite decimal number")
    return Decimal(text).scaleb(places, _EXACT)


def shifted(text: str, places: int) -> str:
    """The number divided by 10^places, exactly. Raises ValueError with the cause."""
    return str(_scaled(text, -places))


def parse_weight(text: str, decimals: int) -> tuple[int, bool]:
    """The number in units of 10^-decimals, and whether it was rounded. Raises ValueError with the cause."""
    scaled = _scaled(text, decimals)
    units = scaled.to_integral_value(context=_EXACT)
    if units.copy_abs() > MAX_WEIGHT:
        limit = Decimal(MAX_WEIGHT).scaleb(-decimals, _EXACT)
        raise ValueError(f"{text[:40]} is out of range: with {decimals} decimals the limit is {limit}")
    return int(units), units != scaled


def weight_text(weight: object) -> str:
    """A float stands for the shortest decimal that gives it back, which is what Python prints."""
    if isinstance(weight, bool) or not isinstance(weight, _WEIGHT_TYPES):
        raise ValueError(f"a weight must be an int, Decimal, str or float, not {type(weight).__name__}")
    # numpy's own str() depends on its print options.
    return np.format_float_scientific(weight) if isinstance(weight, np.floating) else str(weight)


def units_of(weight: object, decimals: int) -> tuple[int, bool]:
    """The units, and whether they were rounded. Raises ValueError with the cause."""
    if type(weight) is int and abs(units := weight * 10**decimals) <= MAX_WEIGHT:
        return units, False
    return parse_weight(weight_text(weight), decimals)


def column_units(weights: NDArray[Any], decimals: int) -> tuple[Ints, int]:
    """What `units_of` gives for each, and how many it rounds."""
    unit = 10**decimals
    if weights.dtype.kind in "iu" and magnitude(weights) * unit <= MAX_WEIGHT:
        return weights.astype(np.int64) * unit, 0
    units, inexact = np.zeros(len(weights), np.int64), np.zeros(len(weights), bool)
    settled = np.zeros(len(weights), bool)
    if weights.dtype == np.float64:
        with np.errstate(all="ignore"):
            scaled = weights * float(unit)
            nearest = np.rint(scaled)
            # Below 2^40 the product is within 2^-12 of the decimal's, so only near-halves are in doubt.
            settled = (np.abs(scaled) < 2.0**40) & (np.abs(scaled - nearest) < 0.499)
        units[settled] = nearest[settled]
        inexact = nearest / float(unit) != weights
    for row in np.flatnonzero(~settled).tolist():
        units[row], inexact[row] = units_of(weights[row], decimals)
    return units, int(inexact.sum())
