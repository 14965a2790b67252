"""The short forms on vector streams. The generic tests cover their replays."""

from dataclasses import replace
from random import Random

import pytest

from streamverify_kafka.checks.modes.short.counting import MAX_RADIUS
from streamverify_kafka.checks.modes.short.vectors import HALF
from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.updates import MAX_NODES, Shape
from tests.checks.kinds.test_answers import random_problem
from tests.checks.lies.vectors import listing_heavy
from tests.checks.modes.test_short_forms import agreeing, shortened
from tests.checks.problem import Problem
from tests.checks.queries import reference
from tests.checks.test_attempt import held_arrays
from tests.checks.test_corruption import assert_harmless, cells, rows
from tests.checks.vectors import SAMPLE, vector_shape

each_kind = pytest.mark.parametrize("kind", [kind for kind in kinds() if find_query(kind).vectors])


@each_kind
@pytest.mark.parametrize("family", ["fixed nodes", "tiny", "weighted", "signed", "near 2^48", "no edge"])
def test_short_forms_match_brute_force(kind, family):
    for seed, round_variables in enumerate([1, 2, 3, 10]):
        problem = random_problem(kind, family, seed)
        proof = agreeing(problem, round_variables).proof
        wraps = problem.params.get("k") == 8 or (
            family == "near 2^48" and kind in ("frequency_moment", "inner_product")
        )
        assert proof.mode == "short" or (wraps and "2^60" in proof.fallback)


@each_kind
def test_the_largest_dimension_costs_nothing(kind):
    sample = reference(kind).SAMPLES[0]
    problem = replace(sample, updates=[*SAMPLE, (MAX_NODES - 1, 0, 2)], shape=vector_shape(MAX_NODES))
    verdict = shortened(problem).play().verdict
    assert (verdict.proof.mode, verdict.answer) == ("short", problem.judge(problem.chunks()).answer)


@each_kind
def test_one_change_to_an_exchange_never_changes_the_answer(kind):
    for corrupt in (cells, rows):
        assert_harmless(shortened(reference(kind).SAMPLES[0], 1), corrupt, kind)


def test_a_waiting_count_holds_no_heavy_entries():
    problem = Problem(
        "inverse_frequency", [(at, 0, 99) for at in range(300)], {"value": 99}, vector_shape(300)
    )
    assert held_arrays(shortened(problem, 1), chunk_rows=150) == []


@pytest.mark.parametrize("value", [0, 1, -MAX_RADIUS, 30, 1000, 77])
def test_counts_inside_and_outside_the_widest_range(value):
    random = Random(1)
    updates = [(at, 0, random.choice([0, 1, 1, -MAX_RADIUS, -MAX_RADIUS, 30, 1000])) for at in range(2000)]
    problem = shortened(Problem("inverse_frequency", updates, {"value": value}, vector_shape(MAX_NODES)), 1)
    game = problem.play()
    assert [sheet.rows for sheet in game.sheets if sheet.table.name == "radius"] != [[{"radius": 0}]]
    unlisted = MAX_NODES - 2000 if value == 0 else 0
    assert game.verdict.answer == {"value": [update[2] for update in updates].count(value) + unlisted}
    assert game.verdict.proof.mode == "short" and game.verdict.proof.soundness_bits >= 50


@pytest.mark.parametrize(
    ("heavy", "light", "answer"),
    [
        ([(1, 5)], 0, {"value": 1}),
        ([], 0, None),
        ([(1, 4)], 0, None),
        ([(1, 5), (2, 5)], 0, None),
        ([(1, 5)], 1, None),
    ],
    ids=["honest", "hidden", "misstated", "invented", "miscounted"],
)
def test_the_heavy_entries_and_the_range_are_proved(heavy, light, answer):
    problem, prover = listing_heavy(heavy, light)
    verdict = problem.play(prover).verdict
    assert verdict.answer == answer and (answer or verdict.reason.code == Code.CHECK_FAILED)


@pytest.mark.parametrize(
    ("updates", "value"),
    [([(0, 0), (0, 1), (1, 0), (1, 1, -1)], False), ([(0, 0), (0, 1, 3), (0, 1, -3)], True)],
)
def test_disjoint_sees_through_cancelling(updates, value):
    verdict = agreeing(Problem("disjoint", updates, {}, vector_shape(2)))
    assert (verdict.proof.mode, verdict.answer["value"]) == ("short", value)


@pytest.mark.parametrize(
    ("kind", "params", "largest"),
    [
        ("frequency_moment", {"k": 2}, 2**30 - 1),
        ("frequency_moment", {"k": 3}, 2**20 - 1),
        ("frequency_moment", {"k": 0}, HALF),
        ("inverse_frequency", {"value": -HALF}, HALF),
        ("index", {"index": 1}, HALF),
        ("disjoint", {}, HALF),
        ("inner_product", {}, 2**30 - 1),
    ],
)
def test_a_result_that_could_wrap_takes_a_replay(kind, params, largest):
    for amount, mode in [(largest, "short"), (largest + 1, "replay")]:
        updates = [(1, 0, -amount)] + [(1, 1, amount)] * (kind == "inner_product")
        proof = agreeing(Problem(kind, updates, params, vector_shape(2))).proof
        assert proof.mode == mode and (mode == "short" or "2^60" in proof.fallback)


@pytest.mark.parametrize(
    ("kind", "params", "shape", "says"),
    [
        ("components", {}, vector_shape(), "needs a graph"),
        ("disjoint", {}, Shape(additive=True), "needs a vector stream"),
        ("index", {"index": 4}, vector_shape(4), "below the dimension"),
        ("index", {"index": 0, "vector": 2}, vector_shape(), "'vector'"),
        ("inverse_frequency", {"value": 0}, vector_shape(), "dimension is set"),
        ("inverse_frequency", {"value": "0.15"}, vector_shape(decimals=1), "1 decimals"),
        ("inverse_frequency", {"value": "1e999999999"}, vector_shape(), "no entry"),
        ("inverse_frequency", {"value": "nan"}, vector_shape(), "finite"),
    ],
)
def test_senseless_questions(kind, params, shape, says):
    with pytest.raises(Rejected, match=says) as caught:
        _ = Problem(kind, [], params, shape).task
    assert caught.value.code == Code.INVALID_QUERY


@pytest.mark.parametrize("point", ["", "0."])
def test_the_longest_moments_can_be_claimed(point):
    amount, decimals = 10**18 - 1, 18 * bool(point)
    for error, code in [(0, None), (1, Code.CLAIM_MISMATCH)]:
        claim = f"{point}{amount**8 + error}"
        problem = Problem("frequency_moment", [(0, 0, amount)], {"k": 8}, vector_shape(2, decimals), claim)
        reason = problem.play().verdict.reason
        assert (reason and reason.code) == code
