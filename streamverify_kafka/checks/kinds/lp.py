"""A linear program. `linear.optimality` has the argument; with no Q, the objective is convex."""

from functools import partial

from streamverify_kafka.checks.parts.linear.program import SOLUTION, Precision, check_program
from streamverify_kafka.checks.query import Query

check = partial(check_program, linear=True)

QUERY = Query(
    "lp",
    "the optimum of a linear program, or null",
    Precision,
    check,
    [SOLUTION],
    matrix=True,
    tradeoff=check,
    real=True,
)
