from fractions import Fraction

import numpy as np
from flint import ctx, fmpz_mat

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

LAPLACIAN = {"matrix": "laplacian"}
SAMPLES = [
    Problem("eigenvalue", [(1, 2, 2), (2, 1, 3), (2, 2, -1), (1, 3, 5, -1)], {"tolerance": "0.001"}),
    Problem("eigenvalue", [(1, "a", 15)], LAPLACIAN, Shape(False, 1)),
]
TRADEOFF_SAMPLES = [Problem("eigenvalue", [(0, 2, 2), (2, 1, 3)], LAPLACIAN, Shape(nodes=3))]


def random_params(random, names):
    params = {"matrix": random.choice(["adjacency", "laplacian"])}
    if random.random() < 0.5:
        params["near"] = random.choice(["0", "-2.5", "1.1", "4", "1e18", "-1e999"])
    if random.random() < 0.3:
        params["tolerance"] = random.choice(["1e-40", "2.5e-14", "0.01", "300"])
    return params


def has_unit_counts(problem):
    shape, counts = problem.shape, {edge.count for edge in problem.truth.listed}
    return shape.nodes is not None and not shape.additive and counts <= {1}


def allows_tradeoff(problem):
    edges = problem.truth.edges
    return has_unit_counts(problem) and len({frozenset(edge[:2]) for edge in edges}) == len(edges)


def matrix_of(truth, params):
    """In units of the last decimal."""
    matrix = np.zeros((len(truth.nodes),) * 2, object)
    for edge in sorted(truth.edges, key=lambda edge: edge.weight):
        one, other = map(truth.nodes.index, edge[:2])
        matrix[one, other] = matrix[other, one] = edge.weight
    return np.diag(matrix.sum(axis=1)) - matrix if params.matrix == "laplacian" else matrix


def spectrum(truth, params):
    """The roots of the characteristic polynomial, to far more digits than any tolerance."""
    with ctx.workprec(300):
        roots = fmpz_mat(matrix_of(truth, params).tolist()).charpoly().complex_roots()
    parts = [(root.real.mid().man_exp(), times) for root, times in roots]
    return sorted(
        truth.amount(1) * int(digits) * Fraction(2) ** int(exponent)
        for (digits, exponent), times in parts
        for _ in range(times)
    )


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "tolerance"}
    assert [node for node, _ in table] == truth.nodes
    if not truth.nodes:
        assert (answer["value"], answer["tolerance"]) == (None, None)
        return
    value, tolerance = Fraction(answer["value"]), Fraction(answer["tolerance"])
    if params.tolerance is None:
        assert 0 < tolerance <= max(abs(value), truth.amount(1)) / 10**8
    else:
        assert tolerance == params.tolerance

    exact, matrix = spectrum(truth, params), matrix_of(truth, params) * truth.amount(1)
    rough = np.linalg.eigvalsh(matrix.astype(float))
    assert np.abs(rough - float(value)).min() <= tolerance + 1e-13 * np.abs(rough).max()
    assert min(abs(each - value) for each in exact) <= tolerance
    # That it is the one that was asked for is no part of the proof, but our prover sees to it.
    near = exact[-1] if params.near is None else Fraction(params.near)
    assert abs(value - near) <= min(abs(each - near) for each in exact) + 2 * tolerance

    vector = np.array([entry for _, entry in table], object)
    residual = matrix.dot(vector) - value * vector
    assert vector.any() and residual.dot(residual) <= tolerance**2 * vector.dot(vector)
