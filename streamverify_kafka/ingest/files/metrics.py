"""TSPLIB's distances between points, in its own order of operations on doubles, so that they round alike."""

from collections.abc import Callable

import numpy as np

from streamverify_kafka.algebra.columns import Column

# The published tour lengths rest on these very digits.
_PI = 3.141592
_EARTH_RADIUS_KM = 6378.388


def _nearest(length: Column) -> Column:
    """Halves go up, where numpy's own rounding would go to the even number."""
    rounded: Column = np.floor(length + 0.5)
    return rounded


def _squared(one: Column, other: Column) -> Column:
    total: Column = np.square(one - other).sum(axis=0)
    return total


def _radians(angle: Column) -> Column:
    """An angle is written as degrees and minutes: -12.30 is minus twelve and a half degrees."""
    degrees = np.trunc(angle)
    radians: Column = _PI * (degrees + 5.0 * (angle - degrees) / 3.0) / 180.0
    return radians


def _geographic(one: Column, other: Column) -> Column:
    (latitude, longitude), (other_latitude, other_longitude) = _radians(one), _radians(other)
    across = np.cos(longitude - other_longitude)
    apart, together = np.cos(latitude - other_latitude), np.cos(latitude + other_latitude)
    cosine = 0.5 * ((1.0 + across) * apart - (1.0 - across) * together)
    kilometres: Column = np.floor(_EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1.0, 1.0)) + 1.0)
    return kilometres


Metric = Callable[[Column, Column], Column]  # each argument has a row for each axis

_ANY_AXES: dict[str, Metric] = {
    "EUC": lambda one, other: _nearest(np.sqrt(_squared(one, other))),
    "MAN": lambda one, other: _nearest(np.abs(one - other).sum(axis=0)),
    "MAX": lambda one, other: _nearest(np.abs(one - other).max(axis=0)),
}
# By EDGE_WEIGHT_TYPE: the number of axes, and the metric.
METRICS: dict[str, tuple[int, Metric]] = {
    **{f"{name}_{axes}D": (axes, metric) for name, metric in _ANY_AXES.items() for axes in (2, 3)},
    "CEIL_2D": (2, lambda one, other: np.ceil(np.sqrt(_squared(one, other)))),
    "ATT": (2, lambda one, other: np.ceil(np.sqrt(_squared(one, other) / 10.0))),
    "GEO": (2, _geographic),
}
