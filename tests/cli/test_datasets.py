"""Public graphs, against the figures published for them."""

import csv
from pathlib import Path

import pytest

FIGURES = {
    "soc-sign-bitcoinotc.csv.gz --columns source,target,weight,time": {
        "nodes": 5881,
        "edges": 35592,
        "value": 4,
    },
    "CollegeMsg.txt.gz --columns source,target,time": {"nodes": 1899, "edges": 20296, "largest": 1893},
    "facebook_combined.txt.gz --undirected": {"nodes": 4039, "edges": 88234, "value": 1},
    "Wiki-Vote.txt.gz": {"nodes": 7115, "edges": 103689, "value": 24, "largest": 7066},
    "email-Eu-core.txt": {"nodes": 1005, "edges": 25571, "largest": 986},
    "CA-GrQc.txt.gz --skip-lines 1": {"nodes": 5242, "edges": 28980, "value": 355, "largest": 4158},
    # The published count includes an unused node 0.
    "rome99.gr --undirected --nodes 3354": {"edges": 4444, "value": 23},
    # Counted from the file; its author gives no figures.
    "asoiaf-all-edges.csv --undirected": {"nodes": 796, "edges": 2823, "value": 1},
}
EXAMPLES = pytest.mark.parametrize(
    ("example", "source", "flags"), [("directed", 1, ""), ("undirected", 2, "--undirected")]
)


@pytest.mark.parametrize(("words", "figures"), FIGURES.items(), ids=[words.split()[0] for words in FIGURES])
def test_components(run, datasets, words, figures):
    name, *flags = words.split()
    answer = run("check --json", datasets / "graphs" / name, "components", *flags).answer
    assert {field: answer[field] for field in figures} == figures


def table_and_reference(run, datasets, example, flags, kind, reference):
    folder = datasets / "graphalytics"
    assert run(f"check --table out.csv {flags}", folder / f"example-{example}.e", kind).status == 0
    _, *rows = csv.reader(Path("out.csv").read_text().splitlines())
    return dict(rows), dict(
        map(str.split, (folder / f"example-{example}-{reference}").read_text().splitlines())
    )


@EXAMPLES
def test_graphalytics_bfs(run, datasets, example, source, flags):
    table, reference = table_and_reference(run, datasets, example, f"{flags} --source {source}", "bfs", "BFS")
    assert table == {node: hops for node, hops in reference.items() if int(hops) != 2**63 - 1}


@EXAMPLES
def test_graphalytics_sssp(run, datasets, example, source, flags):
    flags = f"{flags} --source {source}"
    table, reference = table_and_reference(run, datasets, example, flags, "shortest_paths", "SSSP")
    reached = {node: float(distance) for node, distance in reference.items() if distance != "Infinity"}
    assert {node: float(distance) for node, distance in table.items()} == pytest.approx(reached, abs=1e-12)


@EXAMPLES
def test_graphalytics_wcc(run, datasets, example, source, flags):
    table, reference = table_and_reference(run, datasets, example, flags, "components", "WCC")
    assert table == reference
