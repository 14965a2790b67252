"""What the generic tests cannot see: which certificate is chosen, and graphs that are deep or in pieces."""

from random import Random

import networkx as nx
import pytest

from streamverify_kafka.proofs.parts import powers, searches
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.kinds.test_answers import confirmed, random_problem
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.streams import FAMILIES

SEARCHES, POWERS = 0, 1
FORCING = {SEARCHES: 10**15, POWERS: -1}  # what the products are said to cost


def certificate(problem: Problem) -> int:
    return int(next(iter(problem.listings())).columns["case"][0])


def rows(problem: Problem) -> dict[str, int]:
    return {listing.table.name: len(listing) for listing in problem.listings()}


@pytest.fixture(params=FORCING, ids=["searches", "powers"])
def forced(request, monkeypatch):
    monkeypatch.setattr(powers, "expected_bytes", lambda *_: FORCING[request.param])
    return request.param


def test_either_certificate_proves_any_diameter(forced):
    for seed, family in enumerate([*FAMILIES] * 3):
        problem = random_problem("diameter", family, seed)
        if "2^62" in family:
            continue
        answer = confirmed(problem)
        assert not answer["nodes"] or certificate(problem) == forced
        assert problem.judge(problem.chunks(3)).answer == answer


def test_either_certificate_on_graphs_with_many_strong_components(forced):
    for seed in range(16):
        random = Random(seed)
        updates = [(random.randrange(40), random.randrange(40)) for _ in range(30 + 5 * seed)]
        confirmed(Problem("diameter", updates, shape=Shape(directed=seed % 4 > 0)))


def test_products_reach_every_exponent(forced):
    for hops in range(1, 19):
        assert confirmed(Problem("diameter", list(nx.path_graph(hops + 1).edges)))["value"] == hops


@pytest.mark.parametrize(
    ("graph", "shorter"),
    [(nx.gnp_random_graph(80, 0.5, seed=1), POWERS), (nx.balanced_tree(3, 4), SEARCHES)],
    ids=["dense", "tree"],
)
def test_the_prover_picks_the_shorter_certificate(graph, shorter, monkeypatch):
    problem = Problem("diameter", list(graph.edges), shape=UNDIRECTED)
    assert certificate(problem) == shorter
    chosen = problem.judge(problem.chunks())
    monkeypatch.setattr(powers, "expected_bytes", lambda *_: FORCING[1 - shorter])
    other = problem.judge(problem.chunks())
    assert chosen.answer["value"] == other.answer["value"] == nx.diameter(graph)
    assert chosen.proof.bytes < other.proof.bytes


@pytest.mark.parametrize(("kind", "value"), [("diameter", 3), ("all_pairs", 3000 * 4 * 3)])
def test_small_components_share_one_pass(kind, value):
    problem = Problem(kind, [(node, node // 4 * 4 + (node + 1) % 4) for node in range(3000 * 4)])
    assert problem.judge(problem.chunks()).answer["value"] == value
    assert rows(problem)["steps"] <= 4 * len(problem.updates)


def test_a_long_path_needs_no_recursion_and_one_search():
    path = [(node, node + 1) for node in range(20_000)]
    for kind, params, value in [
        ("dfs", {"source": 0}, 20_001),
        ("strong_components", {}, 20_001),
        ("diameter", {}, 20_000),
    ]:
        problem = Problem(kind, path, params)
        assert problem.judge(problem.chunks()).answer["value"] == value
    assert rows(problem)["steps"] == len(path)


def test_all_pairs_with_negative_weights_over_several_chunks():
    random = Random(0)
    height = [random.randrange(50) for _ in range(70)]
    ends = [(random.randrange(70), random.randrange(70)) for _ in range(600)]
    problem = Problem("all_pairs", [(u, v, random.randrange(9) + height[u] - height[v]) for u, v in ends])
    verdict = problem.judge(problem.chunks())
    assert rows(problem)["steps"] > 2**15
    pairs = next(listing for listing in problem.listings() if listing.table.name == "pairs").columns
    found = zip(*(pairs[name][:].tolist() for name in ("root", "node", "distance")), strict=True)
    wanted = nx.floyd_warshall(problem.truth.arcs)
    assert [distance - wanted[str(root)][str(node)] for root, node, distance in found] == [0] * 70 * 70
    assert verdict.answer["value"] == 70 * 69


def test_distances_that_would_exhaust_memory_are_declined(monkeypatch):
    monkeypatch.setattr(searches, "_HELD_PER_PAIR", 10**14)
    problem = Problem("all_pairs", [(1, 2)])
    reason = problem.judge(problem.chunks()).reason
    assert reason.code == Code.PROVER_DECLINED and "300TB, over half of the prover's memory" in reason.detail
