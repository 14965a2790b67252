"""Every short form: it is used where it can be, agrees with the replay, and survives no change."""

from dataclasses import replace

import pytest
from msgspec import structs

from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.kinds.test_answers import confirmed, confirmed_verdict, may_decline, random_problem
from tests.checks.problem import Problem
from tests.checks.queries import reference
from tests.checks.streams import FAMILIES, SHORT_FAMILIES
from tests.checks.test_attempt import held_arrays
from tests.checks.test_corruption import assert_harmless, cells, chunks, flipped_bytes, rows

GRAPH_KINDS = [kind for kind in kinds() if not find_query(kind).vectors]  # test_vectors.py has the others
pytestmark = pytest.mark.parametrize(
    "kind", [kind for kind in GRAPH_KINDS if "short" in find_query(kind).modes]
)


def shortened(problem: Problem, round_variables: int = 2) -> Problem:
    return replace(problem, proof="short", params=problem.params | {"round_variables": round_variables})


def allows_short(problem: Problem) -> bool:
    return getattr(reference(problem.kind), "allows_short", lambda _: True)(problem)


def agreeing(problem: Problem, round_variables: int = 2) -> Verdict:
    verdict = confirmed_verdict(shortened(problem, round_variables))
    assert (verdict.proof.mode == "replay") == bool(verdict.proof.fallback)
    if verdict.proof.mode == "replay" or not hasattr(reference(problem.kind), "confirm_short"):
        assert verdict.answer == confirmed(problem)
    return verdict


def suitable(kind: str, family: str = "tiny") -> list[Problem]:
    problems = (random_problem(kind, family, seed) for seed in range(40))
    return [problem for problem in problems if problem.truth.edges and allows_short(problem)]


def test_a_stream_that_allows_it_takes_the_short_path(kind):
    taken = 0
    for family in SHORT_FAMILIES:
        for seed, round_variables in enumerate([1, 2, 4]):
            problem = random_problem(kind, family, seed)
            proof = agreeing(problem, round_variables).proof
            if allows_short(problem):
                assert proof.mode == "short", (family, seed, proof.fallback)
                taken += 1
    assert taken >= 4


def test_rounds_of_ten_variables(kind):
    problem = suitable(kind, "weighted")[0]
    many, few = (agreeing(problem, round_variables).proof for round_variables in (1, 10))
    assert many.mode == few.mode == "short" and few.rounds < many.rounds


def test_any_stream_gets_its_answer(kind):
    for seed, family in enumerate(FAMILIES):
        problem = random_problem(kind, family, seed)
        if not may_decline(problem):
            agreeing(problem)


def test_a_stream_that_allows_none_gets_a_replay_and_the_reason(kind):
    problem = suitable(kind)[0]
    source, target, weight, _ = problem.truth.edges[0]
    for shape, more, reason in [
        ({"nodes": None}, [], "`nodes` is not set"),
        ({"nodes": None}, [("a", source)], "`nodes` is not set"),
        ({"additive": True}, [], "additive"),
        ({}, [(source, target, weight)], "repeated"),
        ({}, [(source, target, weight, -2)], "deleted more often"),
        ({}, [(source, target, 2**54), (source, target, 2**54, -1)], "2^54"),
        ({}, [(source, target, weight, -1), (source, target, 2**54)], "2^54"),
        ({}, [(source, target, weight, delta) for delta in (2**30, -(2**30))], "2^30"),
    ]:
        changed = replace(
            problem, shape=structs.replace(problem.shape, **shape), updates=[*problem.updates, *more]
        )
        if not may_decline(changed):
            proof = agreeing(changed).proof
            assert proof.mode == "replay" and reason in proof.fallback, (shape, more)


def samples(kind: str) -> list[Problem]:
    """By default, one for each of the query's certificates that tiny random streams call for."""
    if hasattr(reference(kind), "SHORT_SAMPLES"):
        return reference(kind).SHORT_SAMPLES
    found = {}
    for problem in suitable(kind)[:12]:
        sheets = problem.sheets()
        case = [sheet.rows[0]["case"] for sheet in sheets if sheet.table.name == "case"]
        found.setdefault((*case, len(sheets)), shortened(problem, 1))
    return list(found.values())[:3]


def test_one_change_to_an_exchange_never_changes_the_answer(kind):
    for number, problem in enumerate(samples(kind)):
        assert problem.play().verdict.proof.mode == "short"
        for corrupt in (cells, rows, chunks, flipped_bytes):
            assert_harmless(problem, corrupt, f"sample {number}")


def test_a_waiting_exchange_holds_no_column_of_the_last_chunk(kind):
    sample = samples(kind)[0]
    path = [(node, node + 1) for node in range(10, 209)]
    problem = replace(
        shortened(sample), updates=[*sample.updates, *path], shape=structs.replace(sample.shape, nodes=210)
    )
    assert held_arrays(problem, chunk_rows=150) == []
