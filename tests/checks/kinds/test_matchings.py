"""Matchings on graphs large enough to nest blossoms, other people's matchings, and the perfect form."""

from itertools import combinations
from random import Random

import networkx as nx
import numpy as np
import pytest

from streamverify_kafka.checks.parts.blossoms import BLOSSOMS, PERFECT_LABELS, STRUCTURES, BestMatching
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.proofs.kinds import max_matching, max_weight_matching
from streamverify_kafka.proofs.parts.blossoms import lightest_perfect, mark_blossoms
from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.draft import name_sheet
from tests.checks.kinds.test_answers import confirmed
from tests.checks.problem import UNDIRECTED, Problem, Sheet, as_columns, encode

PROVERS = {"max_matching": max_matching, "max_weight_matching": max_weight_matching}
WEIGHTS = {
    "ties": range(1, 4),
    "spread": range(-100, 1000),
    "close": range(1000, 1030),
    "largest compiled": range(2**58 - 30, 2**58 + 1),
    "largest": range(MAX_WEIGHT - 30, MAX_WEIGHT + 1),
}


def random_edges(random: Random, nodes: int, weights: range) -> list[tuple]:
    count = random.randint(nodes, 4 * nodes)
    return [(*random.choices(range(nodes), k=2), random.choice(weights)) for _ in range(count)]


def graph_of(problem: Problem):
    return WindowGraph.of(problem.shape, [as_columns(problem.updates)]).graph


def chunks_of(problem: Problem, listings) -> list[bytes]:
    return encode([*map(Sheet.of, listings), name_sheet(problem)])


def test_two_blossoms_side_by_side_in_a_third():
    edges = [(u, v, 10 if u // 3 == v // 3 else 4) for u, v in combinations(range(7), 2)]
    problem = Problem("max_weight_matching", edges, shape=UNDIRECTED)
    assert confirmed(problem)["value"] == 24
    (blossoms,) = (sheet.rows for sheet in problem.sheets() if sheet.table is BLOSSOMS.table)
    assert sorted((row["size"], row["parent_size"]) for row in blossoms) == [(3, 7), (3, 7), (7, 0)]


@pytest.mark.parametrize(
    ("kind", "weights"), [("max_matching", "ties"), *(("max_weight_matching", name) for name in WEIGHTS)]
)
def test_larger_graphs_match_networkx(kind, weights):
    random = Random(kind + weights)
    for _ in range(25):
        confirmed(Problem(kind, random_edges(random, random.randint(10, 50), WEIGHTS[weights])))


@pytest.mark.parametrize("kind", PROVERS)
def test_blossoms_nested_thousands_deep(kind):
    """Each pair of nodes closes a blossom around the ones before. Only node 0 need stay unmatched."""
    pairs = 3000
    edges = [
        (2 * pair + one, 2 * pair + other, pairs - pair)
        for pair in range(pairs)
        for one, other in ((0, 1), (0, 2), (1, 2))
    ]
    problem = Problem(kind, edges)
    # Every matching takes at most one edge from each triangle.
    best = pairs if kind == "max_matching" else pairs * (pairs + 1) // 2
    assert problem.judge(problem.chunks()).answer["value"] == best


@pytest.mark.parametrize("kind", PROVERS)
def test_any_edges_are_certified_just_when_they_are_a_best_matching(kind):
    edges = [(0, 1, 2), (0, 2, 2), (1, 2, 2), (2, 3, 1), (3, 3, 9), (3, 4, 1), (3, 5, 0), (4, 5, 1)]
    problem = Problem(kind, edges, shape=UNDIRECTED)
    graph = graph_of(problem)
    _, duals = PROVERS[kind].solve(graph)
    subsets = [chosen for size in range(5) for chosen in combinations(range(len(edges)), size)]
    worth = {
        chosen: len(chosen) if kind == "max_matching" else sum(edges[at][2] for at in chosen)
        for chosen in subsets
        if len({end for at in chosen for end in edges[at][:2]}) == 2 * len(chosen)
    }
    for chosen in subsets:
        listings = PROVERS[kind].certify(graph, np.array(chosen, np.int64), duals)
        accepted = problem.judge(chunks_of(problem, listings)).accepted
        assert accepted == (worth.get(chosen) == max(worth.values())), chosen


PERFECT = Replay(labels=PERFECT_LABELS, structures=STRUCTURES)


async def check_perfect(annotation, params):
    matching = BestMatching(annotation, perfect=True)
    async for nodes in PERFECT.nodes(annotation):
        matching.add_nodes(nodes)
    async for edges in PERFECT.edges(annotation):
        matching.add_edges(edges)
    return {"value": await matching.finish()}


def judge_perfect(problem: Problem, matched, duals):
    graph, query = graph_of(problem), Query("perfect", "", Params, check_perfect)
    marks, blossoms = mark_blossoms(graph, matched, duals)
    chunks = chunks_of(problem, [*graph.replay(PERFECT, *marks), blossoms])
    task = Task(Question(kind=query.kind), problem.shape, query, Params())
    return problem.verifier.judge("graph", task, chunks)


@pytest.mark.parametrize("weights", [range(3), range(-50, 50), range(2**58), WEIGHTS["largest"]], ids=str)
def test_lightest_perfect_matchings_of_subsets_match_networkx(weights):
    random, outcomes = Random(str(weights)), set()
    for _ in range(30):
        edges = random_edges(random, 14, weights) + random_edges(random, 14, weights)
        nodes = random.sample(range(14), 2 * random.randint(0, 7))
        problem = Problem("perfect", edges, shape=Shape(nodes=14))
        among = problem.truth.undirected.subgraph(map(str, nodes)).copy()
        for source, target, weight in sorted(edges, key=lambda edge: -edge[2]):
            if among.has_edge(str(source), str(target)):
                among.edges[str(source), str(target)]["weight"] = weight
        best, chosen = nx.min_weight_matching(among), np.isin(np.arange(14), nodes)
        outcomes.add(2 * len(best) == len(nodes))
        if 2 * len(best) < len(nodes):
            with pytest.raises(Declined, match="no perfect matching"):
                lightest_perfect(graph_of(problem), chosen)
        else:
            verdict = judge_perfect(problem, *lightest_perfect(graph_of(problem), chosen))
            assert verdict.answer["value"] == sum(among.edges[pair]["weight"] for pair in best)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("dual", "fault"),
    [
        ([-1, -1, -1, -1, 0], "the matching's weight is not the duals' bound"),
        ([-1, -1, -1, -1, -16], "the matching's weight is not the duals' bound"),
        ([-5, -5, -5, -5, 0], "the duals do not cover an edge"),
    ],
)
def test_a_heavier_perfect_matching_is_rejected(dual, fault):
    problem = Problem("perfect", [(0, 1, 1), (0, 3, 5), (1, 2, 5), (2, 3, 1), (3, 4, 0)], shape=UNDIRECTED)
    _, duals = lightest_perfect(graph_of(problem), np.arange(5) < 4)
    duals.dual[:5] = dual
    assert judge_perfect(problem, np.array([1, 2]), duals).reason.detail == fault


def test_a_perfect_matching_whose_duals_pass_64_bits_is_declined():
    path = [(node, node + 1, -MAX_WEIGHT if node % 2 else MAX_WEIGHT) for node in range(9)]
    with pytest.raises(Declined, match="2\\^62"):
        lightest_perfect(graph_of(Problem("perfect", path)), np.ones(10, np.bool_))
