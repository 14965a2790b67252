"""An input in which only some updates have a weight gets a warning, from a file or from Python."""

import json
from pathlib import Path

import numpy as np
import pytest

import streamverify_kafka as sv
from streamverify_kafka.ingest.files import open_graph
from tests.cli.conftest import run  # noqa: F401

ENDS = {"source": "1", "target": "3"}
PATH = "in shortest_path --source 1 --target 3"


def lines(*rows):
    return "".join(json.dumps(dict(zip(("source", "target", "weight"), row))) + "\n" for row in rows)  # noqa: B905


def codes(verdict):
    return [warning.code for warning in verdict.warnings]


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        (lines((1, 2, 5), (2, 3)), True),
        (lines((1, 2), (2, 3, 5)), True),
        (lines((1, 2, 5), (2, 3, 1), (3, 4, 1)) + '{"source": 3, "target": 4, "op": "delete"}\n', True),
        (lines((1, 2, 5), (2, 3, 1)), False),
        (lines((1, 2), (2, 3)), False),
        ("1,2\n2,3\n", False),
        ("1,2,5\n2,3,1\n", False),
    ],
)
def test_files(run, content, warned):  # noqa: F811
    Path("in").write_text(content)
    assert run(f"prove {PATH} -o proof").status == 0
    for command in (f"check {PATH}", f"verify {PATH} --annotation proof"):
        found = run(f"{command} --json").verdict.get("warnings", [])
        assert [warning["code"] for warning in found] == ["unweighted"] * warned
    assert not run("check in components --json").verdict.get("warnings")


@pytest.mark.parametrize(
    "content",
    ["1,2,5\n2,3\n", "1,2\n2,3,5\n", "1,2,5\n2,3,\n", "1 2\n" * 200 + "2 3 5\n", lines((1, 3, None))],
)
def test_other_gaps_in_a_file_are_refused(run, content):  # noqa: F811
    Path("in").write_text(content)
    assert run(f"check {PATH}").status == 2


def test_both_reading_paths_agree_on_a_file_without_weights(tmp_path):
    (tmp_path / "in").write_text("1 2\n" * 70_000 + "a b\n")
    counts = [block.updates.unweighted for block in open_graph(tmp_path / "in").blocks()]
    assert len(counts) > 1 and not any(counts)


@pytest.mark.parametrize(
    ("edges", "warned"),
    [
        ([(1, 2, 5), (2, 3)], True),
        ([[1, 2], [2, 3, 5, 1]], True),
        ([(1, 2)] * 2**16 + [(2, 3, 5)], True),
        ([(1, 2, 5), (2, 3, 1)], False),
        ([(1, 2), (2, 3)], False),
        (np.array([[1, 2], [2, 3]]), False),
        (sv.Columns(["1", "2"], ["2", "3"]), False),
    ],
)
def test_python(edges, warned):
    asked = (edges, "shortest_path", ENDS)
    assert codes(sv.check(*asked)) == ["unweighted"] * warned
    assert codes(sv.verify(*asked, annotation=sv.prove(*asked))) == ["unweighted"] * warned
    assert not codes(sv.check(edges, "components"))


@pytest.mark.parametrize(("updates", "warned"), [([(5, 2), 7], True), ([5, (7,)], False), ([(5, 1)], False)])
def test_vectors(updates, warned):
    assert codes(sv.check(updates, "frequency_moment", vectors=True)) == ["unweighted"] * warned
