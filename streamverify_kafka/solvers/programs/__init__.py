"""From a convex program to its optimum, a contradiction or a ray: HiGHS leads, and exact pivots finish."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from highspy import HighsModelStatus

from streamverify_kafka.solvers.block_triangular import Singular
from streamverify_kafka.solvers.programs.active_set import (
    INFEASIBLE,
    OPTIMAL,
    UNBOUNDED,
    Effort,
    Outcome,
    Pivots,
)
from streamverify_kafka.solvers.programs.highs import Floating, Start
from streamverify_kafka.solvers.programs.program import Program


def solve(program: Program, effort: Effort, bounded: bool = False) -> Outcome:
    """Raises `Singular` if floating point fails on a block that is too large to solve exactly."""
    lower, upper, has_lower, has_upper = program.bounds
    if (has_lower & has_upper & (lower > upper)).any() or not program.lines:
        point, price = np.split(np.zeros(program.lines, object), [program.columns])
        return Outcome(INFEASIBLE if program.lines else OPTIMAL, point, price, exact=True)
    floating = Floating(program)
    status, found = floating.optimise()
    if not bounded and status not in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible):
        best = solve(program.rays(), effort, bounded=True)
        if best.case == OPTIMAL and (program.cost * best.point).sum() < 0:
            base = solve(program.without_objective(), effort, bounded=True)
            if base.case == INFEASIBLE:
                return base
            if best.exact:
                return replace(base, case=UNBOUNDED, ray=best.point)

    def starts() -> Iterator[Start | None]:
        yield None if status == HighsModelStatus.kInfeasible else found
        yield floating.least_violation()

    for start in filter(None, starts()):
        with suppress(Singular):
            return Pivots(program, effort).run(start)
    return Pivots(program, effort).run(Start.of_slacks(program))
