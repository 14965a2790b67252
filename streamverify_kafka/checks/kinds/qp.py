"""A quadratic program. `linear.optimality` has the argument, in which an optimum assumes convexity."""

from functools import partial

from streamverify_kafka.checks.modes.tradeoff.mode import Tradeoff
from streamverify_kafka.checks.modes.tradeoff.products import BankedMatrix
from streamverify_kafka.checks.parts.linear.program import SOLUTION, check_program
from streamverify_kafka.checks.query import Precision, Query

check = partial(check_program, linear=False)

QUERY = Query(
    "qp",
    "the optimum of a convex quadratic program, or null",
    Precision,
    check,
    [SOLUTION],
    matrix=True,
    other_modes=[Tradeoff(partial(check, matrix_of=BankedMatrix))],
    real=True,
)
