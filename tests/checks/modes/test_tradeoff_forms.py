"""Every tradeoff form gives what the reference finds, at any setting, and survives corruption."""

from dataclasses import replace

import pytest
from msgspec import structs

from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.wire.lanes import LEAST_VERIFIER_MEMORY
from tests.checks.kinds.test_answers import confirmed_verdict, may_decline, random_problem
from tests.checks.problem import Problem
from tests.checks.queries import reference
from tests.checks.streams import FAMILIES, SHORT_FAMILIES
from tests.checks.test_corruption import assert_harmless, cells, chunks, rows

pytestmark = pytest.mark.parametrize(
    "kind", [kind for kind in kinds() if "tradeoff" in find_query(kind).modes]
)


def traded(problem: Problem, memory: int = LEAST_VERIFIER_MEMORY) -> Problem:
    return replace(problem, proof="tradeoff", shape=structs.replace(problem.shape, verifier_memory=memory))


def test_random_streams_match_the_reference(kind):
    modes = []
    for family in FAMILIES | SHORT_FAMILIES:
        for seed, memory in enumerate([LEAST_VERIFIER_MEMORY, 200, 1000]):
            problem = traded(random_problem(kind, family, seed), memory)
            if may_decline(problem):
                continue
            if getattr(reference(kind), "refuses_tradeoff", lambda _: False)(problem):
                assert "could wrap" in (detail := problem.judge(problem.chunks()).reason.detail)
                assert "use the replay proof" in detail
                continue
            proof = confirmed_verdict(problem).proof
            assert (proof.mode == "replay") == bool(proof.fallback)
            if getattr(reference(kind), "allows_tradeoff", lambda _: True)(problem):
                assert proof.mode == "tradeoff", (family, seed, proof.fallback)
            modes.append(proof.mode)
    assert modes.count("tradeoff") >= 3


@pytest.mark.parametrize("corrupt", [cells, rows, chunks])
def test_one_change_never_changes_the_answer(kind, corrupt):
    module = reference(kind)
    for number, problem in enumerate(map(traded, getattr(module, "TRADEOFF_SAMPLES", module.SAMPLES))):
        assert confirmed_verdict(problem).proof.mode == "tradeoff"
        assert_harmless(problem, corrupt, f"sample {number}")
