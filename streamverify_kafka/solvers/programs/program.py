"""A program as the solvers see it: minimise cost'x + x'Hx / 2, with x and Ax within bounds.

Lines are the columns and then the rows. A and H are integers.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from streamverify_kafka.algebra.columns import Mask
from streamverify_kafka.solvers.block_triangular import Integers, Rationals


class Bounds(NamedTuple):
    """The number that stands for a missing bound means nothing."""

    lower: Rationals
    upper: Rationals
    has_lower: Mask
    has_upper: Mask

    def then(self, more: "Bounds") -> "Bounds":
        return Bounds._make(map(np.concatenate, zip(self, more, strict=True)))


@dataclass(frozen=True)
class Program:
    a: Integers
    h: Integers
    cost: Rationals
    bounds: Bounds  # of every line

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
            cone.then(Bounds(zero, zero, stated, stated)),
        )
