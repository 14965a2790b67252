"""Sparse symmetric systems in doubles: by LU factors, or where those cost too much by conjugate gradients."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import cg, splu

Floats: TypeAlias = NDArray[np.float64]
Solve: TypeAlias = Callable[[Floats], Floats]

# Of `factoring_work`, which overstates it by far for road networks and the like.
CHEAP_FACTORING_WORK, MOST_FACTORING_WORK = 1e9, 1e12
_QUICK_STEPS, _MOST_STEPS = 300, 100_000


def factoring_work(matrix: Any) -> float:
    """About how many steps it takes to factor a symmetric matrix within its band."""
    place = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    entries, first = matrix.tocoo(), place.copy()
    np.minimum.at(first, entries.row, place[entries.col])
    return float(np.square(place - first, dtype=float).sum())


class Grounded:
    """Solves with the Laplacian less one node's row and column, which is positive definite.

    Where conjugate gradients are slow the graph is long and thin, and so tends to be easy to factor.
    """

    def __init__(self, matrix: Any) -> None:
        self._matrix, self._work = matrix, factoring_work(matrix)
        self._factored: Solve | None = None

    def solve(self, leaks: Floats) -> Floats:
        """Raises RuntimeError if the matrix is singular in doubles."""
        if not self._factored and self._work > CHEAP_FACTORING_WORK:
            must = self._work > MOST_FACTORING_WORK
            steps, jacobi = _MOST_STEPS if must else _QUICK_STEPS, diags_array(1 / self._matrix.diagonal())
            found, unfinished = cg(self._matrix, leaks, rtol=1e-10, maxiter=steps, M=jacobi)
            if must or not unfinished:
                return np.asarray(found)
        if not self._factored:
            self._factored = splu(
                self._matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            ).solve
        return self._factored(leaks)
