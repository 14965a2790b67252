"""Square sparse systems with integer coefficients, solved in rationals.

The system is put in block triangular form. A block of moderate size is solved exactly. A larger one is
factored in floating point, and its solution is refined against exact residuals.
"""

from collections.abc import Callable
from graphlib import TopologicalSorter
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching
from scipy.sparse.linalg import splu

from streamverify_kafka.algebra.columns import Column, Wide

Integers: TypeAlias = csr_array  # of int64
Rationals: TypeAlias = Wide  # of fmpq and int

NOISE = fmpq(1, 2**160)  # a refined solution, even times a coefficient, is off by far less
_LAST_CORRECTION = 2.0**-256
_TOO_LARGE = 2**900  # for a float
_MOST_REFINEMENTS = 60
_PRIME = 2**62 - 57


class Singular(Exception):
    """Or too near it for floating point, if the block is not solved exactly."""


def times(matrix: Integers, vector: Rationals) -> Rationals:
    result = np.zeros(matrix.shape[0], object)
    used = np.flatnonzero(vector.astype(bool)[matrix.indices])
    rows = np.searchsorted(matrix.indptr, used, side="right") - 1
    np.add.at(result, rows, vector[matrix.indices[used]] * matrix.data[used].astype(object))
    return result


def rationals(floats: Column) -> Rationals:
    return np.array([fmpq(*each.as_integer_ratio()) for each in floats.tolist()], object)


class Equations:
    def __init__(self, matrix: Integers, largest_exact_block: int) -> None:
        self.exact = True
        self._blocks: list[tuple[list[int], Callable[[Rationals], Rationals] | None]] = []
        self._order = maximum_bipartite_matching(matrix, perm_type="row")
        if (self._order < 0).any():
            raise Singular
        matrix = matrix[self._order]
        self._starts, self._columns = matrix.indptr.tolist(), matrix.indices.tolist()
        self._amounts, self._diagonal = matrix.data.tolist(), matrix.diagonal().tolist()
        for block in _blocks_in_order(matrix):
            solver = None
            if len(block) > largest_exact_block:
                solver, self.exact = _refining(matrix[block][:, block]), False
            elif len(block) > 1:
                solver = _exactly(matrix[block][:, block])
            self._blocks.append((block, solver))

    def solve(self, wanted: Rationals) -> Rationals:
        rest, found = wanted[self._order].tolist(), [0] * len(wanted)
        for block, solver in self._blocks:
            for row in block:
                for at in range(self._starts[row], self._starts[row + 1]):
                    if known := found[self._columns[at]]:
                        rest[row] -= known * self._amounts[at]
            own = [rest[row] for row in block]
            if any(own):
                part = solver(np.array(own, object)) if solver else [fmpq(own[0]) / self._diagonal[block[0]]]
                for row, value in zip(block, part, strict=True):
                    found[row] = value
        return np.array(found, object)


def _blocks_in_order(matrix: Integers) -> list[list[int]]:
    """Each block's equations use only its own unknowns and those of earlier blocks."""
    count, labels = connected_components(matrix, connection="strong")
    members: list[list[int]] = [[] for _ in range(count)]
    for place, label in enumerate(labels.tolist()):
        members[label].append(place)
    needs: dict[int, set[int]] = {label: set() for label in range(count)}
    for own, other in zip(*(labels[ends].tolist() for ends in matrix.nonzero()), strict=True):
        if own != other:
            needs[own].add(other)
    return [members[label] for label in TopologicalSorter(needs).static_order()]


def _exactly(block: Integers) -> Callable[[Rationals], Rationals]:
    whole, size = fmpz_mat(block.toarray().tolist()), block.shape[0]
    if nmod_mat(whole, _PRIME).rank() < size and whole.rank() < size:
        raise Singular
    dense = fmpq_mat(whole)
    return lambda wanted: np.array(dense.solve(fmpq_mat(size, 1, wanted.tolist())).entries(), object)


def _refining(block: Integers) -> Callable[[Rationals], Rationals]:
    weights = 1 / abs(block.astype(float)).max(axis=1).toarray().ravel()
    try:
        factors = splu((diags_array(weights) @ block).tocsc())
    except RuntimeError:
        raise Singular from None

    def solve(wanted: Rationals) -> Rationals:
        found = np.zeros(len(wanted), object)
        for _ in range(_MOST_REFINEMENTS):
            if abs(wanted).max() > _TOO_LARGE:
                break
            correction = factors.solve(wanted.astype(float) * weights)
            size = abs(correction).max()
            if size < _LAST_CORRECTION:
                return found
            if not np.isfinite(size):
                break
            step = rationals(correction)
            found, wanted = found + step, wanted - times(block, step)
        raise Singular

    return solve
