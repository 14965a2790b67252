"""Lies about linear and quadratic programs. All but one have true products."""

from dataclasses import replace
from fractions import Fraction
from math import lcm

import numpy as np

from streamverify_kafka.checks.modes.tradeoff import products
from streamverify_kafka.checks.modes.tradeoff.mode import OPENING
from streamverify_kafka.checks.parts.linear.matrix import COLUMNS, ENTRIES, ROWS
from streamverify_kafka.checks.parts.linear.program import (
    CASE,
    DOES_NOT_APPLY,
    INFEASIBLE,
    OPTIMAL,
    SCALES,
    UNBOUNDED,
)
from streamverify_kafka.proofs.modes.tradeoff.products import shifted_terms
from streamverify_kafka.proofs.parts.linear.matrix import Matrix
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse, lie
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Problem, Sheet
from tests.checks.queries.qp import program

TINY = Fraction(1, 10**12)
# Maximise 3x + 2y with x + y <= 4 and x + 3y <= 6, and x <= 3. The optimum is 11, at (3, 1).
FIRST_ROW = [("A", 1, 1, 1), ("A", 1, 2, 1), ("at_most", 1, None, 4)]
REST = [
    *[("A", 2, 1, 1), ("A", 2, 2, 3), ("at_most", 2, None, 6)],
    *[("c", None, 1, 3), ("c", None, 2, 2), ("upper", None, 1, 3), ("maximize", None, None, 1)],
]
LOOSE = {"tolerance": "1e-9"}
EXACT_PLAN = program("lp", *FIRST_ROW, *REST)
PLAN = replace(EXACT_PLAN, params=LOOSE)
DOWNHILL = ("c", None, 1, -1)


def told(problem: Problem, case: int, *passes: tuple) -> tuple[Problem, list[Sheet]]:
    """Each pass is x and y in id order, with y as for a minimum."""
    window, tradeoff = WindowGraph.of(problem.shape, [problem.columns]), problem.proof == "tradeoff"
    sheets = [Sheet(OPENING, [{"tradeoff": 1}])] * tradeoff + [Sheet(CASE, [{"case": case}])]
    for vectors in passes:
        d, e = scales = [lcm(*(Fraction(each).denominator for each in vector)) for vector in vectors]
        whole = [
            np.array([int(each * by) for each in x], object) for x, by in zip(vectors, scales, strict=True)
        ]
        sheets.append(Sheet(SCALES, [{"point_scale": d, "price_scale": e}]))
        for sheet in map(
            Sheet.of, Matrix(window.graph, shifted_terms if tradeoff else None).tables(*whole, d)
        ):
            for row in sheet.rows if sheet.table is ROWS else ():
                row["scale"] = e
            sheets.append(sheet)
    return problem, [*sheets, Sheet.of(window.name_listing())]


@lie("the point and the prices leave a gap")
def worse_point_with_the_best_prices():
    return told(PLAN, OPTIMAL, ([0, 2], [-2, 0]))


@lie("the point and the prices leave a gap")
def slightly_worse_point_in_an_exact_tradeoff():
    return told(traded(EXACT_PLAN), OPTIMAL, ([3, 1 - TINY], [-2, 0]))


@lie("a column lacks the bound that its reduced cost picks")
def worse_point_with_prices_that_meet_it():
    return told(PLAN, OPTIMAL, ([3, 0], [0, 0]))


@lie("a column lacks the bound that its reduced cost picks")
def least_reduced_cost_that_can_be_written():
    """At (0, 1), (x^2 + xy + y^2) / 2 - x - y still falls by 1/2 for each step in x."""
    curved = [("Q", 1, 1, 1), ("Q", 1, 2, 1), ("Q", 2, 2, 1)]
    return told(program("qp", *curved, DOWNHILL, ("c", None, 2, -1)), OPTIMAL, ([0, 1], []))


@lie("a row lacks the bound that its price picks")
def upper_bound_priced_as_a_lower_one():
    row = [("A", 1, 1, 1), ("at_most", 1, None, 0)]
    return told(program("lp", *row, ("c", None, 1, 1), ("free", None, 1, 1)), OPTIMAL, ([0], [1]))


@lie("a row lacks the bound that its price picks")
def price_of_the_wrong_sign():
    problem = program("lp", DOWNHILL, ("A", 1, 1, 1), ("at_least", 1, None, 0))
    return told(problem, OPTIMAL, ([0], [-1]))


@lie("the point is outside a bound")
def constraint_violated_by_a_trillionth():
    problem = program("lp", ("A", 1, 1, 1), ("at_most", 1, None, 1), ("upper", None, 1, 2), tolerance=0)
    return told(problem, OPTIMAL, ([1 + TINY], [0]))


