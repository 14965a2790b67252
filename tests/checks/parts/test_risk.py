"""The stated risk counts every coin, and no accept passes the guarantee."""

from math import floor, log2

import pytest

from streamverify_kafka.algebra.field import P
from streamverify_kafka.checks.modes.short.counting import MAX_RADIUS, counting_terms
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.vectors import degree_of
from streamverify_kafka.checks.parts import ledger
from streamverify_kafka.wire.points import TAG_BITS, node_bits
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import MAX_NODES
from tests.checks.lies.programs import EXACT_PLAN
from tests.checks.lies.short import short
from tests.checks.modes.test_tradeoff_forms import traded


@pytest.mark.parametrize("bits", [1, 2, 5])
def test_the_claimed_risk_counts_the_coins_of_label_bits_that_never_vary(bits):
    # All nodes but one are in one component, so the labels are 0 and the last id: `bits` vary, of 59.
    nodes = 2**bits
    game = short("components", [(0, node) for node in range(1, nodes - 1)] or [(0, 0)], nodes).play()
    shown = 2 * 2 * bits + 1 + 2 * 2 * bits  # two labels, the combination of the claims, and two ends
    unshown = TAG_BITS + 2 * (59 - bits)
    assert game.verdict.proof.soundness_bits == floor(log2(P / (shown + unshown)))
    assert game.verifier.supply.degree == shown + unshown


def test_the_largest_vector_stays_within_the_guarantee():
    bits = node_bits(MAX_NODES)
    degree = degree_of(counting_terms(1, MAX_RADIUS, 1)) * bits + (1 + bits) + (bits + TAG_BITS)
    assert degree / P < 2**-50


@pytest.mark.parametrize(
    ("name", "bits", "problem"), [("WRAP_ERROR", 50, EXACT_PLAN), ("ERROR", 40, traded(EXACT_PLAN))]
)
def test_a_proof_that_is_too_risky_is_refused_without_an_accusation(monkeypatch, name, bits, problem):
    monkeypatch.setattr(ledger, name, 2.0**-bits / 4)  # for each of three products
    assert problem.judge(problem.chunks()).proof.soundness_bits == bits
    monkeypatch.setattr(ledger, name, 2.0**-bits / 2)
    assert problem.judge(problem.chunks()).reason.code == Code.INVALID_QUERY


def test_a_coin_that_is_drawn_and_never_entered_stops_the_verdict(monkeypatch):
    finish = Exchange.finish

    async def careless(exchange):
        exchange.ledger.coins("forgotten", 2)
        await finish(exchange)

    monkeypatch.setattr(Exchange, "finish", careless)
    with pytest.raises(RuntimeError, match="2 coins were drawn"):
        short("components", [(0, 1)], 2).play()
