"""A quadratic program. `linear.optimality` has the argument, in which an optimum assumes convexity."""

from functools import partial

from streamverify_kafka.checks.parts.linear.program import SOLUTION, Precision, check_program
from streamverify_kafka.checks.query import Query

check = partial(check_program, linear=False)

QUERY = Query(
    "qp",
    "the optimum of a convex quadratic program, or null",
    Precision,
    check,
    [SOLUTION],
    matrix=True,
    tradeoff=check,
    real=True,
)
