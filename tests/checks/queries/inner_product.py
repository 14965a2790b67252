from tests.checks.problem import Problem
from tests.checks.vectors import SAMPLE, could_wrap, entries, vector_shape

SAMPLES = [Problem("inner_product", SAMPLE, {}, vector_shape(5))]


def allows_tradeoff(problem):
    return problem.shape.nodes is not None


def refuses_tradeoff(problem):
    return could_wrap(problem, 2)


def confirm(truth, params, answer, table):
    first, second = entries(truth, 0), entries(truth, 1)
    assert answer == {"value": sum(first[index] * second[index] for index in first)}
