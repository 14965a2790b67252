"""A lie that would buy the prover more of the verifier's time is caught before that time is spent.

Each proof stops where the verdict is due, so a verifier that read on would report another fault.
"""

import pytest

from streamverify_kafka.checks import all_pairs, diameter, powers
from streamverify_kafka.checks.replay import LABELS
from tests.core.draft import Draft
from tests.core.lies.diameter import IDENTITY, ONE_HOP, TWO_HOPS, by_powers, product
from tests.core.problem import Problem, encode


@pytest.mark.parametrize(
    ("kind", "replay", "case"),
    [("all_pairs", all_pairs.REPLAY, 0), ("diameter", diameter.REPLAY, 0), ("diameter", powers.REPLAY, 1)],
)
def test_invented_nodes_do_not_raise_the_limit_on_rows(kind, replay, case):
    problem = Problem(kind, [(1, 2)] * 2)
    opening, nodes, edges, _ = Draft(problem, replay, case).with_nodes(3, 4).sheets()
    for row in nodes.rows:
        row.update(degree=1, anchor=row["id"])
    assert problem.judge(encode([opening, nodes, edges])).reason.detail == LABELS.fault


def test_a_huge_claimed_diameter_buys_no_more_products():
    products = product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP), product(TWO_HOPS, TWO_HOPS)
    problem, sheets = by_powers(2**61 + 1, *products)
    assert problem.judge(encode(sheets[:-1])).reason.detail == "no pair is as far apart as the diameter"
