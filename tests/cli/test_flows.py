"""Flows and assignments through the command, against the figures published for the DIMACS examples."""

import pytest


@pytest.mark.parametrize("kind", ["max_flow", "min_cut"])
@pytest.mark.parametrize(
    ("name", "value"), [("sample.max", 29), ("max_flow.dat", 13), ("ak-4102.max.gz", 8207)]
)
def test_published_flows(run, datasets, name, value, kind):
    assert run("check --json", datasets / "flow" / name, kind).answer["value"] == value


def test_the_published_example_has_no_perfect_assignment(run, datasets):
    path = datasets / "flow" / "sample.asn"
    answer = run("check --json", path, "assignment").answer
    arcs = [line.split()[1:3] for line in path.read_text().splitlines() if line.startswith("a")]
    assert (answer["value"], answer["hall_side"]) == (None, "sources")
    assert set(answer["neighbours"]) == {target for source, target in arcs if source in answer["hall_set"]}
    assert len(answer["hall_set"]) > len(answer["neighbours"])


@pytest.mark.parametrize(
    ("words", "header", "lines"),
    [
        ("max_flow --source a --target c", "source,target,flow", ["a,b,1.5", "a,c,4", "b,c,1.5"]),
        ("min_cut --source a --target c", "source,target,capacity", ["a,b,1.5", "a,c,4"]),
        ("min_cut --source c --target a --undirected", "source,target,capacity", ["b,a,1.5", "c,a,4"]),
        ("assignment", "source,target,weight", ["a,b,1.5", "b,c,2", "x,y,0.25"]),
    ],
)
def test_full_tables(run, roads, tmp_path, words, header, lines):
    assert run("check --table out.csv", roads, *words.split()).status == 0
    first, *rest = (tmp_path / "out.csv").read_text().splitlines()
    assert (first, sorted(rest)) == (header, lines)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("max_flow --source a --target a", "name two different nodes"),
        ("min_cut --source 7 --target 7", "name two different nodes"),
        ("max_flow --source a", "target"),
        ("assignment --undirected", "needs a directed graph"),
    ],
)
def test_a_senseless_question_is_refused(run, roads, words, complaint):
    result = run("check", roads, *words.split())
    assert result.status == 2 and complaint in result.err
