"""Fills the caches that the tests share: `python -m tests.warm`.

Otherwise several workers and provers compile the same numba kernels at the same time.
"""

from streamverify_kafka.checks.registry import find_query, kinds
from tests.checks.kinds.test_answers import random_problem
from tests.checks.modes.test_short_forms import shortened
from tests.checks.queries import reference

if __name__ == "__main__":
    for kind in kinds():
        for problem in (*reference(kind).SAMPLES, random_problem(kind, "plain", 0)):
            problem.chunks()
        if "short" in find_query(kind).modes:
            shortened(random_problem(kind, "tiny", 1)).play()
