"""Vector streams through the commands, the Python API and the record readers."""

import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import streamverify_kafka as sv
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.ingest.records.plain import Plain
from streamverify_kafka.ingest.settings import InputSettings


@pytest.mark.parametrize(
    ("content", "flags", "value"),
    [
        ("5\n5\n7\n", "", 5),
        ("index\n5\n5\n7\n", "", 5),
        ("user\n5\n5\n7\n", "--header", 5),
        ("# totals\n5 3\n5 -0.5\n\n7 2\n", "", Decimal("10.25")),
        ("5,3,0\n5,9,1\n", "", 9),
        ("Vector,note,Amount,Index\n0,x,3,5\n1,y,9,5\n", "", 9),
        ("x;3;5\ny;1,5;5\n", "--columns -,amount,index", Decimal("20.25")),
        ('{"index": 5, "amount": -2}\n{"index": "5"}\n{"index": 5, "vector": 1}\n', "", 1),
        ("", "", 0),
    ],
)
def test_files_in_both_forms(run, content, flags, value):
    Path("in.txt").write_text(content)
    for proof in ("replay", "short"):
        result = run(f"check in.txt frequency_moment --vectors --dimension 8 --json --proof {proof} {flags}")
        assert (result.answer, result.verdict["proof"]["mode"]) == ({"value": value}, proof)


def test_text_indices_by_a_written_proof_and_by_fallback(run):
    Path("in.csv").write_text("index,amount\npear,2\nfig,1\npear,-7\n")
    asked = "in.csv index --vectors --param index=pear"
    assert run(f"prove {asked} -o proof").status == 0
    assert run(f"verify {asked} --annotation proof --json").answer == {"value": -5}
    assert run(f"check {asked} --proof short --json").verdict["proof"]["fallback"] == "`dimension` is not set"
    Path("in.csv").write_text("index,amount\npear,2\nfig,1\npear,-6\n")
    assert run(f"verify {asked} --annotation proof").status == 1


@pytest.mark.parametrize(
    ("content", "flags", "says"),
    [
        ("1,1\n8,1\n", "--dimension 8", "the index '8' is not an integer below --dimension 8"),
        ("1,1,2\n", "", "it must be 0 or 1"),
        ("1,x\n", "", "the amount 'x'"),
        ("1,1\n2\n", "", "expected the fields"),
        ("index,count\n1,5\n", "", "pass --columns"),
        ("user\n1\n2\n", "", "may be a header"),
        ("a\n#b\n", "", "may be a comment"),
        ('{"amount": 1}\n', "", 'no "index"'),
        ("1\n", "--columns source,target", "needs index"),
        ("1\n", "--nodes 4", "takes --dimension"),
        ("0\n", "--dimension 1", "from 2 to"),
    ],
)
def test_bad_files(run, content, flags, says):
    Path("in.txt").write_text(content)
    result = run(f"check in.txt frequency_moment --vectors {flags}")
    assert result.status == 2 and says in result.err


@pytest.mark.parametrize(
    "updates",
    [
        [5, 5, 7],
        [(5, 2), (7,)],
        [(5, 2, 0), (7, -1, 0), (7, 4, 1)],
        np.array([5, 5, 7]),
        np.array([[5, 2], [7, 1]]),
    ],
)
def test_rows_and_arrays(updates):
    assert sv.check(updates, "frequency_moment", vectors=True, dimension=8).answer == {"value": 5}


@pytest.mark.parametrize("make", [list, np.array])
@pytest.mark.parametrize(("row", "says"), [((8, 1, 0), "the index '8'"), ((1, 1, 2), "the vector is '2'")])
def test_bad_rows(make, row, says):
    with pytest.raises(sv.InputError, match=f"update 1: {says}"):
        sv.check(make([(0, 5, 1), row]), "disjoint", vectors=True, dimension=8)


@pytest.mark.parametrize("copies", [1, 20], ids=["by row", "by column"])
def test_json_records(copies):
    settings = InputSettings(topics=["t"], vectors=True, dimension=8, fields={"index": "item.id"})
    records = [{"item": {"id": 5}, "amount": -2}, {"item": {"id": 7}, "vector": 1}]
    records += [{"item": {"id": 8}}, {"item": {"id": 1}, "vector": 2}, {"amount": 1}]
    batch = record_reader(settings).read([json.dumps(each).encode() for each in records] * copies)
    read = zip(batch.updates.source, batch.updates.target, batch.updates.weight, strict=True)
    assert list(read) == [(5, 0, -2), (7, 1, 1)] * copies
    assert [bad.index % 5 for bad in batch.bad] == [2, 3, 4] * copies
    assert Plain(settings).rows(records[0])[0].target == 0


def test_packed_records():
    values = [*sv.pack([("fig", 3, 1)], vectors=True), *sv.pack([(1, 2)]), *sv.pack([(1, "fig")])]
    batch = record_reader(InputSettings(topics=["t"], vectors=True, format="packed")).read(values)
    assert (batch.updates.weight.tolist(), dict(batch.updates.mentions)) == ([3], {"fig": 1})
    assert [bad.cause for bad in batch.bad] == [
        f"the vector is '{it}'; it must be 0 or 1" for it in (2, "fig")
    ]
