from tests.checks.problem import Problem
from tests.checks.vectors import SAMPLE, entries, vector_shape

SAMPLES = [
    Problem("index", SAMPLE, {"index": 2}, vector_shape(5)),
    Problem("index", [("a", 1, 5), ("b", 1)], {"index": "a", "vector": 1}, vector_shape()),
]


def random_params(random, names):
    return {"index": random.choice([*names[:-2:2], "1"]), "vector": random.randrange(2)}


def confirm(truth, params, answer, table):
    assert answer == {"value": entries(truth, params.vector)[params.index]}
