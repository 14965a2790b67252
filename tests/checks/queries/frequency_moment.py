from tests.checks.problem import Problem
from tests.checks.vectors import SAMPLE, could_wrap, entries, vector_shape

SAMPLES = [Problem("frequency_moment", SAMPLE, {"k": 3}, vector_shape(5))]


def random_params(random, names):
    return {"k": random.choice([0, 1, 2, 2, 3, 8]), "vector": random.randrange(2)}


def allows_tradeoff(problem):
    return problem.shape.nodes is not None and problem.params["k"] > 0


def refuses_tradeoff(problem):
    return could_wrap(problem, problem.params["k"])


def confirm(truth, params, answer, table):
    assert answer == {"value": sum(entry**params.k for entry in entries(truth, params.vector).values())}
