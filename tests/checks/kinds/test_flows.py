"""Flows and assignments where the solvers' ranges end, and certificates around a given solution."""

from dataclasses import replace
from itertools import combinations, product
from random import Random

import numpy as np
import pytest

from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES
from streamverify_kafka.proofs.kinds import assignment, max_flow
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.solvers import cost_scaling
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.kinds.test_answers import confirmed
from tests.checks.problem import Problem, as_columns

ENDS = {"source": 0, "target": 1}


def declined(problem: Problem) -> str:
    reason = problem.judge(problem.chunks()).reason
    assert reason.code == Code.PROVER_DECLINED
    return reason.detail


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", ["max_flow", "min_cut"])
def test_flows_whose_value_passes_64_bits(kind, directed):
    for seed in range(5):
        random = Random(seed)
        updates = [(*ends, random.randint(2**60, MAX_WEIGHT)) for ends in product(range(12), repeat=2)]
        assert confirmed(Problem(kind, updates, ENDS, Shape(directed)))["value"] > 2**64


def test_a_capacity_may_pass_the_range_but_an_edges_flow_may_not():
    wide = Problem("max_flow", [(0, 2, 2**61, 8), (2, 1, MAX_WEIGHT)], ENDS)
    assert confirmed(wide)["value"] == MAX_WEIGHT
    assert "2^62" in declined(replace(wide, updates=[*wide.updates, (2, 1, 1)]))


def table_of_weights(random: Random, size: int, weights) -> list[tuple]:
    """It has an assignment, and with some parallel edges."""
    pairs = [*enumerate(range(size)), *random.choices(list(product(range(size), repeat=2)), k=5 * size)]
    return [(*pair, weights()) for pair in pairs]


@pytest.mark.parametrize("most", [3, 1000, 2**53, 2**59])
def test_assignments_of_every_magnitude(most):
    for seed in range(6):
        random = Random(seed)
        updates = table_of_weights(random, 14, lambda random=random: random.randint(-most, most))
        assert confirmed(Problem("assignment", updates))["value"] is not None


def test_low_bits_decide_among_huge_weights():
    for seed in range(20):
        random = Random(seed)
        updates = table_of_weights(
            random, 8, lambda random=random: random.choice([0, 2**59]) + random.randint(0, 300)
        )
        assert confirmed(Problem("assignment", updates))["value"] is not None


def test_several_rounds_of_scaling_and_its_limit(monkeypatch):
    """The limit on costs is that of a graph far too large for a test."""
    monkeypatch.setattr(cost_scaling, "_cost_limit", lambda pairs: 8 * pairs)
    for seed in range(20):
        random = Random(seed)
        problem = Problem(
            "assignment", table_of_weights(random, 8, lambda random=random: random.randrange(999))
        )
        assert confirmed(problem)["value"] is not None
    monkeypatch.setattr(cost_scaling, "_cost_limit", lambda pairs: pairs)
    assert "too far apart" in declined(problem)


def band(size: int, own: int, other: int) -> Problem:
    """Only the diagonal is an assignment, and each price depends on the one before."""
    updates = [(node, node, own) for node in range(size)]
    return Problem("assignment", updates + [(node + 1, node, other) for node in range(size - 1)])


def test_prices_use_their_whole_range_and_no_more():
    assert confirmed(band(2, MAX_WEIGHT, 0))["value"] == 2 * MAX_WEIGHT
    assert "2^62" in declined(band(2, MAX_WEIGHT, -1))


def test_a_long_chain_of_prices():
    problem = band(5000, 2, 1)
    assert problem.judge(problem.chunks()).answer["value"] == 10_000


def test_a_large_hall_set_is_cut_but_its_table_is_whole():
    size = MAX_WITNESS_NODES + 5
    updates = [(node + step, size + 1 + node) for node in range(size) for step in (0, 1)]
    problem = Problem("assignment", updates)
    answer = problem.judge(problem.chunks(333)).answer
    assert answer["hall_set"] == [str(node) for node in range(MAX_WITNESS_NODES)]
    assert (answer["truncated"], answer["table"]["rows"]) == (True, 2 * size + 1)


def accepts(problem: Problem, certify) -> bool:
    window = WindowGraph.of(problem.shape, [as_columns(problem.updates)])
    listings = [*certify(window.graph), window.name_listing()]
    return problem.judge(encode_attempt(listings, bytes(16), bytes(8))).accepted


@pytest.mark.parametrize("directed", [True, False])
def test_of_all_small_flows_just_the_greatest_are_certified(directed):
    problem = Problem("max_flow", [(0, 2, 1), (2, 1, 1), (2, 1, 2)], ENDS, Shape(directed))
    certified = {
        flow
        for flow in product(range(-2, 3), repeat=3)
        if accepts(
            problem, lambda graph, flow=flow: max_flow.certify(graph, np.array(flow), problem.task.params)
        )
    }
    # An undirected edge runs from its low end, which for the last two is the target.
    assert certified == ({(1, 1, 0), (1, 0, 1)} if directed else {(1, -1, 0), (1, 0, -1), (1, 1, -2)})


def test_of_all_sets_of_edges_just_the_lightest_assignments_are_certified():
    updates = [(0, 3, 1), (0, 4, 2), (1, 3, 2), (1, 4, 3), (1, 4, 4), (1, 5, 0), (2, 4, 5), (2, 5, 1)]
    problem = Problem("assignment", updates)
    certified = {
        edges
        for size in range(5)
        for edges in combinations(range(len(updates)), size)
        if accepts(problem, lambda graph, edges=edges: assignment.certify(graph, np.array(edges, np.int64)))
    }
    assert certified == {(0, 3, 7), (1, 2, 7)}
