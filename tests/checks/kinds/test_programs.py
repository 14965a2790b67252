"""Programs that are awkward for a solver, and each way in which the prover gets around that."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from highspy import Highs, HighsModelStatus

from streamverify_kafka.checks.parts.linear.program import OPTIMAL
from streamverify_kafka.proofs.parts.linear import program as certificate
from streamverify_kafka.solvers.programs.highs import Floating
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.updates import MAX_WEIGHT
from tests.checks.kinds.test_answers import confirmed, confirmed_verdict
from tests.checks.lies.programs import LOOSE, PLAN, TINY, told
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import encode
from tests.checks.queries.qp import program, random_program

THIRD = [("A", 1, 1, 3), ("at_least", 1, None, 1), ("c", None, 1, 1)]
AWKWARD = {
    "no updates": ([], "0"),
    "only an offset": ([("offset", None, None, -7)], "-7"),
    "no columns": ([("at_most", 1, None, 0)], "0"),
    "no columns, and a need": ([("equal", 1, None, 1)], "infeasible"),
    "no rows": ([("c", None, 1, 2), ("lower", None, 1, -4)], "-8"),
    "crossed row": ([("A", 1, 1, 1), ("at_least", 1, None, 2), ("at_most", 1, None, 1)], "infeasible"),
    "a bound taken back": (
        [("c", None, 1, -1), ("upper", None, 1, 2), ("upper", None, 1, 2, -1)],
        "unbounded",
    ),
    "largest amounts": (
        [("A", 1, 1, 1), ("c", None, 1, MAX_WEIGHT)]
        + [(each, 1, None, MAX_WEIGHT) for each in ("equal", "at_least", "at_most")],
        str(2 * MAX_WEIGHT**2),
    ),
    "infeasible beyond a float's precision": (
        [("A", 1, 1, 1), ("at_least", 1, None, 10**18 + 1), ("upper", None, 1, 10**18)],
        "infeasible",
    ),
    "unbounded beyond a float's precision": (
        [("A", 1, 1, 1), ("A", 1, 2, -1), ("equal", 1, None, 0)]
        + [("c", None, column, cost) for column, cost in ((1, 10**18), (2, -(10**18) - 1))],
        "unbounded",
    ),
}


def square(size, seed=0):
    """Equations whose only solution is known, and has a long denominator."""
    random = Random(seed)
    x = [Fraction(random.randint(1, 99), 997) for _ in range(size)]
    updates = [("c", None, column, 1) for column in range(size)]
    for row in range(size):
        factors = [997 * random.randint(1, 10**6) for _ in x]
        updates += [("A", row, column, factor) for column, factor in enumerate(factors)]
        updates.append(("equal", row, None, int(sum(a * b for a, b in zip(factors, x, strict=True)))))
    return updates, sum(x)


def verdict_on(problem):
    return problem.judge(problem.chunks())


@pytest.mark.parametrize("kind", ["lp", "qp"])
@pytest.mark.parametrize(("updates", "result"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_programs(kind, updates, result, capfd):
    for problem in (program(kind, *updates), traded(program(kind, *updates))):
        answer = confirmed(problem)
        assert (answer["exact"] or answer["status"]) == result
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", ["lp", "qp"])
def test_pivots_alone_reach_every_status(kind, monkeypatch):
    monkeypatch.setattr(Floating, "optimise", lambda self: (HighsModelStatus.kOptimal, None))
    monkeypatch.setattr(Floating, "least_violation", lambda self: None)
    statuses = {confirmed(random_program(Random(seed), kind))["status"] for seed in range(25)}
    assert statuses >= {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize(("corner", "convex"), [(10**18, True), (10**18 - 1, False)])
def test_convexity_is_decided_beyond_a_floats_precision(corner, convex):
    problem = program("qp", ("Q", 1, 1, 10**16), ("Q", 1, 2, 2 * 10**17), ("Q", 2, 2, corner))
    verdict = confirmed_verdict(problem)
    assert (verdict.answer["does_not_apply"] is None, bool(verdict.proof.assumes)) == (convex, convex)


def test_a_block_too_large_to_solve_exactly_is_refined(monkeypatch):
    updates, best = square(12)
    monkeypatch.setattr(certificate, "EXACT_BLOCKS", (4, 8))
    answer = verdict_on(program("lp", *updates, tolerance="1e-30")).answer
    assert answer["exact"] is None
    assert 0 < abs(Fraction(answer["value"]) - best) <= answer["tolerance"] < 1e-19
    assert "over 8 equations" in verdict_on(program("lp", *updates, tolerance=0)).reason.detail
    monkeypatch.setattr(certificate, "EXACT_BLOCKS", (4, 12))
    assert verdict_on(program("lp", *updates, tolerance=0)).answer["exact"] == str(best)


def test_numbers_beyond_the_format_give_the_perturbed_form():
    """x(k + 1) = x(k) * p / (p + 1), with a p of 60 bits."""
    size, p = 80, 10**18
    updates = [("lower", None, 0, 1), ("c", None, size, 1)]
    for row in range(size):
        updates += [("A", row, row, -p), ("A", row, row + 1, p + 1), ("at_least", row, None, 0)]
    answer = verdict_on(program("lp", *updates, **LOOSE)).answer
    assert answer["exact"] is None
    assert abs(Fraction(answer["value"]) - Fraction(p, p + 1) ** size) <= answer["tolerance"] <= 1.01e-9
    reason = verdict_on(program("lp", *updates)).reason
    assert reason.code == Code.PROVER_DECLINED and "over 4096 bits" in reason.detail


def test_the_prover_declines_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr(Floating, "optimise", lambda self: (HighsModelStatus.kOptimal, None))
    monkeypatch.setattr(certificate, "PIVOT_SECONDS", -1)
    reason = verdict_on(PLAN).reason
    assert reason.code == Code.PROVER_DECLINED and "repairing" in reason.detail


def test_highs_still_leads_after_other_code_has_given_it_threads(monkeypatch):
    monkeypatch.setattr(certificate, "PIVOT_SECONDS", -1)
    Highs.resetGlobalScheduler(True)
    try:
        other = Highs()
        other.setOptionValue("threads", 2)
        other.run()
        assert confirmed(PLAN)["exact"] == "11"
    finally:
        Highs.resetGlobalScheduler(True)


def test_the_verifier_takes_a_perturbed_answer_only_if_asked():
    chunks = program("lp", *THIRD, max_bits=1, **LOOSE).chunks()
    assert program("lp", *THIRD, **LOOSE).judge(chunks).accepted
    assert program("lp", *THIRD).judge(chunks).reason.code == Code.CHECK_FAILED


def test_a_tolerance_that_any_value_would_meet_is_refused():
    with pytest.raises(Rejected, match="parameter 'tolerance'"):
        verdict_on(program("lp", *THIRD, tolerance=1))


def test_a_large_value_may_be_claimed_as_it_is_shown():
    problem = program("lp", ("A", 1, 1, 3), ("at_least", 1, None, 10**10), ("c", None, 1, 10**15))
    assert verdict_on(replace(problem, claim="3.3333333333333333333E+24")).accepted
    assert not verdict_on(replace(problem, claim="3.3333333333333333334E+24")).accepted


def test_a_claim_is_held_to_the_answers_tolerance():
    problem = program("lp", *THIRD, max_bits=1, tolerance="1e-3")
    assert verdict_on(replace(problem, claim="0.334")).accepted
    assert verdict_on(replace(problem, claim="0.335")).reason.code == Code.CLAIM_MISMATCH


@pytest.mark.parametrize(
    ("point", "price", "moved"),
    [
        ([3, 1 - TINY], [-2, 0], None),
        ([3, 1 + TINY], [-2, 0], "with 2 of its bounds loosened by at most 1e-9 each"),
        ([3, 1], [TINY - 2, 0], "with 1 of its linear costs changed by at most 1e-9 each"),
    ],
)
def test_the_verdict_names_what_was_perturbed(point, price, moved):
    verdict = PLAN.judge(encode(told(PLAN, OPTIMAL, (point, price))[1]))
    assert verdict.answer["exact"] is None
    assert abs(verdict.answer["value"] - 11) <= verdict.answer["tolerance"] <= Decimal("1.11e-8")
    assert [moved in each for each in verdict.proof.assumes] == ([True] if moved else [])
