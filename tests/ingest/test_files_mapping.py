"""The record mapping for files, and for a caller's edges."""

from decimal import Decimal

import numpy as np
import pytest

from streamverify_kafka import Columns, check, prove, verify
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, open_graph, open_matrix
from tests.ingest.graphs import listed

ACCOUNTS = "from_bank,from_account,to_bank,to_account,state\nNorth,7,a/b,7,ok\n,,,,ping\nx,1,y,2,failed\n"


@pytest.fixture
def opened(tmp_path):
    def opened(text, opener=open_graph, **options):
        (tmp_path / "graph").write_text(text)
        file = opener(tmp_path / "graph", FileOptions(**options))
        blocks = list(file.blocks())
        edges = [edge[:3] for block in blocks for edge in listed(block.updates, file.shape.weight_decimals)]
        return edges, sum(block.filtered for block in blocks)

    return opened


def test_where_and_names_of_several_columns(opened):
    options = {"columns": "source,source,target,target", "header": True, "fold_case": True}
    assert opened(ACCOUNTS, where=["state=ok"], **options) == ([("north/7", "a\\/b/7", 1)], 2)
    assert opened(ACCOUNTS, where=["5=ok", "5=failed"], **options)[1] == 1
    assert opened(ACCOUNTS, where=["state=ok", "from_bank=x"], **options) == ([], 3)


def test_a_column_of_where_is_not_taken_for_the_weight(opened):
    assert opened("source,target,year\n1,2,2020\n2,3,2021\n", where=["year=2021"]) == ([(2, 3, 1)], 1)


def test_json_lines(opened):
    text = '{"ping": 1}\n{"source": 1, "target": 2, "weight": 250, "meta": {"ok": true}}\n'
    assert opened(text, where=["meta.ok=true"], source_prefix="u", weight_shift=2) == ([("u1", 2, 2.5)], 1)


def test_prefixes_part_the_sides_of_a_konect_file(opened):
    edges, _ = opened("% bip unweighted\n1 2\n2 1\n", source_prefix="u:", target_prefix="i:")
    assert edges == [("u:1", "i:2", 1), ("u:2", "i:1", 1)]


@pytest.mark.parametrize("text", [f"a,b,{31 * 10**18}\nb,c,{25 * 10**16}\n", "a;b;3,1e19\nb;c;0,25e18\n"])
def test_weights_are_shifted_before_the_decimals_are_chosen(opened, text):
    assert opened(text, weight_shift=18)[0] == [("a", "b", 31), ("b", "c", 0.25)]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (
            ACCOUNTS,
            {"columns": "source,source,target,target", "header": True},
            "3.*part of a node name is empty",
        ),
        ("source,target\n1,2\n", {"where": ["state=ok"]}, "--where has 'state'"),
        ("1,2\n", {"where": ["state"]}, "COLUMN=VALUE"),
        ('{"source": 1, "target": 2, "a": []}\n', {"where": ["a=1"]}, "not a single value"),
        ("1,2,x\n", {"weight_shift": 1}, "the weight 'x'"),
        ("1,2\n", {"weight_shift": -1}, "from 0 to 100"),
        ("p sp 2 1\na 1 2 5\n", {"source_prefix": "a"}, "--source-prefix does not apply"),
        ("1,2\n", {"vectors": True, "weight_shift": 1}, "for graphs"),
        ("1,2,3\n", {"opener": open_matrix, "fold_case": True}, "for graphs"),
    ],
)
def test_refusals(opened, text, options, words):
    with pytest.raises(InputError, match=words):
        opened(text, **options)


def test_case_is_folded_in_parameters_and_solutions_too():
    edges = [("Ann", "BOB", 31 * 10**18), ("bob", "Straße", 25 * 10**16)]
    reading, ends = {"fold_case": True, "weight_shift": 18}, {"source": "ANN", "target": "STRASSE"}
    proof = prove(edges, "shortest_path", ends, **reading)
    assert verify(edges, "shortest_path", ends, annotation=proof, **reading).answer["value"] == Decimal(
        "31.25"
    )
    assert check(edges, "max_matching", solution=[("aNN", "Bob")], **reading).accepted
    labels = {"A": "x", "B": "x", "C": "X", "D": "X"}
    assert check([("a", "b"), ("c", "d")], "components", solution=labels, fold_case=True).accepted


@pytest.mark.parametrize("edges", [[(1, 2), (2, 1)], Columns(np.array([1, 2]), np.array([2, 1]))])
def test_prefixes_from_python(edges):
    answer = check(edges, "max_matching", prefixes={"source": "user:", "target": "item:"}).answer
    assert (answer["nodes"], answer["value"]) == (4, 2)
