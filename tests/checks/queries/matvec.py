from fractions import Fraction
from math import isclose

from tests.checks.matrices import matrix_shape, scattered
from tests.checks.problem import Problem

SAMPLES = [
    Problem(
        "matvec",
        [("A", 1, 1, 25), ("A", 1, "a", -5), ("A", "r", 3, 7), ("x", None, 1, 3), ("x", None, 3, 10)],
        shape=matrix_shape(1),
    )
]


def random_problem(random):
    names, most = random.choice([range(9), [0, 5, 2**62, "a", "b", "é"]]), random.choice([3, 1000, 2**58])
    entries = [("A", *random.choices(names, k=2)) for _ in range(random.randrange(25))]
    entries += [("x", None, name) for name in names if random.random() < 0.7]
    entries += [("Q", *random.choices(names, k=2)), ("at_most", random.choice(names), None)]
    updates = scattered(random, [(*entry, random.randint(-most, most)) for entry in entries])
    return Problem("matvec", updates, shape=matrix_shape(random.choice([0, 3, 18])))


def confirm(truth, params, answer, table):
    product = dict.fromkeys(truth.rows, 0)
    for (row, column), amount in truth.of["a"].items():
        product[row] += amount * truth.of["x"].get(column, 0)
    assert [(row, Fraction(value)) for row, value in table] == [each for each in product.items() if each[1]]
    square = sum(value**2 for value in product.values())
    assert answer.keys() == {"value", "squared_length", "nonzero_rows"}
    assert (Fraction(answer["squared_length"]), answer["nonzero_rows"]) == (square, len(table))
    assert isclose(answer["value"], square**0.5, rel_tol=1e-14)
