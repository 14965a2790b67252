"""What the rows and columns of a program show, given the products that `matrix` proves.

A maximum is the minimum of the negated objective f. A line is a row or a column; its level is its entry of
Ax or of x, and its multiplier is its entry of y or of the reduced costs z = g - A'y, where g is f's gradient
at x. A positive multiplier picks the lower bound, and a negative one the upper. A line that is not listed
has level and multiplier 0, and no stated bound, so it counts for nothing.

Optimum. If f is convex, each feasible u has f(u) >= f(x) + g'(u - x) = f(x) + y'A(u - x) + z'(u - x), which
is at least f(x) less the sum of multiplier * (level - picked bound). `error` sums those terms' sizes, so
none can cancel another. If x is feasible, every picked bound exists and the error is 0, x is optimal.

Perturbed optimum. Otherwise move each bound that x violates out to x, and take z off the cost of each column
that lacks its picked bound. In that program x is feasible, no term has grown, and the objective at x has
moved by the sum of z * x over those columns, which the error includes. So its optimum is within the error of
f(x). Each move is at most the tolerance times the stream's last decimal place: a plain 1e-9 would let a
prover erase any row or cost that is written in small numbers. Nothing here bounds the distance to the
optimum as stated, unless nothing moved, and the answer says so.

Contradiction. With g = 0, y'Au + z'u is 0 for every u, and at least the sum of multiplier * picked bound for
a feasible one. So if that sum is positive, there is none.

Ray. From a feasible point, a direction d that moves toward no bound stays feasible. With (Q + Q')d = 0 the
objective changes by c'd a step, whether or not it is convex.
"""

from dataclasses import dataclass
from decimal import ROUND_UP, Context, Decimal
from fractions import Fraction

import numpy as np

from streamverify_kafka.algebra.columns import Mask, Wide
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.linear.matrix import is_stated
from streamverify_kafka.checks.parts.linear.reals import shown
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import Rows


@dataclass(frozen=True)
class Bounds:
    """In the stream's units. The number that stands for a missing bound means nothing."""

    lower: Wide
    upper: Wide
    has_lower: Mask
    has_upper: Mask

    @classmethod
    def of_columns(cls, columns: Rows) -> "Bounds":
        lower, upper = columns.lower.astype(object), columns.upper.astype(object)
        return cls(lower, upper, columns.free <= 0, is_stated(columns, Object.UPPER))

    @classmethod
    def of_rows(cls, rows: Rows) -> "Bounds":
        equal, fixed = rows.equal.astype(object), is_stated(rows, Object.EQUAL)
        return cls(
            rows.at_least.astype(object) + equal,
            rows.at_most.astype(object) + equal,
            is_stated(rows, Object.AT_LEAST) | fixed,
            is_stated(rows, Object.AT_MOST) | fixed,
        )

    @property
    def crossed(self) -> bool:
        return bool((self.has_lower & self.has_upper & (self.lower > self.upper)).any())

    def violations(self, level: Wide, scale: int) -> Wide:
        """The positive distances by which levels pass their bounds times `scale`."""
        below, above = self.lower * scale - level, level - self.upper * scale
        return np.concatenate([below[self.has_lower & (below > 0)], above[self.has_upper & (above > 0)]])

    def lacking(self, multiplier: Wide) -> Mask:
        lacking: Mask = ((multiplier > 0) & ~self.has_lower) | ((multiplier < 0) & ~self.has_upper)
        return lacking

    def picked(self, multiplier: Wide) -> Wide:
        """0 where it is lacking."""
        return np.where(self.lacking(multiplier), 0, np.where(multiplier > 0, self.lower, self.upper))


@dataclass(frozen=True)
class Frame:
    """What is known before the lines. x is point / `point_scale`, and y is price / `price_scale`."""

    unit: int  # how many of the stream's units make 1
    sign: int  # -1 for a maximum
    offset: int
    point_scale: int
    price_scale: int


