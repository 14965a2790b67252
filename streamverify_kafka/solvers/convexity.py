"""The search for a direction in which a symmetric matrix curves downward.

A direction that is found is confirmed exactly. Finding none is conclusive for a diagonally dominant part, a
small one, or one whose least eigenvalue is well above rounding error. Otherwise it is floating point's word.
"""

from contextlib import suppress

import numpy as np
from flint import fmpq
from scipy.linalg import eigh
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, eigsh

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.solvers.block_triangular import Integers, Rationals, rationals, times

_LARGEST_EXACT = 150
_LARGEST_DENSE = 2000
_CLEARLY_POSITIVE = 1e-8  # with 1 on the diagonal
_MOST_RESTARTS = 300


def downward_direction(h: Integers) -> Rationals | None:
    size, diagonal = h.shape[0], h.diagonal().astype(object)
    direction = np.zeros(size, object)
    if (diagonal < 0).any():
        direction[np.argmin(diagonal)] = 1
        return direction
    doubtful = times(abs(h), np.ones(size, object)) > 2 * diagonal
    if not doubtful.any():
        return None
    _, labels = connected_components(h, directed=False)
    for label in np.unique(labels[doubtful]):
        part = np.flatnonzero(labels == label)
        if (found := _in_part(h[part][:, part])) is not None:
            direction[part] = found
            return direction
    return None


def _in_part(h: Integers) -> Rationals | None:
    diagonal = h.diagonal()
    if not diagonal.all():
        return _beside_a_zero(h, int(np.argmin(diagonal)))
    weights = 1 / np.sqrt(diagonal)
    if least := _least_eigenpair(csr_array(diags_array(weights) @ h @ diags_array(weights))):
        value, vector = least
        if value > _CLEARLY_POSITIVE:
            return None
        direction = rationals(vector.round(15) * weights)
        if (direction * times(h, direction)).sum() < 0:
            return direction
    return _by_elimination(h) if len(diagonal) <= _LARGEST_EXACT else None


def _beside_a_zero(h: Integers, zero: int) -> Rationals:
    """The part is connected, so this row has another entry, whose term can outweigh the other diagonal."""
    other = int(h.indices[h.indptr[zero]])
    direction = np.zeros(h.shape[0], object)
    direction[other], direction[zero] = int(h[zero, other]), -int(h[other, other]) - 1
    return direction


def _least_eigenpair(h: csr_array) -> tuple[float, Column] | None:
    if h.shape[0] <= _LARGEST_DENSE:
        values, vectors = eigh(h.toarray(), subset_by_index=(0, 0))
        return values[0], vectors[:, 0]
    with suppress(ArpackError):
        start = np.random.default_rng(0).normal(size=h.shape[0])
        values, vectors = eigsh(h, 1, which="SA", v0=start, tol=1e-6, maxiter=_MOST_RESTARTS)
        return values[0], vectors[:, 0]
    return None


def _by_elimination(h: Integers) -> Rationals | None:
    """Completes squares while a diagonal entry is positive. What remains must then be all zeros."""
    rest = h.toarray().astype(object) * fmpq(1)
    squares: list[tuple[int, Rationals]] = []
    while len(positive := np.flatnonzero(rest.diagonal() > 0)):
        pivot = int(positive[0])
        used, ratios = np.flatnonzero(rest[pivot]), rest[pivot] / rest[pivot, pivot]
        rest[np.ix_(used, used)] -= np.outer(rest[pivot, used], ratios[used])
        squares.append((pivot, ratios))
    if not len(entries := np.argwhere(rest.astype(bool))):
        return None
    (row, column), direction = entries[0], np.zeros(len(rest), object)
    direction[column] = -1 if rest[row, column] > 0 else 1
    direction[row] = 1
    for pivot, ratios in reversed(squares):
        direction[pivot] = -(ratios * direction).sum()
    return direction
