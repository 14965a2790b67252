"""Shortest paths and assignments against the verifier's lanes: every certificate, fallbacks, and size."""

import subprocess
import sys
from itertools import permutations
from random import Random

import pytest

from streamverify_kafka.checks.modes.tradeoff.unlisted import Counts, Unlisted
from streamverify_kafka.wire.points import LIMIT
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.kinds.test_answers import confirmed_verdict
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Problem

FIVE = Shape(nodes=5)


def route(updates, shape=FIVE) -> Problem:
    return Problem("shortest_path", updates, {"source": 0, "target": 2}, shape)


def dense(nodes: int, unit: int = 1) -> list[tuple]:
    random = Random(nodes)
    return [(*ends, unit * random.randint(1, 5)) for ends in permutations(range(nodes), 2)]


def outcome(answer: dict) -> str:
    if answer.get("negative_cycle"):
        return "negative cycle"
    return answer.get("hall_side") or ("none" if answer["value"] is None else "value")


@pytest.mark.parametrize(
    ("kind", "directed", "outcomes"),
    [
        ("shortest_path", True, {"value", "none", "negative cycle"}),
        ("shortest_path", False, {"value", "none", "negative cycle"}),
        ("assignment", True, {"value", "sources", "targets"}),
    ],
)
def test_every_certificate_with_loops_and_parallel_edges(kind, directed, outcomes):
    seen, shape = set(), Shape(directed, nodes=5)
    for seed in range(24):
        random = Random(seed)
        edges = [(random.randrange(5), random.randrange(5), random.randint(-2, 9)) for _ in range(seed)]
        edges = list(
            {(*(each[:2] if directed else sorted(each[:2])), each[2]): each for each in edges}.values()
        )
        updates = edges + [(*each, -1) for each in edges[::4]]
        problem = route(updates, shape) if kind == "shortest_path" else Problem(kind, updates, shape=shape)
        verdict = confirmed_verdict(traded(problem, [128, 192, 2048][seed % 3]))
        assert verdict.proof.mode == "tradeoff"
        seen.add(outcome(verdict.answer))
    assert seen == outcomes


@pytest.mark.parametrize(
    "updates",
    [
        [(0, 2, 3), (0, 2, MAX_WEIGHT), (4, 2, -MAX_WEIGHT), (4, 3, MAX_WEIGHT), (3, 4, 0)],
        [(0, 2, 3 - 2**53), (4, 2, 3 - 3 * 2**60), (3, 2, 3 + 3 * 2**60)],
        [(0, 2, LIMIT - 1), (0, 1, 1 - LIMIT)],
    ],
)
def test_weights_have_no_limit_of_their_own(updates):
    assert confirmed_verdict(traded(route(updates))).proof.mode == "tradeoff"


@pytest.mark.parametrize(
    ("problem", "why"),
    [
        (route([(0, 2, 1, 2)]), "the prover found"),
        (route([(0, 2), (1, 2, 1, -1)]), "the prover found"),
        (route([(0, 2, LIMIT)]), "the prover found"),
        (route([(0, 2)], Shape()), "`nodes` is not set"),
        (route([(0, 2)], Shape(nodes=5, additive=True)), "additive"),
    ],
)
def test_a_replay_stands_in(problem, why):
    proof = confirmed_verdict(traded(problem)).proof
    assert proof.mode == "replay" and why in proof.fallback


@pytest.mark.parametrize("kind", ["shortest_path", "assignment"])
def test_the_proof_of_a_dense_graph_shrinks_as_memory_grows(kind):
    shape = Shape(weight_decimals=6, nodes=80)
    updates = dense(80, 10**6)
    problem = route(updates, shape) if kind == "shortest_path" else Problem(kind, updates, shape=shape)
    replay = problem.judge(problem.chunks())
    small, large = (each.judge(each.chunks()) for each in (traded(problem, 512), traded(problem, 32_000)))
    assert small.answer == large.answer == replay.answer
    assert small.proof.mode == "tradeoff" and small.proof.warning and not large.proof.warning
    assert large.proof.bytes < min(small.proof.bytes / 4, replay.proof.bytes)


@pytest.mark.parametrize(
    ("updates", "counts"),
    [
        ([(0, 1, 2), (0, 3, 2), (1, 1, -2), (0, 1, -3), (0, 1, -3, -1)], Counts(parallel=False, negative=1)),
        ([(0, 1, -2), (0, 1, -3)], Counts(parallel=True, negative=2)),
        ([(0, 1, 2), (1, 0, 2)], Counts(parallel=True, negative=0)),
    ],
)
def test_the_counts_show_parallel_and_negative_edges(updates, counts, monkeypatch):
    found, finish = [], Unlisted.finish

    async def watched(unlisted):
        found.append(await finish(unlisted))

    monkeypatch.setattr(Unlisted, "finish", watched)
    confirmed_verdict(traded(route(updates)))
    assert found == [counts]


def test_a_shortest_path_needs_no_compiler(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,weight\n0,1,2\n1,2,3\n")
    arguments = "check edges.csv shortest_path --source 0 --target 2 --nodes 3 --proof tradeoff --json"
    command = [sys.executable, "-X", "importtime", "-m", "streamverify_kafka", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    assert '"tradeoff"' in done.stdout and "flint" in done.stderr and "numba" not in done.stderr
