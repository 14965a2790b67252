"""Each sketch against networkx or brute force, over 100 seeds. `pytest -s` shows the counts."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

import streamverify_kafka as sv
from streamverify_kafka.algebra.field import draw
from streamverify_kafka.sketches.moments import SecondMoment, Support, rows_for
from tests.sketches.streams import churned


def outputs(kind, stream, **parameters) -> Counter:
    seen = Counter()
    for seed in range(100):
        sketch = kind(seed=seed, **parameters)
        sketch.update(stream)
        seen[sketch.result()] += 1
    print(kind.__name__, f"{sketch.nbytes} bytes", dict(seen))
    return seen


@pytest.mark.parametrize("edges", [400, 2000])
def test_the_least_isolated_node(edges):
    graph = nx.gnm_random_graph(200, edges, seed=1)
    for number, edge in enumerate(graph.edges):
        graph.edges[edge]["weight"] = (-1) ** number  # so that a sum of weights would find false ones
    expected = min(nx.isolates(graph), default=None)
    assert (expected is None) == (edges == 2000)
    assert outputs(sv.IsolatedNodeSketch, churned(graph, 500, 2), nodes=200) == {expected: 100}


@pytest.mark.parametrize(
    ("nodes", "edges", "expected"),
    [
        (1, [(0, 0)], 0),
        (3, [(0, 1), (2, 2)], 2),
        (2, [(0, 1, 0.25), (1, 0, "-0.25")], 0),
        (2, [(0, 1, 0.000001)], None),
        (10**6, [(0, 999_999), (1, 4096), (1, 8192, -1)], 2),
    ],
)
def test_what_joins_two_nodes(nodes, edges, expected):
    sketch = sv.IsolatedNodeSketch(nodes=nodes, seed=0)
    sketch.update(edges)
    assert sketch.result() == expected


@pytest.mark.parametrize("shape", ["flat", "spread", "two_heavy"])
def test_the_norm_is_close_and_the_same(shape):
    rng = np.random.default_rng(3)
    vectors = {
        "flat": np.ones(1500, np.int64),
        "spread": rng.integers(-50, 50, 1500),
        "two_heavy": np.array([4000, -4000, *rng.integers(-3, 3, 1498)]),
    }
    indices, passing = rng.choice(10**12, 1500, replace=False), rng.integers(1, 10**6, 1500)
    stream = np.column_stack([np.tile(indices, 2), np.concatenate([vectors[shape] + passing, -passing])])
    promised = [np.linalg.norm(vector) for vector in vectors.values()]
    seen = outputs(sv.L2NormSketch, stream, dimension=10**12, promised=promised, epsilon=0.2)
    [(answer, runs)] = seen.most_common(1)
    assert runs >= 90 and 1 / 1.2 <= answer / np.linalg.norm(vectors[shape]) <= 1.2


@pytest.mark.parametrize("epsilon", [0.1, 0.5, 1])
def test_every_promised_value_is_answered_within_epsilon_and_the_stated_memory(epsilon):
    promised = [0, 0.001, 0.5, 1, 1.1, 1.21, 2, 3, 1000, 5e11]
    for value in promised:
        sketch = sv.L2NormSketch(dimension=1, promised=promised, epsilon=epsilon, seed=0)
        sketch.update([(0, -value)])
        assert value / (1 + epsilon) <= sketch.result() <= value * (1 + epsilon)
    assert sketch.nbytes <= 8 * 7 * math.ceil(16 / (1 - (1 + epsilon) ** (-2 / 9)) ** 2)


@pytest.mark.parametrize("place", ["anywhere", "between_two_outputs"])
def test_the_triangle_estimate_is_close_and_one_of_two(place):
    graph = nx.gnp_random_graph(18, 0.9, seed=4)
    exact = sum(nx.triangles(graph).values()) // 3
    least = 500 if place == "anywhere" else 2 * round(exact / 2.5)
    parameters = {"nodes": 18, "min_triangles": least, "epsilon": 0.5, "max_edges": len(graph.edges)}
    seen = outputs(sv.TriangleSketch, churned(graph, 20, 5), **parameters)
    print("exact", exact)
    close = [runs for answer, runs in seen.most_common(2) if abs(answer - exact) < 0.5 * least]
    assert sum(close) >= 90 and len(seen) <= 8


@pytest.mark.parametrize("seed", range(6))
def test_a_step_of_one_gives_the_exact_count(seed):
    graph = nx.gnm_random_graph(6, 10 + seed, seed=seed)
    sketch = sv.TriangleSketch(nodes=6, min_triangles=1, epsilon=0.5, failure=0.25, seed=seed)
    sketch.update(churned(graph, 10, seed))
    assert sketch.result() == sum(nx.triangles(graph).values()) // 3


def test_a_graph_with_more_triples_than_cells_a_row():
    graph = nx.gnp_random_graph(70, 0.97, seed=6)
    exact = sum(nx.triangles(graph).values()) // 3
    sketch = sv.TriangleSketch(nodes=70, min_triangles=45_000, epsilon=0.54, failure=0.1, seed=0)
    sketch.update(churned(graph, 100, 7))
    assert sketch.result() == 2 * 24_300 and abs(exact - 2 * 24_300) < 5000


@pytest.mark.parametrize(("moment", "entries"), [(2, 2000), (0, 2000), (0, 700), (0, 300)])
def test_one_row_meets_its_error_seven_times_in_eight(moment, entries):
    """The triangle tests have few collisions, so here the rows are narrower than the vector."""
    indices, amounts = np.arange(entries, dtype=np.uint64) * 64, np.arange(entries) % 3 + 1
    most = 300 if entries == 300 else 2000
    estimator = SecondMoment(Fraction(1, 4), 1) if moment else Support(most, Fraction(1, 4), 1)
    exact = int((amounts**moment).sum())
    errors = []
    for seed in range(100):
        cells = np.zeros(estimator.cells, np.uint64)
        estimator.fold(cells, partial(draw, bytes([seed])), indices, amounts)
        errors.append((estimator.estimate(cells) - exact) / (exact if moment else most))
    assert np.mean(np.abs(errors) < 1 / 4) >= 7 / 8 and abs(np.mean(errors)) < 0.03


@pytest.mark.parametrize("failure", [0.1, 0.01, 0.005, 1e-9])
def test_the_rows_are_the_fewest_that_meet_the_failure_chance(failure):
    rows = rows_for(failure)
    assert binom.sf(rows // 2, rows, 1 / 8) <= failure < binom.sf(rows // 2 - 1, rows - 2, 1 / 8)
