from tests.checks.problem import Problem
from tests.checks.vectors import SAMPLE, entries, vector_shape

SAMPLES = [Problem("disjoint", SAMPLE, {}, vector_shape(5))]


def confirm(truth, params, answer, table):
    assert answer["value"] is entries(truth, 0).keys().isdisjoint(entries(truth, 1))
    assert list(answer) == ["value"]
