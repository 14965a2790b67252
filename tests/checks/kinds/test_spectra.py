"""Each way in which the provers find their vectors, against closed forms, numpy and networkx."""

from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import cos, pi, sin

import networkx as nx
import numpy as np
import pytest

from streamverify_kafka.proofs.kinds import eigenvalue
from streamverify_kafka.solvers import factoring
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.kinds.test_answers import confirmed, ring
from tests.checks.problem import UNDIRECTED, Problem

RANDOM = nx.gnm_random_graph(600, 2400, seed=1)
WEIGHTED = [(*ends, 1 + sum(ends) % 7) for ends in RANDOM.edges]
ENDS = {"source": 0, "target": 1}


@cache
def random_spectrum(matrix):
    held = nx.adjacency_matrix(RANDOM) if matrix == "adjacency" else nx.laplacian_matrix(RANDOM)
    return np.linalg.eigvalsh(held.toarray())


@cache
def random_resistance(weights):
    graph = nx.Graph()
    graph.add_weighted_edges_from(WEIGHTED)
    return nx.resistance_distance(graph, 0, 1, "weight", invert_weight=weights == "resistance")


def judged(kind, updates, params, shape=UNDIRECTED):
    problem = Problem(kind, list(updates), params, shape)
    return problem.judge(problem.chunks())


def value_of(*question):
    verdict = judged(*question)
    assert verdict.accepted, verdict.reason
    return verdict.answer["value"]


@pytest.mark.parametrize("matrix", ["adjacency", "laplacian"])
@pytest.mark.parametrize("near", [None, -50, -1, 0, 3.3, 9])
def test_a_sparse_search_finds_the_eigenvalue_that_is_wanted(matrix, near):
    values = random_spectrum(matrix)
    wanted = values[-1] if near is None else values[np.abs(values - near).argmin()]
    found = value_of("eigenvalue", RANDOM.edges, {"matrix": matrix, "near": near})
    assert float(found) == pytest.approx(wanted, rel=1e-8, abs=1e-11)


def test_the_crowded_ends_of_a_long_path():
    edges = nx.path_graph(3000).edges
    assert float(value_of("eigenvalue", edges, {})) == pytest.approx(2 * cos(pi / 3001), abs=1e-9)
    second = value_of("eigenvalue", edges, {"matrix": "laplacian", "near": "1e-6"})
    assert float(second) == pytest.approx(4 * sin(pi / 6000) ** 2, abs=1e-11)


@pytest.mark.parametrize("factored", [True, False])
@pytest.mark.parametrize(("near", "times"), [(None, 2), (MAX_WEIGHT, 1)])
def test_sixty_digits_of_a_single_and_of_a_double_eigenvalue(monkeypatch, factored, near, times):
    monkeypatch.setattr(eigenvalue, "CHEAP_FACTORING_WORK", 1e9 * factored)
    edges = [(*ends, MAX_WEIGHT) for ends in ring(list(range(180)))]
    found = value_of("eigenvalue", edges, {"near": near, "tolerance": "1e-40"})
    assert abs(Fraction(found) - times * MAX_WEIGHT) <= Fraction(1, 10**40)


def test_a_large_graph_with_hardly_an_edge():
    for near, wanted in [(None, 5), (0, 0), (1, 0), (-4, -5), (5, 5)]:
        assert value_of("eigenvalue", [(0, 1, 5)], {"near": near}, Shape(nodes=700)) == wanted


def test_a_claim_picks_its_eigenvalue():
    for claim, accepted in [
        ("2", True),
        ("-1", True),
        ("0.618034", False),
        ("1e999", False),
        ("null", False),
    ]:
        problem = Problem("eigenvalue", ring([0, 1, 2]), claim=claim)
        reason = problem.judge(problem.chunks()).reason
        assert reason is None if accepted else reason.code == Code.CLAIM_MISMATCH


@pytest.mark.parametrize("chunk_rows", [1, 2, 3, 4])
def test_the_heaviest_edge_counts_wherever_the_chunks_end(chunk_rows):
    parallel = [(0, 1, -9), (0, 1, -2), (0, 1, 8, -1), (1, 0, -MAX_WEIGHT), (1, 0, -3, 5)]
    problem = Problem("eigenvalue", parallel)
    assert problem.judge(problem.chunks(chunk_rows)).answer["value"] == 2


def test_an_eigenvalue_that_would_take_too_large_a_factorization(monkeypatch):
    monkeypatch.setattr(eigenvalue, "MOST_FACTORING_WORK", 1000)
    reason = judged("eigenvalue", RANDOM.edges, {"near": 1}).reason
    assert reason.code == Code.PROVER_DECLINED and "too large to factor" in reason.detail


def lopsided_path(nodes):
    return [(node, node + 1, MAX_WEIGHT - node if node % 2 else 1) for node in range(nodes - 1)]


def test_eigenvalues_that_doubles_cannot_part():
    params = {"matrix": "laplacian", "near": 1}
    assert 0 < confirmed(Problem("eigenvalue", lopsided_path(12), params))["value"] < 2
    reason = judged("eigenvalue", lopsided_path(160), params).reason
    assert reason.code == Code.PROVER_DECLINED and "raise `tolerance`" in reason.detail
    assert judged("eigenvalue", lopsided_path(160), params | {"tolerance": 10**6}).accepted


@pytest.mark.parametrize(
    "limits",
    [{}, {"CHEAP_FACTORING_WORK": 0}, {"CHEAP_FACTORING_WORK": 0, "_QUICK_STEPS": 2}],
    ids=["factored", "conjugate gradients", "factored after all"],
)
@pytest.mark.parametrize("weights", ["conductance", "resistance"])
def test_each_solver_finds_the_resistance(monkeypatch, limits, weights):
    for name, limit in limits.items():
        monkeypatch.setattr(factoring, name, limit)
    found = value_of("effective_resistance", WEIGHTED, ENDS | {"weights": weights, "tolerance": "1e-40"})
    assert float(found) == pytest.approx(random_resistance(weights), rel=1e-10)


@pytest.mark.parametrize("params", [{}, {"tolerance": 1}])
def test_a_tiny_resistance_is_not_rounded_to_zero(params):
    answer = confirmed(Problem("effective_resistance", [(0, 1, 10**18, 10**6)], ENDS | params))
    assert answer["value"] == Decimal("1e-24")


def test_conductances_that_doubles_cannot_add():
    ends = {"source": 0, "target": 39}
    assert confirmed(Problem("effective_resistance", lopsided_path(40), ends))["value"] == 20
    reason = judged("effective_resistance", lopsided_path(400), ends).reason
    assert reason.code == Code.PROVER_DECLINED and "differ too widely" in reason.detail


def test_trailing_zeros_of_a_tolerance_are_dropped():
    answer = judged("eigenvalue", [(0, 1, 3)], {"tolerance": "0.1" + "0" * 5000}).answer
    assert (answer["value"], str(answer["tolerance"])) == (3, "0.1")
