from tests.core.problem import Problem
from tests.core.vectors import SAMPLE, entries, vector_shape

SAMPLES = [Problem("inner_product", SAMPLE, {}, vector_shape(5))]


def confirm(truth, params, answer, table):
    first, second = entries(truth, 0), entries(truth, 1)
    assert answer == {"value": sum(first[index] * second[index] for index in first)}
