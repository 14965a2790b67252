"""A lie that would buy the prover more of the verifier's time is caught before that time is spent.

Each proof stops where the verdict is due, so a verifier that read on would report another fault.
"""

import pytest

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.checks import all_pairs, diameter, powers
from streamverify_kafka.checks.linear.product import SHIFTED
from streamverify_kafka.checks.replay import LABELS
from streamverify_kafka.checks.tradeoff import slack
from streamverify_kafka.verifier.attempt import Attempt
from streamverify_kafka.wire.chunks import parse_chunk
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.sketch import sketch_updates
from tests.core.draft import Draft
from tests.core.lies.diameter import IDENTITY, ONE_HOP, TWO_HOPS, by_powers, product
from tests.core.lies.matrices import rows_of
from tests.core.lies.tradeoff_graphs import LINE, route
from tests.core.matrices import matrix_shape
from tests.core.problem import Problem, encode
from tests.core.test_tradeoff_forms import traded


@pytest.mark.parametrize(
    ("kind", "replay", "case"),
    [("all_pairs", all_pairs.REPLAY, 0), ("diameter", diameter.REPLAY, 0), ("diameter", powers.REPLAY, 1)],
)
def test_invented_nodes_do_not_raise_the_limit_on_rows(kind, replay, case):
    problem = Problem(kind, [(1, 2)] * 2)
    opening, nodes, edges, _ = Draft(problem, replay, case).with_nodes(3, 4).sheets()
    for row in nodes.rows:
        row.update(degree=1, anchor=row["id"])
    key = bytes(32)
    attempt = Attempt(key, problem.task, sketch_updates(Fingerprinter(key), problem.shape, problem.columns))
    with pytest.raises(Rejected, match=LABELS.fault):
        for chunk in encode([opening, nodes, edges])[:-1]:  # all but the end marker
            attempt.feed(parse_chunk(chunk))


def test_a_huge_claimed_diameter_buys_no_more_products():
    products = product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP), product(TWO_HOPS, TWO_HOPS)
    problem, sheets = by_powers(2**61 + 1, *products)
    assert problem.judge(encode(sheets[:-1])).reason.detail == "no pair is as far apart as the diameter"


def test_a_product_has_no_more_terms_than_its_lanes_allow():
    updates = [(name, row, column, 1) for name, row in (("A", 0), ("x", None)) for column in range(10)]
    problem = traded(Problem("matvec", updates, shape=matrix_shape()), 1000)
    sheets = problem.sheets()
    rows_of(sheets, SHIFTED).extend([{"row": 0, "shift": 1, "coefficient": 0}] * 41)
    assert problem.judge(encode(sheets)).reason.detail == "a table has too many rows (terms: over 40)"


def test_arcs_have_no_more_shifted_terms_than_their_lanes_allow():
    problem = route(*LINE)
    sheets = problem.sheets()
    rows_of(sheets, slack.SHIFTED).extend([dict.fromkeys(slack.SHIFTED.columns, 1)] * 11)
    assert problem.judge(encode(sheets)).reason.detail == "a table has too many rows (terms: over 10)"