@lie("the listed matrix is not the stream's", Code.FINGERPRINT_MISMATCH)
def dropped_row():
    problem = program("lp", *FIRST_ROW, *REST, ("A", 3, 2, 2), ("at_most", 3, None, 1))
    return problem, PLAN.sheets()


@lie("the point and the prices leave a gap")
def huge_price_on_a_tiny_violation():
    """Minimise y with y >= 10^15 x and x >= 1 / 3."""
    rows = [("A", 1, 1, 3), ("at_least", 1, None, 1), ("A", 2, 1, -(10**15)), ("A", 2, 2, 1)]
    problem, x = program("lp", *rows, ("at_least", 2, None, 0), ("c", None, 2, 1)), (1 - 900 * TINY) / 3
    problem = replace(
        problem, updates=[*problem.updates, ("offset", None, None, -(10**15) // 3)], params=LOOSE
    )
    return told(problem, OPTIMAL, ([x, 10**15 * x], [Fraction(10**15, 3), 1]))


@lie("the point and the prices leave a gap")
def huge_point_on_a_tiny_reduced_cost():
    """Minimise x with 10^12 x = y, which is 0. The price moves all of the cost to y."""
    row = [("A", 1, 1, 10**12), ("A", 1, 2, -1), ("equal", 1, None, 0), ("at_least", 2, None, 0)]
    problem = program("lp", *row, ("A", 2, 2, 1), ("free", None, 2, 1), ("c", None, 1, 1), **LOOSE)
    return told(problem, OPTIMAL, ([1, 10**12], [TINY, 0]))


@lie("the point and the prices leave a gap")
def gap_that_is_negative():
    """Minimise x with 10^12 (x - 2) = y, which is 0. The cost that moves to y meets a negative level."""
    row = [("A", 1, 1, 10**12), ("A", 1, 2, -1), ("equal", 1, None, 2 * 10**12)]
    problem = program("lp", *row, ("free", None, 2, 1), ("c", None, 1, 1), **LOOSE)
    return told(problem, OPTIMAL, ([1, -(10**12)], [TINY]))


@lie("the point is outside a bound")
def row_in_small_numbers_passed_over():
    row = [("A", 1, 1, 1), ("at_most", 1, None, 1)]  # 1e-12 x <= 1e-12
    problem = program("lp", *row, ("c", None, 1, -(10**12)), ("upper", None, 1, 100 * 10**12), decimals=12)
    return told(replace(problem, params=LOOSE), OPTIMAL, ([100], [0]))


@lie("a column lacks the bound that its reduced cost picks")
def unbounded_by_a_small_cost_called_optimal():
    return told(program("lp", DOWNHILL, decimals=18, **LOOSE), OPTIMAL, ([0], []))


@lie("the point is outside a bound")
def infeasible_by_a_small_margin_called_optimal():
    return told(program("lp", ("upper", None, 1, -1), decimals=18, **LOOSE), OPTIMAL, ([0], []))


@lie("the point is outside a bound")
def tiny_violation_amplified_by_default():
    """Each variable is at most 1000 times the one before, and the first is at most 0. So all are 0."""
    rows = [
        each
        for at in range(4)
        for each in [("A", at, at + 1, 1), ("A", at, at, -1000), ("at_most", at, None, 0)]
    ]
    problem = program("lp", *rows, ("upper", None, 0, 0), ("upper", None, 4, 1000), ("c", None, 4, -1))
    point = [Fraction(1000**at, 10**9) for at in range(5)]
    return told(replace(problem, claim="-1000"), OPTIMAL, (point, [0] * 4))


@lie("the prices show no contradiction")
def feasible_program_called_infeasible():
    return told(PLAN, INFEASIBLE, ([0, 0], [0, 0]))


@lie("the prices show no contradiction")
def equal_bounds_called_crossed():
    return told(program("lp", ("A", 1, 1, 1), ("equal", 1, None, 1)), INFEASIBLE, ([0], [0]))


@lie("the prices show no contradiction")
def lower_bound_crossed_with_an_upper_one_that_is_not_there():
    return told(program("lp", ("A", 1, 1, 1), ("at_least", 1, None, 1)), INFEASIBLE, ([0], [0]))


@lie("a column lacks the bound that the contradiction needs")
def contradiction_from_a_bound_that_is_not_there():
    return told(program("lp", ("A", 1, 1, 1), ("at_least", 1, None, 1)), INFEASIBLE, ([0], [1]))


@lie("the point is outside a bound")
def ray_on_an_infeasible_program():
    problem = program("lp", DOWNHILL, ("A", 1, 2, 100), ("at_most", 1, None, -1), tolerance="0.1")
    return told(problem, UNBOUNDED, ([0, Fraction(-1, 100)], [0]), ([1, 0], [0]))


@lie("the point is outside a bound")
def ray_from_a_point_that_breaks_a_row():
    problem = program("lp", DOWNHILL, ("A", 1, 2, 1), ("at_most", 1, None, -1))
    return told(problem, UNBOUNDED, ([0, 0], [0]), ([1, 0], [0]))


@lie("an entry and the tables disagree about a row or a column")
def point_and_ray_multiplied_in_each_others_pass():
    problem = program("lp", DOWNHILL, ("A", 1, 1, 1), ("at_most", 1, None, 5))
    _, sheets = told(problem, UNBOUNDED, ([0], [0]), ([1], [0]))
    for table in (ROWS, ENTRIES):
        point, ray = (sheet for sheet in sheets if sheet.table is table)
        point.rows, ray.rows = ray.rows, point.rows
    return problem, sheets


@lie("the ray runs into a bound")
def ray_through_a_row():
    return told(PLAN, UNBOUNDED, ([0, 0], [0, 0]), ([0, 1], [0, 0]))


@lie("the ray runs into a bound")
def ray_through_the_bound_of_a_column():
    return told(program("lp", DOWNHILL, ("upper", None, 1, 5)), UNBOUNDED, ([0], []), ([1], []))


@lie("the ray runs into a bound")
def ray_through_a_bound_with_no_net_update():
    bound = [("upper", None, 1, 5), ("upper", None, 1, 2, -1)]
    return told(program("lp", DOWNHILL, *bound), UNBOUNDED, ([0], []), ([1], []))


@lie("the ray runs into a bound")
def ray_through_a_zero_bound_with_a_negative_count():
    return told(program("lp", DOWNHILL, ("upper", None, 1, 0, -1)), UNBOUNDED, ([0], []), ([1], []))


@lie("the ray does not improve the objective")
def level_ray():
    return told(program("lp", ("lower", None, 1, 1)), UNBOUNDED, ([1], []), ([1], []))


@lie("the objective curves along the ray")
def ray_that_turns_uphill():
    return told(program("qp", DOWNHILL, ("Q", 1, 1, 1)), UNBOUNDED, ([0], []), ([1], []))


@lie("the objective curves along the ray")
def ray_past_a_maximum():
    problem = program("qp", ("c", None, 1, 1), ("Q", 1, 1, -1), ("maximize", None, None, 1))
    return told(problem, UNBOUNDED, ([0], []), ([1], []))


@lie("the direction does not curve the wrong way")
def convex_program_called_not_convex():
    problem = program("qp", ("Q", 1, 1, 1), ("Q", 1, 2, -2), ("Q", 2, 2, 1))
    return told(problem, DOES_NOT_APPLY, ([1, 1], []))


@lie("the stream has no Q")
def linear_program_called_quadratic():
    return told(PLAN, DOES_NOT_APPLY, ([0, 0], [0, 0]))


@lie("a linear program has a Q")
def local_maximum_called_a_linear_optimum():
    return told(traded(program("lp", ("Q", 1, 1, -1))), OPTIMAL, ([0], []))


def with_spares(*names: str) -> Problem:
    """Each of these columns has no cost, and must be 1."""
    spares = [each for name in names for each in (("A", name, name, 1), ("equal", name, None, 1))]
    return traded(program("lp", ("c", None, 1, 1), *spares), 1000)


def invented_column(column: int, point: int = 1) -> tuple[Problem, list[Sheet]]:
    """With no entry in its lane, it adds no term to any product."""
    problem, sheets = told(with_spares(), OPTIMAL, ([0], []))
    (columns,) = (sheet.rows for sheet in sheets if sheet.table is COLUMNS)
    columns.append(dict.fromkeys(COLUMNS.columns, 0) | {"id": column, "scale": 1, "point": point})
    return problem, sheets


@abuse("an id in the full table has no name in the stream", Code.CHECK_FAILED)
def value_for_a_column_with_no_name():
    return invented_column(FIRST_TEXT_ID)


@abuse("the solution has too many variables with a text name and no cost", Code.INVALID_QUERY)
def more_names_to_look_for_than_the_verifier_holds(monkeypatch):
    monkeypatch.setattr(products, "MOST_DOUBTED", 1)
    problem = with_spares("a", "b")
    return problem, problem.sheets()
