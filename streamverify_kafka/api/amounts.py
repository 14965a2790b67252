"""From a caller's numbers to exact units of the last decimal."""

from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.ingest.records.fixed_point import magnitude
from streamverify_kafka.ingest.weights import parse_weight
from streamverify_kafka.wire.updates import MAX_WEIGHT

_NUMBERS = (int, Decimal, str, float, np.integer, np.floating)

Weight: TypeAlias = int | Decimal | str | float | np.integer[Any] | np.floating[Any]


def weight_text(weight: object) -> str:
    """A float stands for the shortest decimal that gives it back, which is what Python prints."""
    if isinstance(weight, bool) or not isinstance(weight, _NUMBERS):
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
