"""The approximate short forms, on graphs that random streams seldom are."""

from fractions import Fraction
from itertools import combinations
from random import Random

import pytest

from streamverify_kafka.checks.modes.short.near_tour import TRIANGLES
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.updates import Shape
from tests.checks.kinds.test_answers import confirmed, confirmed_verdict
from tests.checks.problem import Problem
from tests.checks.test_attempt import held_arrays


def proved(kind: str, updates: list, nodes: int, **params):
    return confirmed_verdict(Problem(kind, updates, params, Shape(nodes=nodes), proof="short"))


def manhattan(points: list) -> list[tuple]:
    pairs = combinations(enumerate(points), 2)
    return [(a, b, abs(p[0] - q[0]) + abs(p[1] - q[1])) for (a, p), (b, q) in pairs]


@pytest.mark.parametrize("epsilon", ["1", 0.1, "0.03"])
def test_a_forest_with_many_weights_is_inside_its_bound(epsilon):
    random = Random(0)
    updates = [(*pair, random.randrange(10**6)) for pair in combinations(range(60), 2)]
    verdict = proved("spanning_forest", updates, 62, epsilon=epsilon)
    assert verdict.proof.mode == "short"
    assert verdict.answer["lower_bound"] < verdict.answer["value"]


@pytest.mark.parametrize(
    ("weights", "mode"),
    [
        ([0] * 4, "short"),
        (range(-32, 0), "short"),
        (range(-33, 0), "replay"),
        (range(-20, 21), "replay"),
        (range(-3, 60), "short"),
    ],
    ids=str,
)
def test_a_forest_that_is_not_positive_is_exact_or_replayed(weights, mode):
    path = [(node, node + 1, weight) for node, weight in enumerate(weights)]
    verdict = proved("spanning_forest", path, len(path) + 1)
    assert (verdict.proof.mode, verdict.answer["value"]) == (mode, sum(weights))


def test_tours_of_a_metric_with_and_without_the_matching():
    assumed = set()
    for seed in range(10):
        random = Random(seed)
        points = [
            (random.randrange(4) * 50 + random.randrange(9), random.randrange(1 + 40 * seed))
            for _ in range(9)
        ]
        verdict = proved("tsp", manhattan(points), 9, epsilon="0.01")
        assert verdict.proof.mode == "short"
        assert verdict.proof.assumes == ([] if verdict.answer["matching_weight"] is None else [TRIANGLES])
        assumed.add(bool(verdict.proof.assumes))
    assert assumed == {False, True}


@pytest.mark.parametrize(
    "updates",
    [
        [(0, 1, 1), (1, 2, 1), (0, 2, -1)],
        [(0, 1, 1), (1, 2, 1), (0, 2, 1), (2, 0, 1)],
        [(0, 1, 1), (1, 2, 1), (1, 1, 1)],
    ],
    ids=["negative", "parallel", "loop"],
)
def test_a_tour_that_the_count_of_edges_cannot_vouch_for_is_replayed(updates):
    assert proved("tsp", updates, 3).proof.mode == "replay"


def test_a_waiting_tour_holds_no_column_of_the_last_chunk():
    problem = Problem("tsp", list(combinations(range(61), 2)), shape=Shape(nodes=61), proof="short")
    assert held_arrays(problem, chunk_rows=60) == []


@pytest.mark.parametrize("kind", ["spanning_forest", "tsp"])
def test_epsilon_is_exact_in_range_and_without_effect_on_a_replay(kind):
    updates = manhattan([(0, 0), (3, 1), (9, 4)])
    problem = Problem(kind, updates, {"epsilon": 0.3})
    assert Fraction(problem.task.params.epsilon) == Fraction(3, 10)
    assert confirmed(problem) == confirmed(Problem(kind, updates))
    for epsilon in [0, "-0.1", "1.01", "nan", "inf", "0.1234567", "1e-999999999", "small", True]:
        with pytest.raises(Rejected) as refused:
            Problem(kind, updates, {"epsilon": epsilon}).judge([])
        assert refused.value.code == Code.INVALID_QUERY
