"""Estimates of two frequency moments of an integer vector, from a linear function of it.

Each estimate is the median of independent rows. A row is sized so that, by Chebyshev's inequality, it misses
its allowed error with probability at most 1/8. The median misses only if most rows do, and `rows_for`
bounds that by the exact binomial tail.

A row's hash is a random polynomial over the field: with k coefficients, its values at any k indices are
independent. Reducing them to a range below 2^41 biases a place by under 2^-20, which the arguments neglect.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import count
from math import ceil, comb, log1p
from statistics import median_low
from typing import TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints
from streamverify_kafka.algebra.field import Elements, P, add, elements, multiply
from streamverify_kafka.sketches.linear import add_at

Draw: TypeAlias = Callable[[str, int], list[int]]  # so many random elements for a purpose


def rows_for(failure: float) -> int:
    """The least odd number of rows of which most miss with at most this probability."""

    def most_miss(rows: int) -> Fraction:
        return Fraction(sum(comb(rows, good) * 7**good for good in range(rows // 2 + 1)), 8**rows)

    return next(rows for rows in count(1, 2) if most_miss(rows) <= failure)


def signed(cells: Elements) -> Ints:
    """The integers of least magnitude that the cells stand for."""
    values = cells.view(np.int64)
    return np.where(values > P // 2, values - P, values)


def _hash(coefficients: list[int], indices: Ids) -> Elements:
    values = np.full(len(indices), coefficients[0], np.uint64)
    for coefficient in coefficients[1:]:
        values = add(multiply(values, indices), np.uint64(coefficient))
    return values


class SecondMoment:
    """F2, the sum of squares, within `error` * F2. This is CountSketch.

    A 4-wise independent hash gives each index a cell and a sign. The squares of a row's cells then sum to F2
    on average, with variance at most 2 F2^2 / width. So a width of 16 / error^2 is enough.
    """

    def __init__(self, error: Fraction, rows: int) -> None:
        self._rows, self._width = rows, ceil(16 / error**2)
        self.cells = rows * self._width

    def fold(self, cells: Elements, draw: Draw, indices: Ids, amounts: Ints) -> None:
        for number, row in enumerate(cells.reshape(self._rows, self._width)):
            hashed = _hash(draw(f"F2 {number}", 4), indices).view(np.int64)
            add_at(row, (hashed >> 1) % self._width, elements(np.where(hashed & 1, -amounts, amounts)))

    def estimate(self, cells: Elements) -> int:
        rows = (signed(row[row != 0]).tolist() for row in cells.reshape(self._rows, self._width))
        return median_low(sum(cell * cell for cell in row) for row in rows)


class Support:
    """F0, the number of nonzero entries, within `error` * `most`, if F0 <= `most` and no entry is negative.

    Indices are hashed to R = max(width, 2 most) places, and the first `width` places have a cell. With a
    fully random hash, the number Z of nonzero cells has the mean width * (1 - (1 - 1/R)^F0). The estimate
    solves that for F0.

    Up to `most`, that mean rises by at least width / 2R for each entry. By the Efron-Stein inequality, Z has
    variance at most most^2 / R if R = width, and at most width / 2 otherwise. Either way a row misses with
    probability at most 8 / (width * error^2), so a width of 64 / error^2 would be enough.

    The hash is only 14-wise independent. By Bonferroni's inequalities that moves the chance that one or two
    given cells are zero by at most (2 most / R)^14 / 14!. For widths up to 2^27 this adds under 1% to the
    bound on Z's mean squared error, which a width of 65 / error^2 covers.
    """

    def __init__(self, most: int, error: Fraction, rows: int) -> None:
        self._most, self._rows, self._width = most, rows, ceil(65 / error**2)
        self._places = max(self._width, 2 * most)
        self.cells = rows * self._width

    def fold(self, cells: Elements, draw: Draw, indices: Ids, amounts: Ints) -> None:
        for number, row in enumerate(cells.reshape(self._rows, self._width)):
            places = _hash(draw(f"F0 {number}", 14), indices).view(np.int64) % self._places
            kept = places < self._width
            add_at(row, places[kept], elements(amounts[kept]))

    def estimate(self, cells: Elements) -> float:
        used = median_low(int(np.count_nonzero(row)) for row in cells.reshape(self._rows, self._width))
        if used == self._width:
            return self._most
        return min(self._most, log1p(-used / self._width) / log1p(-1 / self._places))
