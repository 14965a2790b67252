from functools import partial

from tests.checks.queries import qp
from tests.checks.queries.qp import program

SAMPLES = [
    program("lp", ("A", "r", 1, 3), ("at_least", "r", None, 1), ("c", None, 1, 2)),
    program("lp", ("at_least", 1, None, 1)),
    program("lp", ("c", None, 1, -1)),
    program("lp", ("Q", 1, 1, 1)),
]
TRADEOFF_SAMPLES = SAMPLES[:1]

random_problem = partial(qp.random_program, kind="lp")
confirm = partial(qp.confirm, linear=True)
