"""Exact arithmetic on whole columns of fixed-point numbers."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_WEIGHT

_POWERS = 10 ** np.arange(MAX_DECIMALS + 1, dtype=np.int64)
_HEADROOM = MAX_WEIGHT // _POWERS


def magnitude(values: Column) -> int:
    """The largest absolute value. `np.abs` would leave the most negative integer negative."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def add_decimals(units: Ints, count: Ints) -> tuple[Ints, Mask]:
    """units * 10^count, and where that is out of range, and so meaningless."""
    return units * _POWERS[count], np.abs(units) > _HEADROOM[count]


def drop_decimals(units: Ints, count: Ints | int) -> tuple[Ints, Mask]:
    """units / 10^count rounded half to even, and where it was rounded."""
    divisor = _POWERS[count]
    floor = units // divisor
    rest = units - floor * divisor
    # An odd floor tips an exact half upwards. With nothing dropped, the left side is at most 1.
    return floor + (2 * rest + (floor & 1) > divisor), rest != 0


def product_overflows(weight: Column, delta: Column) -> Mask:
    """Where |weight * delta| > MAX_WEIGHT, given that each is within its own limit."""
    times = np.maximum(np.abs(delta, dtype=np.int64), 1)
    overflows: Mask = np.abs(weight, dtype=np.int64) > MAX_WEIGHT // times
    return overflows
