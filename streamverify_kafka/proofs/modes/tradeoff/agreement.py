"""The polynomial of `checks.modes.tradeoff.agreement`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from flint import nmod_poly

from streamverify_kafka.algebra.columns import exact_sum
from streamverify_kafka.algebra.field import Elements, P, divide, elements, multiply, times
from streamverify_kafka.algebra.interpolation import powers, root_of_unity
from streamverify_kafka.checks.modes.tradeoff.agreement import (
    COEFFICIENTS,
    MOST_COEFFICIENTS,
    TOO_LONG,
    WRAPS,
)
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.vectors import entries_of
from streamverify_kafka.wire.banks import split, vector_order


def _coefficients(polynomial: nmod_poly, size: int) -> Elements:
    listed = [int(each) for each in polynomial.coeffs()[:size]]
    return np.array(listed + [0] * (size - len(listed)), np.uint64)


class _Interpolator:
    """Bluestein's transform: j * k is C(j + k, 2) - C(j, 2) - C(k, 2), which makes it one product."""

    def __init__(self, order: int) -> None:
        root, places = root_of_unity(order), np.arange(2 * order - 1)
        pairs = (places * (places - 1) // 2 % order).view(np.uint64)
        self._order, self._twist = order, powers(root, pairs[:order])
        self._chirp = nmod_poly(powers(divide(1, root), pairs).tolist(), P)

    def __call__(self, values: Elements) -> nmod_poly:
        order = self._order
        if not values.any():
            return nmod_poly([], P)
        whole = nmod_poly(multiply(values, self._twist)[::-1].tolist(), P) * self._chirp
        middle = _coefficients(whole.right_shift(order - 1).truncate(order), order)
        return nmod_poly(times(multiply(middle, self._twist), divide(1, order)).tolist(), P)


def agreement(graph: Graph, g: Callable[[Any, Any], Any], degree: int) -> Iterator[Listing]:
    entries, order = entries_of(graph), vector_order(graph.shape)
    totals, size = np.stack([entries.total_0, entries.total_1]), degree * (order - 1) + 1
    if exact_sum(np.abs(totals).ravel()) ** degree > P // 2:
        raise Declined(f"the amounts are so large that the sum could wrap; {WRAPS}")
    if size > MOST_COEFFICIENTS:
        raise Declined(f"the dimension is too large for this memory; {TOO_LONG}")
    block, lane = split(entries.index, graph.shape)
    by_lane, interpolate, whole = np.argsort(lane), _Interpolator(order), nmod_poly([], P)
    for rows in np.split(by_lane, np.flatnonzero(np.diff(lane[by_lane])) + 1):
        values = np.zeros((2, order), np.uint64)
        values[:, block[rows]] = elements(totals[:, rows])
        whole += g(*map(interpolate, values))
    yield Listing(COEFFICIENTS, {"coefficient": _coefficients(whole, size)})
