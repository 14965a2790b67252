"""The example package, found through its entry points by the real command, and judged by networkx."""

import json
import os
import subprocess
import sys
import tomllib
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from random import Random

import pytest

from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import MAX_WEIGHT
from tests.checks.problem import Problem
from tests.checks.programs import offer
from tests.checks.streams import FAMILIES

EXAMPLE = Path(__file__).parents[2] / "examples" / "paths"


def install(folder: Path, entry_points: dict) -> None:
    """Write the metadata that pip would."""
    info = folder / "added-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: added\nVersion: 1\n")
    lines = []
    for group, entries in entry_points.items():
        lines += [f"[{group}]", *map(" = ".join, entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))


def command(folder: Path, words: str) -> subprocess.CompletedProcess:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, [folder, EXAMPLE, EXAMPLE.parents[1]]))
    }
    line = [sys.executable, "-m", "streamverify_kafka", *words.split()]
    return subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_command_finds_and_runs_the_example_package(tmp_path, roads):
    assert command(tmp_path, "check roads.csv dijkstra --source a").returncode == 2
    install(tmp_path, tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"])

    done = command(tmp_path, "check roads.csv dijkstra --source a --json --table out.csv")
    answer = json.loads(done.stdout)["answer"]
    assert (done.returncode, answer["value"], answer["farthest"]) == (0, 3.5, "c")
    assert sorted((tmp_path / "out.csv").read_text().split()) == ["a,0", "b,1.5", "c,3.5", "node,distance"]
    assert command(tmp_path, "check roads.csv floyd_warshall --claim 4").returncode == 0


def test_a_bug_in_an_algorithm_shows_its_traceback(tmp_path, roads):
    (tmp_path / "buggy.py").write_text(
        "import streamverify_kafka as sv\n"
        "QUERY = sv.memory_query('buggy', '', lambda memory, _: memory.array('seen', 1)[1], sv.Params)\n"
    )
    install(
        tmp_path, {f"streamverify_kafka.{side}": {"buggy": "buggy:QUERY"} for side in ("checks", "proofs")}
    )
    done = command(tmp_path, "check roads.csv buggy")
    assert done.returncode == 70 and "buggy.py" in done.stderr and "seen[1]" in done.stderr


@pytest.fixture
def problems(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)

    def problems(kind: str):
        offer(monkeypatch, import_module(f"streamverify_paths.{kind}").QUERY)
        for name, family in FAMILIES.items():
            for seed in range(4):
                updates = family.updates(Random(f"{kind} {name} {seed}"))
                problem = Problem(kind, updates, {}, family.shape(seed > 0))
                if all(abs(edge.weight) <= MAX_WEIGHT for edge in problem.truth.listed):
                    yield problem

    return problems


def outcome(problem: Problem) -> tuple[dict | None, list[tuple] | None]:
    """No answer if the sums pass 64 bits, which takes weights near their limit."""
    verdict = problem.judge(problem.chunks())
    if verdict.accepted:
        return verdict.answer, problem.full_table(verdict.answer, problem.sheets())
    assert verdict.reason.code == Code.PROVER_DECLINED and "64 bits" in verdict.reason.detail
    assert sum(abs(edge.weight) for edge in problem.truth.edges) > 2**61
    return None, None


def test_dijkstra_matches_networkx(problems):
    seen = set()
    for problem in problems("dijkstra"):
        truth, source = problem.truth, str(problem.updates[0][0]) if problem.updates else "nobody"
        answer, table = outcome(replace(problem, params={"source": source}))
        if answer is None:
            continue
        assert answer["missing"] == truth.missing(source)
        reached = truth.arcs.subgraph(truth.reachable(source))
        if answer["missing"]:
            seen.add("missing")
            assert (answer["value"], table) == (None, [])
        elif any(weight < 0 for *_, weight in reached.edges(data="weight")):
            seen.add(answer["does_not_apply"])
            assert answer["value"] is None and reached.edges[answer["edge"]]["weight"] < 0
        else:
            seen.add("distances")
            distances = truth.distances(source)
            assert table == truth.in_id_order(distances)
            assert answer["value"] == truth.amount(max(distances.values()))
            assert distances[answer["farthest"]] == max(distances.values())
    assert seen == {"missing", "negative weight", "distances"}


def test_floyd_warshall_matches_networkx(problems):
    seen = set()
    for problem in problems("floyd_warshall"):
        truth, (answer, table) = problem.truth, outcome(problem)
        if answer is None:
            continue
        found = {source: truth.distances(source) for source in truth.nodes}
        seen.add(answer.get("does_not_apply"))
        if None in found.values():
            assert (answer["value"], answer["does_not_apply"]) == (None, "negative cycle")
            continue
        rows = [(a, b, far) for a in truth.nodes for b, far in truth.in_id_order(found[a]) if a != b]
        assert (answer["value"], table) == (len(rows), rows)
    assert seen == {None, "negative cycle"}
