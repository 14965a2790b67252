"""An active-set method in rationals, which on a linear program is the simplex method.

It starts where HiGHS stopped, so it mostly confirms a basis and seldom takes a step. Each line is loose, or
held at a level. The loose columns and the held rows pick a principal part of [[H, A'], [A, 0]], whose
solution makes the objective stationary over the loose lines. Every step keeps that part nonsingular.
"""

from contextlib import suppress
from dataclasses import dataclass
from time import thread_time

import numpy as np
from flint import fmpq
from scipy.sparse import block_array

from streamverify_kafka.algebra.columns import Mask
from streamverify_kafka.solvers.block_triangular import (
    NOISE,
    Equations,
    Integers,
    Rationals,
    Singular,
    times,
)
from streamverify_kafka.solvers.programs.highs import Start
from streamverify_kafka.solvers.programs.program import Program

OPTIMAL, INFEASIBLE, UNBOUNDED = range(3)
_MOST_HOLDS = 5


@dataclass(frozen=True)
class Outcome:
    """`price` is in the program's units. `exact` is false after rounding, or if time ran out."""

    case: int
    point: Rationals
    price: Rationals
    exact: bool
    ray: Rationals | None = None


@dataclass(frozen=True)
class Effort:
    largest_exact_block: int
    deadline: float  # by `thread_time`


class Pivots:
    def __init__(self, program: Program, effort: Effort) -> None:
        self._program, self._bounds, self._effort = program, program.bounds, effort
        self._is_column = np.arange(program.lines) < program.columns
        self._zero = np.zeros(program.lines, object)
        self._cost = np.concatenate([program.cost, self._zero[program.columns :]])
        self._flat, self._curved = (
            block_array([[h, program.a.T], [program.a, None]], format="csr")
            for h in (program.without_objective().h, program.h)
        )
        self._level, self._stalled = self._zero, False

    def run(self, start: Start) -> Outcome:
        """Raises `Singular` if the start is no basis."""
        if not (self._program.h.nnz and self._resumes(start)):
            self._level = start.level.copy()
            self._factor(self._flat, start.basic)
            if failure := self._reach_bounds(start.penalty):
                return failure
            if self._program.h.nnz:
                self._factor(self._curved, self._loose)
        while True:
            level, multiplier = self._stationary(self._level, self._cost)
            line = self._entering(multiplier)
            if line is None or self._late:
                return self._outcome(OPTIMAL, level, multiplier, finished=line is None)
            if (ray := self._step(line, level, multiplier[line])) is not None:
                return self._outcome(UNBOUNDED, level, multiplier, ray=ray[self._is_column])

    def _resumes(self, start: Start) -> bool:
        """Whether the start's own active set, with a few more lines held, gives a feasible point."""
        self._level, loose = start.level.copy(), start.basic | start.between
        with suppress(Singular):
            for _ in range(_MOST_HOLDS):
                self._factor(self._curved, loose)
                below, above = self._outside(self._stationary(self._level, self._cost)[0])
                if not (below | above).any():
                    return True
                self._level[below], self._level[above] = self._bounds.lower[below], self._bounds.upper[above]
                loose = loose & ~below & ~above
        return False

    def _reach_bounds(self, penalty: Rationals | int) -> Outcome | None:
        """Minimises the penalty for violations. If that stays positive, its prices are a contradiction."""
        while True:
            level, _ = self._stationary(self._level, self._zero)
            below, above = self._outside(level)
            if not (below | above).any():
                return None
            cost = (above.astype(int) - below).astype(object) * penalty
            _, multiplier = self._stationary(self._zero, cost)
            line = self._entering(multiplier)
            if line is None or self._late:
                return self._outcome(INFEASIBLE, level, multiplier - cost, finished=line is None)
            self._step(line, level, multiplier[line])

    @property
    def _late(self) -> bool:
        return thread_time() > self._effort.deadline

    @property
    def _noise(self) -> fmpq:
        return fmpq(0) if self._equations.exact else NOISE

    def _outcome(
        self,
        case: int,
        level: Rationals,
        multiplier: Rationals,
        finished: bool = True,
        ray: Rationals | None = None,
    ) -> Outcome:
        bounded = np.where(multiplier > 0, self._bounds.has_lower, self._bounds.has_upper | (multiplier == 0))
        price = np.where(bounded, multiplier, 0)[~self._is_column]
        return Outcome(case, level[self._is_column], price, finished and self._equations.exact, ray)

    def _factor(self, matrix: Integers, loose: Mask) -> None:
        unknown = np.flatnonzero(loose == self._is_column)
        self._equations = Equations(matrix[unknown][:, unknown], self._effort.largest_exact_block)
        self._matrix, self._loose, self._unknown = matrix, loose, unknown

    def _stationary(self, held: Rationals, cost: Rationals) -> tuple[Rationals, Rationals]:
        """Every line's level and multiplier. The unknowns are x and -y."""
        columns, unknown = self._is_column, self._unknown
        vector = np.where(columns, held, cost)
        vector[unknown] = 0
        wanted = np.where(columns, -cost, held) - times(self._matrix, vector)
        vector[unknown] = self._equations.solve(wanted[unknown])
        product = times(self._matrix, vector)
        return np.where(columns, vector, product), cost + np.where(columns, product, -vector)

    def _outside(self, level: Rationals) -> tuple[Mask, Mask]:
        bounds, noise = self._bounds, self._noise
        below, above = level < bounds.lower - noise, level > bounds.upper + noise
        return self._loose & bounds.has_lower & below, self._loose & bounds.has_upper & above

    def _entering(self, multiplier: Rationals) -> int | None:
        """The steepest held line that may move, or after a step of no length the first (Bland's rule)."""
        bounds, noise = self._bounds, self._noise
        falls = (multiplier > noise) & (~bounds.has_lower | (self._level > bounds.lower))
        rises = (multiplier < -noise) & (~bounds.has_upper | (self._level < bounds.upper))
        lines = np.flatnonzero(~self._loose & (falls | rises))
        if not len(lines):
            return None
        return int(lines[0 if self._stalled else np.argmax(abs(multiplier[lines]))])

    def _step(self, line: int, level: Rationals, slope: fmpq) -> Rationals | None:
        """Moves a held line downhill as far as helps. Returns the direction if nothing stops it."""
        bounds, noise, push = self._bounds, self._noise, self._zero.copy()
        push[line] = -1 if slope > 0 else 1
        rate, bend = self._stationary(push, self._zero)
        below, above = self._outside(level)
        rising, falling = rate > noise, rate < -noise
        to_lower = (rising & below) | (falling & bounds.has_lower & ~below & ~above)
        to_upper = (falling & above) | (rising & bounds.has_upper & ~below & ~above)
        goal = np.where(to_lower, bounds.lower, bounds.upper)
        stops = [
            (fmpq(goal[each] - level[each]) / rate[each], each)
            for each in np.flatnonzero(to_lower | to_upper).tolist()
        ]
        stop, curvature = min(stops, default=None), bend[line] * push[line]
        loose = self._loose.copy()
        if curvature > noise and (stop is None or abs(slope) < stop[0] * curvature):
            loose[line], self._stalled = True, False
            self._factor(self._matrix, loose)
            return None
        if stop is None:
            return rate
        length, blocker = stop
        self._stalled = length <= noise
        self._level[line] += push[line] * max(length, 0)
        self._level[blocker], loose[blocker] = goal[blocker], False
        if blocker != line:
            try:
                self._factor(self._matrix, loose)
            except Singular:  # the held lines already fix the blocker, so the two trade places
                loose[line] = True
                self._factor(self._matrix, loose)
        return None