class Evidence:
    """Sees every column, then every row, then gives its part of the answer. By itself it shows nothing."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    def add_columns(self, columns: Rows) -> None:
        pass

    def add_rows(self, rows: Rows) -> None:
        pass

    def finish(self) -> Answer:
        return {}


def _moved_bounds(bounds: Bounds, level: Wide, scale: int, tolerance: Fraction = Fraction(0)) -> int:
    violations = bounds.violations(level, scale)
    require(violations.max(initial=0) <= tolerance * scale, "the point is outside a bound")
    return len(violations)


def _priced_bounds(rows: Rows) -> Wide:
    """This needs no tolerance: a prover can make such a price 0, which moves it into the reduced costs."""
    bounds = Bounds.of_rows(rows)
    require(~bounds.lacking(rows.price), "a row lacks the bound that its price picks")
    return bounds.picked(rows.price)


def _rounded_up(number: Fraction) -> int | Decimal:
    return shown(Fraction(Context(prec=3, rounding=ROUND_UP).divide(number.numerator, number.denominator)))


class Optimum(Evidence):
    """With U, D and E for the unit and the scales, levels are over UD and multipliers over 2UDE."""

    def __init__(self, frame: Frame, tolerance: Decimal) -> None:
        super().__init__(frame)
        self._tolerance = Fraction(tolerance)
        self._objective = 4 * frame.point_scale**2 * frame.offset  # over 4UDD
        self._error = self._moved_bounds = self._moved_costs = 0

    def add_columns(self, columns: Rows) -> None:
        frame, bounds = self.frame, Bounds.of_columns(columns)
        d, e = frame.point_scale, frame.price_scale
        cost, level = columns.c.astype(object), columns.point * frame.unit
        self._moved_bounds += _moved_bounds(bounds, level, d, self._tolerance)
        reduced = (cost * (2 * d) + columns.curve) * (frame.sign * e) - columns.pull * (2 * d)
        moves = abs(reduced[bounds.lacking(reduced)])
        require(
            moves.max(initial=0) <= self._tolerance * 2 * d * e,
            "a column lacks the bound that its reduced cost picks",
        )
        self._moved_costs += len(moves)
        self._error += abs(reduced * (level - bounds.picked(reduced) * d)).sum()
        self._objective += ((cost * (4 * d) + columns.curve) * columns.point).sum()

    def add_rows(self, rows: Rows) -> None:
        d = self.frame.point_scale
        self._moved_bounds += _moved_bounds(Bounds.of_rows(rows), rows.activity, d, self._tolerance)
        terms = rows.price * (rows.activity - _priced_bounds(rows) * d)
        self._error += abs(terms).sum() * 2 * self.frame.unit * d

    def finish(self) -> Answer:
        unit, d, e = self.frame.unit, self.frame.point_scale, self.frame.price_scale
        value = Fraction(self._objective, 4 * unit * d * d)
        error = Fraction(self._error, 2 * (unit * d) ** 2 * e)
        allowed = self._tolerance * max(abs(value), Fraction(1, unit))
        require(error <= allowed, "the point and the prices leave a gap")
        answer: Answer = {"value": shown(value), "status": "optimal"}
        if not (error or self._moved_bounds or self._moved_costs):
            return answer | {"exact": str(value), "tolerance": 0}
        distance = max(allowed, error + abs(value - Fraction(answer["value"])))
        return answer | {"tolerance": _rounded_up(distance), "assumes": self._perturbation()}

    def _perturbation(self) -> list[str]:
        most = Decimal(_rounded_up(self._tolerance / self.frame.unit))
        counts = {"bounds loosened": self._moved_bounds, "linear costs changed": self._moved_costs}
        moves = " and ".join(f"{count} of its {what}" for what, count in counts.items() if count)
        if not moves:
            return []
        return [
            f"a perturbed program, with {moves} by at most {most:e} each; "
            "as stated it may have another optimum, or none"
        ]


class Contradiction(Evidence):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._least, self._crossed = 0, False

    def add_columns(self, columns: Rows) -> None:
        bounds, reduced = Bounds.of_columns(columns), -columns.pull
        require(~bounds.lacking(reduced), "a column lacks the bound that the contradiction needs")
        self._least += (reduced * bounds.picked(reduced)).sum()
        self._crossed |= bounds.crossed

    def add_rows(self, rows: Rows) -> None:
        self._least += (rows.price * _priced_bounds(rows)).sum() * self.frame.unit
        self._crossed |= Bounds.of_rows(rows).crossed

    def finish(self) -> Answer:
        require(self._crossed or self._least > 0, "the prices show no contradiction")
        return {"status": "infeasible"}


class FeasiblePoint(Evidence):
    def add_columns(self, columns: Rows) -> None:
        _moved_bounds(Bounds.of_columns(columns), columns.point * self.frame.unit, self.frame.point_scale)

    def add_rows(self, rows: Rows) -> None:
        _moved_bounds(Bounds.of_rows(rows), rows.activity, self.frame.point_scale)


class Ray(Evidence):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._slope = 0

    def add_columns(self, columns: Rows) -> None:
        self._stays_within(Bounds.of_columns(columns), columns.point)
        require(columns.curve == 0, "the objective curves along the ray")
        self._slope += (columns.c.astype(object) * columns.point).sum()

    def add_rows(self, rows: Rows) -> None:
        self._stays_within(Bounds.of_rows(rows), rows.activity)

    def finish(self) -> Answer:
        require(self.frame.sign * self._slope < 0, "the ray does not improve the objective")
        return {"status": "unbounded"}

    @staticmethod
    def _stays_within(bounds: Bounds, level: Wide) -> None:
        require(len(bounds.violations(level, 0)) == 0, "the ray runs into a bound")


class WrongCurvature(Evidence):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._curvature = 0

    def add_columns(self, columns: Rows) -> None:
        self._curvature += (columns.point * columns.curve).sum()

    def finish(self) -> Answer:
        require(self.frame.sign * self._curvature < 0, "the direction does not curve the wrong way")
        return {"does_not_apply": f"the objective is not {'convex' if self.frame.sign > 0 else 'concave'}"}
