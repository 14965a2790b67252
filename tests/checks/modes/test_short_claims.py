"""A prover with a choice of values must not be able to confirm a false claim."""

from dataclasses import replace

import pytest

from streamverify_kafka.wire.rejection import Code, Rejected
from tests.checks.lies.short_forests import HEAVY, forest


def test_a_forest_within_epsilon_does_not_confirm_a_false_least_weight(monkeypatch):
    problem, liar = forest(monkeypatch, [(0, 1, 100), (0, 2, 110), (1, 2, 100)], HEAVY, [100])
    assert problem.play(liar).verdict.answer["value"] == 210
    with pytest.raises(Rejected, match="cannot check a claim") as refused:
        replace(problem, claim="210").play(liar)
    assert refused.value.code == Code.INVALID_QUERY
    assert replace(problem, params={}, claim="200", proof="replay").play().verdict.accepted
