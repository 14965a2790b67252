from tests.checks.problem import Problem
from tests.checks.vectors import SAMPLE, entries, vector_shape

SAMPLES = [Problem("inverse_frequency", SAMPLE, {"value": 2}, vector_shape(5))]


def random_params(random, names):
    return {"value": random.choice([1, 1, 2, 3, 5, -1, -2, 1000]), "vector": random.randrange(2)}


def confirm(truth, params, answer, table):
    values = list(entries(truth, params.vector).values())
    values += [0] * ((truth.shape.nodes or 0) - len(values))
    assert answer == {"value": values.count(params.value)}
