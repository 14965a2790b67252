"""Short proofs of matchings and assignments: every rule is needed, and dense graphs list few edges."""

from itertools import combinations, product
from random import Random

import pytest

from streamverify_kafka.checks.kinds import assignment, max_matching, max_weight_matching
from tests.checks.lies.short import listing_only, short
from tests.checks.lies.short_matchings import certificate_without, shared_in
from tests.checks.problem import Problem
from tests.checks.queries import confirm

SOURCES, TARGETS = assignment.CROWDED_BY_CASE.values()
TRIANGLE = [(0, 1, 4), (1, 2, 4), (0, 2, 4)]
TWO_TRIANGLES = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)]
# The kind, its replay, the number of the rule, the edges that the liar admits, and the one that it hides.
HIDDEN = {
    "cheap edge": ("assignment", assignment.PRICED, 0, [(0, 2, 5), (1, 3, 5), (0, 3, 5)], (1, 2, 1)),
    "cheap reversed edge": ("assignment", assignment.PRICED, 0, [(2, 0, 5)], (2, 0, 4)),
    "source without a partner": ("assignment", assignment.PRICED, 0, [(0, 1, 1)], (2, 1, 2**54 - 1)),
    "target without a partner": ("assignment", assignment.PRICED, 0, [(0, 1, 1)], (0, 2, 2**54 - 1)),
    "way out for a source": ("assignment", SOURCES, 0, [(0, 2), (1, 2)], (1, 3)),
    "way in for a target": ("assignment", TARGETS, 0, [(2, 0), (2, 1)], (3, 1)),
    "edge to a greater class": ("max_matching", max_matching.REPLAY, 0, TWO_TRIANGLES, (2, 3)),
    "edge to a lesser class": ("max_matching", max_matching.REPLAY, 1, [(0, 3), (3, 5), (0, 5)], (3, 4)),
    "heavier twin inside the blossom": ("max_weight_matching", None, 0, TRIANGLE, (0, 1, 5)),
    "edge into the blossom": ("max_weight_matching", None, 0, [(1, 2, 4), (2, 3, 4), (1, 3, 4)], (0, 1, 1)),
    "edge out of the blossom": ("max_weight_matching", None, 1, TRIANGLE, (2, 3, 1)),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_a_hidden_edge_is_caught_by_its_rule_alone(name, monkeypatch):
    kind, replay, rule, admitted, hidden = HIDDEN[name]
    problem = short(kind, [*admitted, hidden], nodes=6)
    tables = certificate_without(problem, hidden)
    if replay is None:
        replay = max_weight_matching.sharing(shared_in(tables))
        monkeypatch.setattr(max_weight_matching, "sharing", lambda shared: replay)
    liar = listing_only(list(tables.values()), replay)
    assert problem.play(liar).verdict.reason.detail.startswith("a round does not add up")

    monkeypatch.setattr(replay, "forbidden", [*replay.forbidden[:rule], *replay.forbidden[rule + 1 :]])
    game = problem.play(liar)
    assert game.verdict.accepted, game.verdict.reason
    table = problem.full_table(game.verdict.answer, game.sheets)
    with pytest.raises(AssertionError):
        confirm(problem, game.verdict.answer, table, "short")


def between(sources: range, targets: range) -> list[tuple]:
    return list(product(sources, targets))


DENSE = {
    "assignment": ("assignment", between(range(40), range(40, 80))),
    "assignment in both roles": ("assignment", between(range(60), range(60))),
    "too many sources": ("assignment", between(range(41), range(41, 80))),
    "too many targets": ("assignment", between(range(39), range(39, 80))),
    "no barrier": ("max_matching", list(combinations(range(81), 2))),
    "barrier in the middle": ("max_matching", between(range(25, 55), [*range(25), *range(55, 80)])),
    "even clique": ("max_weight_matching", list(combinations(range(80), 2))),
    "odd clique": ("max_weight_matching", list(combinations(range(81), 2))),
}


@pytest.mark.parametrize("heaviest", [1, 1000])
@pytest.mark.parametrize("name", DENSE)
def test_a_dense_graph_lists_few_edges(name, heaviest):
    (kind, pairs), random = DENSE[name], Random(0)
    nodes = 1 + max(map(max, pairs))
    problem = short(kind, [(*pair, random.randint(1, heaviest)) for pair in pairs], nodes, round_variables=2)
    game, replayed = problem.play(), Problem(kind, problem.updates, shape=problem.shape)
    assert game.verdict.proof.mode == "short" and game.verdict.proof.soundness_bits >= 50
    assert game.verdict.answer == replayed.judge(replayed.chunks()).answer
    (edges,) = (sheet for sheet in game.sheets if sheet.table.name == "edges")
    assert len(edges.rows) <= 4 * nodes < len(pairs) / 4
