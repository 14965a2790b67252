"""A lie that would buy the prover more of the verifier's time is caught before that time is spent.

Each proof stops where the verdict is due, so a verifier that read on would report another fault.
"""

from dataclasses import replace
from itertools import combinations, islice

import numpy as np
import pytest

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.checks.kinds import all_pairs, diameter
from streamverify_kafka.checks.modes.tradeoff import slack
from streamverify_kafka.checks.modes.tradeoff.products import SHIFTED
from streamverify_kafka.checks.parts import annotation, powers
from streamverify_kafka.checks.parts.replay import LABELS
from streamverify_kafka.proofs.parts.listing import computed
from streamverify_kafka.proofs.parts.size import Estimate
from streamverify_kafka.proofs.registry import find_prover
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.verifier.attempt import Attempt
from streamverify_kafka.wire.chunks import decode_rows, parse_chunk
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.sketch import sketch_updates
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies.diameter import IDENTITY, ONE_HOP, TWO_HOPS, by_powers, product
from tests.checks.lies.matrices import rows_of
from tests.checks.lies.tradeoff_graphs import LINE, route
from tests.checks.matrices import matrix_shape
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import UNDIRECTED, Problem, encode
from tests.checks.programs import graph_of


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


def endless_pairs(nodes: int, max_proof_size: int) -> tuple[Problem, list[bytes]]:
    """Says that every node reaches every other, which takes well under a byte for each pair."""
    problem = Problem("all_pairs", [(0, 1)], shape=Shape(nodes=nodes))
    problem.task = replace(problem.task, max_proof_size=max_proof_size)
    table = all_pairs.SEARCHES.pair_table

    def rows(number):
        ones = dict.fromkeys(table.columns, np.ones_like(number))
        return ones | {"root": number // nodes, "node": number % nodes}

    listings = [*islice(problem.listings(), 3), computed(table, nodes**2, rows)]
    return problem, list(encode_attempt(listings, bytes(16), bytes(8)))


def test_the_size_limit_bounds_the_rows_that_are_unpacked(monkeypatch):
    problem, chunks = endless_pairs(1300, max_proof_size=60_000)
    assert sum(map(len, chunks)) < 60_000
    unpacked = []

    def counting(chunk, table):
        unpacked.append(len(rows := decode_rows(chunk, table)))
        return rows

    monkeypatch.setattr(annotation, "decode_rows", counting)
    reason = problem.judge(chunks).reason
    assert 2**20 < sum(unpacked) <= 2**20 + 5 * 1300 + 3 * 60_000 + 2
    assert reason.code == Code.INVALID_QUERY and "max_proof_size is 60kB" in reason.detail


@pytest.mark.parametrize("kind", ["all_pairs", "diameter", "find_subgraph", "components"])
@pytest.mark.parametrize("edges", [[(0, n) for n in range(1, 200)], list(combinations(range(60), 2))])
def test_a_proof_that_its_prover_thinks_small_enough_is_within_the_limit_on_rows(monkeypatch, kind, edges):
    monkeypatch.setattr("streamverify_kafka.verifier.attempt.FREE_ROWS", 0)
    params = {"pattern": "a-b,b-c,c-a"} if kind == "find_subgraph" else {}
    problem = Problem(kind, edges, params, UNDIRECTED)
    parts = find_prover(kind)(graph_of(problem), problem.task.params)
    estimates, chunks = [part.bytes for part in parts if isinstance(part, Estimate)], problem.chunks()
    problem.task = replace(problem.task, max_proof_size=max([*estimates, sum(map(len, chunks))]))
    assert problem.judge(chunks).accepted
