"""HiGHS, as a source of starting points. Nothing that it says is taken for true."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array, hstack, tril

from streamverify_kafka.algebra.columns import Column, Mask
from streamverify_kafka.solvers.block_triangular import Rationals, rationals
from streamverify_kafka.solvers.programs.program import Program

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
_SCALING_PASSES = 4
_Place = highspy.HighsBasisStatus


@dataclass(frozen=True)
class Start:
    """A basis. Every other line is held at its `level`, which is a bound unless it is `between` them."""

    basic: Mask
    between: Mask
    level: Rationals
    penalty: Rationals | int = 1  # for a unit of each line's violation

    @classmethod
    def of_slacks(cls, program: Program) -> "Start":
        nowhere = np.zeros(program.lines, bool)
        return cls(np.arange(program.lines) >= program.columns, nowhere, _at_bounds(program, nowhere))


def _at_bounds(program: Program, upper: Mask) -> Rationals:
    bounds = program.bounds
    upper = bounds.has_upper & (upper | ~bounds.has_lower)
    return np.where(upper, bounds.upper, np.where(bounds.has_lower, bounds.lower, 0))


def _typical(*numbers: Column) -> float:
    sizes = abs(np.concatenate(numbers))
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    return float(np.median(sizes)) if len(sizes) else 1.0


def _balancing(a: csc_array) -> tuple[Column, Column]:
    """Factors for the rows and the columns that bring the entries' geometric means near 1."""
    entries = a.tocoo()
    sizes, logs = np.log2(abs(entries.data)), [np.zeros(length) for length in a.shape]
    for side in (0, 1) * _SCALING_PASSES:
        own, other, length = entries.coords[side], entries.coords[1 - side], a.shape[side]
        total = np.bincount(own, sizes + logs[1 - side][other], length)
        logs[side] = -total / np.maximum(np.bincount(own, minlength=length), 1)
    return np.exp2(logs[0].round()), np.exp2(logs[1].round())


class Floating:
    """The program scaled, since HiGHS drops small numbers and refuses large ones."""

    def __init__(self, program: Program) -> None:
        self._program, bounds = program, program.bounds
        a = csc_array(program.a, dtype=float)
        rows, columns = _balancing(a)
        self._a = csc_array(diags_array(rows) @ a @ diags_array(columns))
        lower = np.where(bounds.has_lower, bounds.lower.astype(float), -np.inf)
        upper = np.where(bounds.has_upper, bounds.upper.astype(float), np.inf)
        units = np.concatenate([columns, 1 / rows])
        self._penalty = rationals(1 / units)
        self._units = units * _typical(lower / units, upper / units)
        self._lower, self._upper = lower / self._units, upper / self._units

    def optimise(self) -> tuple[highspy.HighsModelStatus, Start | None]:
        program = self._program
        units = self._units[: program.columns]
        cost = program.cost.astype(float) * units
        h = csc_array(tril(diags_array(units) @ program.h @ diags_array(units)))
        size = _typical(cost, h.data)
        solver = _run(self._a, cost / size, self._lower, self._upper, h / size)
        return solver.getModelStatus(), self._start(solver, 0)

    def least_violation(self) -> Start | None:
        """Each row gets two columns that stretch it at a cost. Where one is basic, the row is violated."""
        rows, columns = self._a.shape
        a = hstack([self._a, eye_array(rows), -eye_array(rows)], format="csc")
        lower = np.insert(self._lower, columns, np.zeros(2 * rows))
        upper = np.insert(self._upper, columns, np.full(2 * rows, np.inf))
        cost = np.repeat([0.0, 1.0], [columns, 2 * rows])
        return self._start(_run(a, cost, lower, upper), 2)

    def _start(self, solver: highspy.Highs, stretches: int) -> Start | None:
        program, basis, solution = self._program, solver.getBasis(), solver.getSolution()
        if not basis.valid:
            return None
        columns, rows = program.columns, program.lines - program.columns
        added = slice(columns, columns + stretches * rows)
        every = np.array([each.value for each in (*basis.col_status, *basis.row_status)])
        places = np.delete(every, added)
        basic, between = places == _Place.kBasic.value, places == _Place.kNonbasic.value
        basic[columns:] |= (every[added] == _Place.kBasic.value).reshape(stretches, rows).any(axis=0)
        between &= ~basic
        level = _at_bounds(program, places == _Place.kUpper.value)
        if between.any() and solution.value_valid:
            found = np.delete([*solution.col_value, *solution.row_value], added) * self._units
            exact, bounds = rationals(np.nan_to_num(found)), program.bounds
            exact = np.where(bounds.has_lower, np.maximum(exact, bounds.lower), exact)
            exact = np.where(bounds.has_upper, np.minimum(exact, bounds.upper), exact)
            level = np.where(between, exact, level)
        return Start(basic, between, level, self._penalty)


def _run(
    a: csc_array, cost: Column, lower: Column, upper: Column, h: csc_array | None = None
) -> highspy.Highs:
    model = highspy.HighsModel()
    lp, (rows, columns) = model.lp_, a.shape
    lp.num_row_, lp.num_col_, lp.col_cost_ = rows, columns, cost
    lp.col_lower_, lp.row_lower_ = lower[:columns], lower[columns:]
    lp.col_upper_, lp.row_upper_ = upper[:columns], upper[columns:]
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = a.indptr, a.indices, a.data
    if h is not None and h.nnz:
        hessian = model.hessian_
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = columns, h.indptr, h.indices, h.data
    steps = 1000 + 50 * (rows + columns)  # either method can cycle
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in (_OPTIONS | {"qp_iteration_limit": steps, "simplex_iteration_limit": steps}).items():
        solver.setOptionValue(name, value)
    if solver.passModel(model) != highspy.HighsStatus.kError:
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kNotset:
            # HiGHS refuses to run if other code in this process has started its pool at another size.
            solver.setOptionValue("threads", 0)
            solver.run()
    return solver
