"""A program as the solvers see it: minimise cost'x + x'Hx / 2, with x and Ax within bounds.

Lines are the columns and then the rows. The rows stay in the stream's units, and the objective is in half
units, so that A and H are integers.
"""

from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq
from scipy.sparse import csr_array, vstack

from streamverify_kafka.checks.parts.linear.optimality import Bounds
from streamverify_kafka.proofs.parts.linear.equations import Integers, Rationals
from streamverify_kafka.proofs.parts.linear.matrix import Matrix
from streamverify_kafka.proofs.parts.linear.product import Sparse


@dataclass(frozen=True)
class Program:
    a: Integers
    h: Integers
    cost: Rationals
    bounds: Bounds  # of every line

    @classmethod
    def of(cls, matrix: Matrix) -> "Program":
        sign = -1 if matrix.scalars["maximize"] > 0 else 1
        columns, step = Bounds.of_columns(matrix.columns), fmpq(1, 10**matrix.shape.weight_decimals)
        columns = replace(columns, lower=columns.lower * step, upper=columns.upper * step)
        q, cost = _compressed(matrix.q), matrix.columns.c.astype(object) * (2 * sign)
        bounds = _joined(columns, Bounds.of_rows(matrix.rows))
        return cls(_compressed(matrix.a), csr_array((q + q.T) * sign), cost, bounds)

    @property
    def columns(self) -> int:
        return len(self.cost)

    @property
    def lines(self) -> int:
        return len(self.bounds.lower)

    def without_objective(self) -> "Program":
        return replace(self, h=csr_array(self.h.shape, dtype=np.int64), cost=np.zeros_like(self.cost))

    def rays(self) -> "Program":
        """The linear program over the rays in the unit box. Its optimum is negative if one improves."""
        bounds, flat = self.bounds, self.h[np.flatnonzero(np.diff(self.h.indptr))]
        boxed = np.arange(self.lines) < self.columns
        lower = np.where(boxed & ~bounds.has_lower, -1, 0).astype(object)
        upper = np.where(boxed & ~bounds.has_upper, 1, 0).astype(object)
        cone = Bounds(lower, upper, bounds.has_lower | boxed, bounds.has_upper | boxed)
        zero, stated = np.zeros(flat.shape[0], object), np.ones(flat.shape[0], bool)
        return Program(
            vstack([self.a, flat], format="csr"),
            self.without_objective().h,
            self.cost,
            _joined(cone, Bounds(zero, zero, stated, stated)),
        )


def _compressed(sparse: Sparse) -> Integers:
    shape = len(sparse.row_ids), len(sparse.column_ids)
    return csr_array((sparse.amount, (sparse.row, sparse.column)), shape=shape, dtype=np.int64)


def _joined(first: Bounds, second: Bounds) -> Bounds:
    return Bounds(*map(np.concatenate, zip(vars(first).values(), vars(second).values(), strict=True)))
