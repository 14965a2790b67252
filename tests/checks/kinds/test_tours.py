"""`tsp` on complete graphs, which random streams seldom are."""

from itertools import combinations, permutations
from random import Random

import pytest

from streamverify_kafka.checks.kinds.tsp import TRIANGLES
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.kinds.test_answers import confirmed
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.queries.tsp import length, lightest_edges


@pytest.mark.parametrize("weights", [range(2), range(100), [0, 1, 2**53, 2**53 + 1, 2**60]], ids=str)
def test_complete_graphs_with_loops_parallel_and_deleted_edges(weights):
    for seed in range(12):
        random = Random(seed)
        names = random.sample([*range(8), *"abcdefgh"], 2 + seed % 12)
        updates = [(*random.sample(pair, 2), random.choice(weights)) for pair in combinations(names, 2)]
        updates += [(*random.choices(names, k=2), random.choice(weights)) for _ in names]
        updates += [(*random.sample(names, 2), -5, -1), (names[0], names[0], -7)]
        problem = Problem("tsp", updates, shape=Shape(directed=seed % 5 > 1))
        answer = confirmed(problem)
        assert len(answer["tour"]) == len(names)
        assert problem.judge(problem.chunks(1 + seed % 4)).answer == answer


def test_on_a_metric_the_best_tour_lies_between_the_bounds():
    for seed in range(20):
        random = Random(seed)
        points = enumerate((random.randrange(20), random.randrange(20)) for _ in range(7))
        updates = [(a, b, abs(p[0] - q[0]) + abs(p[1] - q[1])) for (a, p), (b, q) in combinations(points, 2)]
        problem = Problem("tsp", updates, shape=UNDIRECTED)
        cost, answer = lightest_edges(problem.truth), confirmed(problem)
        best = min(length(cost, ["0", *rest]) for rest in permutations("123456"))
        assert answer["lower_bound"] <= best <= answer["value"] <= 1.5 * best


@pytest.mark.parametrize(
    ("updates", "nodes", "value", "stops"),
    [
        ([], None, 0, 0),
        ([], 1, 0, 1),
        ([(4, 4, 9)], None, 0, 1),
        ([(1, 2, 7), (2, 1, 5), (1, 2, 6)], None, 10, 2),
        ([(1, 2, MAX_WEIGHT), (1, 3, MAX_WEIGHT), (2, 3, MAX_WEIGHT)], None, 3 * MAX_WEIGHT, 3),
    ],
)
def test_the_smallest_graphs(updates, nodes, value, stops):
    answer = confirmed(Problem("tsp", updates, shape=Shape(nodes=nodes)))
    assert (answer["value"], len(answer["tour"])) == (value, stops)


@pytest.mark.parametrize(("third_side", "assumes"), [(10, []), (11, [TRIANGLES]), (1000, [TRIANGLES])])
def test_nothing_is_assumed_if_the_lower_bound_shows_the_ratio(third_side, assumes):
    problem = Problem("tsp", [(1, 2, 10), (2, 3, 10), (1, 3, third_side)])
    verdict = problem.judge(problem.chunks())
    assert (verdict.answer["value"], verdict.answer["lower_bound"]) == (20 + third_side, 20)
    assert verdict.proof.assumes == assumes
