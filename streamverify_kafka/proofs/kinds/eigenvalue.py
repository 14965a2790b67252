"""An eigenvector from doubles, corrected against its exact residual until the check would pass."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb_mat, ctx
from scipy.linalg import eigh
from scipy.sparse import eye_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, minres, splu

from streamverify_kafka.algebra.columns import Wide
from streamverify_kafka.checks.kinds.eigenvalue import Heaviest, Quotient, Spectrum
from streamverify_kafka.proofs.modes.tradeoff.products import list_graph_product
from streamverify_kafka.proofs.modes.tradeoff.unlisted import is_simple
from streamverify_kafka.proofs.parts.graph import Graph, first_of_parallel
from streamverify_kafka.proofs.parts.linear.graph import GraphMatrix, whole
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.solvers.factoring import (
    CHEAP_FACTORING_WORK,
    MOST_FACTORING_WORK,
    Floats,
    Solve,
    factoring_work,
)

MOST_DENSE_NODES = 500
MOST_PRECISE_NODES = 150
_NOISE = 2.0**-44  # of the matrix's norm: doubles cannot be trusted to part eigenvalues that are closer
_BITS = 56  # of a vector that comes from doubles
_LEAST_RESTARTS, _MOST_RESTARTS = 20, 1000
_CORRECTIONS = 40


class Search:
    """The solvers see the matrix divided by `bound`, which puts its eigenvalues between -1 and 1."""

    def __init__(self, matrix: GraphMatrix, params: Spectrum) -> None:
        self.matrix, self.params = matrix, params
        self.size, self.decimals = matrix.graph.nodes, matrix.graph.shape.weight_decimals
        self.bound = max(1, int(abs(matrix.floats).sum(axis=1).max()))
        self.scaled = matrix.floats / float(self.bound)
        self.unit = Fraction(self.bound, 10**self.decimals)  # what 1 is there, in the user's units
        # Twice the bound is past every eigenvalue, however the bound was rounded.
        far = Fraction(2)
        self.near = far if params.near is None else min(max(Fraction(params.near) / self.unit, -far), far)

    def vector(self) -> Wide:
        ones = np.ones(self.size, object)
        if not self.scaled.count_nonzero():
            return ones
        if self.matrix.laplacian and self.near <= 0 and self.matrix.graph.weight.min() >= 0:
            return ones  # its eigenvalue is 0, and none is less
        value, start = self._dense() if self.size <= MOST_DENSE_NODES else self._sparse()
        if self.size <= MOST_PRECISE_NODES and self._tolerance(value) < _NOISE:
            return self._corrected(self._precise())
        return self._corrected(whole(start / start[np.abs(start).argmax()] * 2.0**_BITS))

    def _tolerance(self, value: float) -> Fraction:
        return self.params.tolerance_at(Fraction(value) * self.unit, self.decimals) / self.unit

    def _nearest(self, values: Floats, vectors: Floats) -> tuple[float, Floats]:
        best = np.abs(values - float(self.near)).argmin()
        return float(values[best]), vectors[:, best]

    def _dense(self) -> tuple[float, Floats]:
        return self._nearest(*eigh(self.scaled.toarray(), driver="evd"))

    def _sparse(self) -> tuple[float, Floats]:
        """Lanczos's method finds the ends of the spectrum. Anything between them takes a factorization."""
        start, work = np.random.default_rng(0).uniform(0.5, 1.5, self.size), factoring_work(self.scaled)
        # It gets about as long as the factorization would take.
        restarts = min(max(int(work / (5000 * self.size)), _LEAST_RESTARTS), _MOST_RESTARTS)
        side = 1 if self.near > 0 else -1
        try:
            count = 1 if abs(self.near) >= 1 else 2
            values, vectors = eigsh(
                self.scaled, count, which="LA" if side > 0 else "SA", v0=start, maxiter=restarts
            )
            if side * self.near >= (side * values).min():
                return self._nearest(values, vectors)
        except ArpackError:
            pass  # they are too close together for it
        if work > MOST_FACTORING_WORK:
            raise Declined(
                "the graph is too large to factor, and that eigenvalue is not one that stands apart "
                "at an end of the spectrum"
            )
        shift = min(max(float(self.near), -1), 1) + side * _NOISE
        try:
            inverse = LinearOperator(self.scaled.shape, _factored(self._less(shift)), dtype=float)
            return self._nearest(
                *eigsh(self.scaled, 1, sigma=shift, OPinv=inverse, v0=start, maxiter=_MOST_RESTARTS)
            )
        except RuntimeError:
            raise Declined("the search for an eigenvalue did not converge; try another `near`") from None

    def _precise(self) -> Wide:
        """The whole spectrum, with as many bits as the least tolerance takes."""
        bits = _BITS + int(1 / self._tolerance(0)).bit_length()
        with ctx.workprec(2 * bits):
            exact = acb_mat(self.matrix.dense(np.arange(self.size)).tolist())
            values, vectors = exact.eig(right=True, algorithm="approx")
            distances = [abs(_fraction(value.real) / self.bound - self.near) for value in values]
            column = [vectors[row, distances.index(min(distances))] for row in range(self.size)]
            largest = max(column, key=lambda entry: abs(complex(entry)))
            return np.array([round(_fraction((entry / largest).real) * 2**bits) for entry in column], object)

    def _corrected(self, vector: Wide) -> Wide:
        """Inverse iteration, as corrections: only the shrinking residual passes through doubles."""
        solve, before = None, np.inf
        for _ in range(_CORRECTIONS):
            image, quotient = self.matrix.times(vector), Quotient(self.decimals)
            quotient.add(vector, image)
            if quotient.within(self.params.tolerance_at(quotient.value, self.decimals) / 2):
                return vector
            residual = image * quotient.xx - vector * quotient.xy
            peak, height = np.abs(residual).max(), np.abs(vector).max()
            error = peak / (quotient.xx * self.bound * height)
            if error > before * 0.9:
                break
            before = error
            solve = solve or self._solver(float(quotient.value / self.unit) + _NOISE)
            # With room for the digits that the correction adds.
            grow = 2 ** max(0, _BITS - int(np.log2(error * height)))
            step = solve((residual / peak).astype(float)) * (error * height * grow)
            if not np.isfinite(step).all():
                break
            vector = vector * grow - whole(step)
        raise Declined(
            "the eigenvalues there are too close together, for weights this large, to reach the tolerance; "
            "raise `tolerance`"
        )

    def _less(self, shift: float) -> Any:
        return self.scaled - shift * eye_array(self.size)

    def _solver(self, shift: float) -> Solve:
        shifted = self._less(shift)
        if factoring_work(self.scaled) <= CHEAP_FACTORING_WORK:
            try:
                return _factored(shifted)
            except RuntimeError:
                pass  # the shift is an eigenvalue, which the method below can bear
        return lambda residual: np.asarray(minres(shifted, residual, rtol=1e-10, maxiter=20_000)[0])


def _factored(matrix: Any) -> Solve:
    solve: Solve = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
    return solve


def _fraction(ball: Any) -> Fraction:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def prove(graph: Graph, params: Spectrum, tradeoff: bool = False) -> Iterator[Listing]:
    amounts = Heaviest().amounts(graph.low, graph.high, graph.weight) if graph.edges else graph.weight
    matrix = GraphMatrix(graph, amounts, laplacian=params.matrix == "laplacian")
    vector = Search(matrix, params).vector() if graph.nodes else np.empty(0, object)
    yield from list_graph_product(matrix, vector) if tradeoff else matrix.tables(vector)


def prove_tradeoff(graph: Graph, params: Spectrum) -> Iterator[Listing] | None:
    parallel = not first_of_parallel(graph.low, graph.high).all()
    return prove(graph, params, tradeoff=True) if is_simple(graph) and not parallel else None
