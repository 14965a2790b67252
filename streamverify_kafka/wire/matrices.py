"""Matrix streams. An update adds an amount to one entry of one object.

Together the objects state: minimise (or maximise) offset + c'x + x'Qx / 2, with each row of Ax and each
entry of x within its bounds. In `Updates` the row is the source and the column is the target, and an
object that lacks one has 0 in its place. Rows and columns are named as nodes are, each on their own.
"""

from enum import IntEnum

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints
from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter


class Object(IntEnum):
    """The numbers are part of the packed, snapshot and annotation formats."""

    A = 0
    Q = 1  # its rows, too, are named as columns
    C = 2
    X = 3  # the vector of `matvec`
    LOWER = 4
    FREE = 5  # if positive, the column has no lower bound
    UPPER = 6
    AT_LEAST = 7
    AT_MOST = 8
    EQUAL = 9  # adds to both of the row's bounds
    OFFSET = 10
    MAXIMIZE = 11  # if positive


MATRICES = (Object.A, Object.Q)
BY_COLUMN = (Object.C, Object.X, Object.LOWER, Object.FREE, Object.UPPER)
BY_ROW = (Object.AT_LEAST, Object.AT_MOST, Object.EQUAL)
SCALARS = (Object.OFFSET, Object.MAXIMIZE)

# 0 is a bound like any other, so one of these is absent only while its total and its count are both 0.
COUNTED = (Object.UPPER, *BY_ROW)
_IS_COUNTED = np.array([each in COUNTED for each in Object])


def matrix_fingerprint(
    secret: Fingerprinter, objects: Ints, row: Ids, column: Ids, amount: Ints, count: Ints
) -> int:
    """Linear in `amount` and `count`, so net entries match their updates."""
    if not len(objects):
        return 0
    place = [row, column, objects]
    fingerprint = secret.of("stream totals", place, amount)
    counted = _IS_COUNTED.take(objects, mode="clip")  # neither the first object nor the last is counted
    if counted.any():
        fingerprint += secret.of("stream counts", [each[counted] for each in place], count[counted])
    return fingerprint % PRIME
