"""True claims whose proofs lie at the very edge of what a check allows, and false ones just beyond."""

from dataclasses import replace

import pytest

from streamverify_kafka.checks.kinds import max_weight_matching
from streamverify_kafka.checks.modes.tradeoff.unlisted import EDGE_PAIRS
from streamverify_kafka.checks.parts.blossoms import BLOSSOMS, NO_BLOSSOM
from streamverify_kafka.checks.parts.linear.program import OPTIMAL
from streamverify_kafka.wire.rejection import Code
from tests.checks.draft import Draft
from tests.checks.lies.matrices import rows_of
from tests.checks.lies.programs import DOWNHILL, told
from tests.checks.lies.short import listing_only, short
from tests.checks.lies.spectra import THREE, with_vector
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Problem, Sheet, encode
from tests.checks.queries.qp import program
from tests.checks.vectors import vector_shape


def refusal(problem, sheets=None):
    reason = problem.judge(encode(sheets or problem.sheets())).reason
    return reason and reason.code


@pytest.mark.parametrize(
    ("claim", "code"),
    [("2", None), ("-2", None), ("2.001", Code.CLAIM_MISMATCH), ("-3", Code.CLAIM_MISMATCH)],
)
def test_a_claim_and_a_residual_may_each_use_their_whole_tolerance(claim, code):
    """The eigenvalues are 1 and -1. This vector gives 0, with a residual of 1."""
    problem = Problem("eigenvalue", [(0, 1, 1)], {"tolerance": 2}, claim=claim)
    assert refusal(*with_vector(problem, 1, 0)) == code


@pytest.mark.parametrize(("claim", "code"), [("-3000.000001", None), ("-3000.000002", Code.CLAIM_MISMATCH)])
def test_a_claimed_negative_eigenvalue_has_a_tolerance_that_follows_its_size(claim, code):
    assert refusal(*with_vector(Problem("eigenvalue", [(0, 1, 3000)], claim=claim), 1, -1)) == code


@pytest.mark.parametrize(("point", "code"), [(999, None), (989, Code.CHECK_FAILED)])
def test_a_claimed_negative_optimum_has_a_tolerance_that_follows_its_size(point, code):
    problem = program("lp", DOWNHILL, ("upper", None, 1, 1000), tolerance="0.01")
    assert refusal(*told(replace(problem, claim="-1000"), OPTIMAL, ([point], []))) == code


@pytest.mark.parametrize(("weights", "weight"), [("conductance", -1), ("resistance", 0)])
def test_no_resistance_is_the_true_claim_at_the_greatest_unfit_weight(weights, weight):
    params = {"source": 0, "target": 1, "weights": weights}
    problem = Problem("effective_resistance", [(0, 1, weight)], params, claim="null")
    verdict = problem.judge(encode(with_vector(problem, 0, 0, current=0)[1]))
    assert verdict.accepted and weights in verdict.answer["does_not_apply"]


@pytest.mark.parametrize("shift", [2, -2])
def test_a_claim_stands_with_two_edges_in_one_lane_whichever_mirror_term_is_listed(shift):
    problem = traded(Problem("eigenvalue", [(0, 1, 3), (1, 2, 4)], shape=THREE, claim="5"))
    _, sheets = with_vector(problem, 3, 5, 4)
    (term,) = rows_of(sheets, EDGE_PAIRS)
    term.update(shift=shift, weight=shift // 2)
    assert refusal(problem, sheets) is None


def test_a_claim_of_no_assignment_stands_in_a_tradeoff():
    problem = traded(Problem("assignment", [(0, 2), (1, 2)], shape=THREE, claim="null"))
    verdict = problem.judge(problem.chunks())
    assert verdict.accepted and verdict.proof.mode == "tradeoff"


def test_a_claimed_zeroth_moment_leaves_out_the_zeros_in_a_short_proof():
    updates = [(1, 0, 5), (2, 0, -1)]
    verdict = Problem("frequency_moment", updates, {"k": 0}, vector_shape(4), "2", "short").play().verdict
    assert verdict.accepted and verdict.proof.mode == "short"


def test_a_claim_stands_with_a_listed_edge_that_its_ends_leave_uncovered_by_one():
    """Twice the weight of the edge from 0 to 1 is 4. Its ends' duals give 3, and the triangle's gives 1."""
    problem = replace(short("max_weight_matching", [(0, 1, 2), (0, 2), (1, 2)], nodes=3), claim="2")
    replay = max_weight_matching.sharing(NO_BLOSSOM)
    nodes, edges, _ = Draft(problem, replay).label(dual=[2, 1, 0], blossom_position=[0, 1, 2]).sheets()
    for edge in edges.rows:
        edge.update(blossom_size=3, blossom_dual=1)
    edges.rows[0]["matched"] = nodes.rows[0]["matched"] = nodes.rows[1]["matched"] = 1
    triangle = dict.fromkeys(BLOSSOMS.table.columns, 0) | {"size": 3, "dual": 1, "edges": 3}
    shared = Sheet(max_weight_matching.SHARED, [NO_BLOSSOM._asdict()])
    prover = listing_only([shared, nodes, edges, Sheet(BLOSSOMS.table, [triangle])], replay)
    assert problem.play(prover).verdict.accepted
