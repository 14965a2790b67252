import io
import json
import random
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamverify_kafka as sv
from streamverify_kafka.ingest.python.edges import blocks
from streamverify_kafka.wire.updates import Shape

ROADS = [("a", "b", "2.5"), ("b", 7, Decimal("0.1")), ("a", "7", 3), (7, "é", 0.2)]
FORMS = {
    "generator": lambda rows: (row for row in rows),
    "lists": lambda rows: [list(row) for row in rows],
    "matrix": np.array,
    "arrays": lambda rows: sv.Columns(*np.array(rows, np.int16).T),
    "floats": lambda rows: sv.Columns(*(t := np.array(rows).T)[:2], t[2].astype(float), t[3]),
    "text": lambda rows: sv.Columns(*np.array(rows).T[:3].astype(str), [row[3] for row in rows]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("directed", [True, False])
def test_every_form_gives_networkx_s_distances(form, directed, monkeypatch):
    monkeypatch.setattr("streamverify_kafka.ingest.python.edges._BLOCK", 64)
    draw = random.Random(1).randrange
    edges = [(draw(40), draw(40), draw(1, 50)) for _ in range(200)]
    rows = [(*edge, 1) for edge in edges] + [(*edge, -1) for edge in edges[:50]]
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_weighted_edges_from(edges[50:])
    wanted = {str(node): far for node, far in nx.single_source_dijkstra_path_length(graph, 3).items()}

    asked = ("shortest_paths", {"source": np.int64(3)})
    annotation = sv.prove(form(rows), *asked, directed=directed)
    verdict = sv.verify(form(rows), *asked, annotation=io.BytesIO(annotation), directed=directed)
    assert dict(sv.read_table(verdict, annotation)) == wanted
    assert sv.check(form(rows), *asked, directed=directed).answer["value"] == len(wanted)
    assert verdict.window.updates == 250


def test_weights_of_every_type_add_up_exactly():
    verdict = sv.check(ROADS, "shortest_path", {"source": "a", "target": "é"}, claim=2.8)
    assert (verdict.answer["value"], verdict.answer["path"]) == (Decimal("2.8"), ["a", "b", "7", "é"])
    assert verdict.window.rounded == 0
    assert sv.Verdict.from_json(verdict.to_json()) == verdict


def test_the_shape_is_passed_on():
    ends = {"source": 0, "target": 1}
    twice = [(0, 1, 0.26), (0, 1, 1)]
    verdict = sv.check(twice, "shortest_path", ends, weights="additive", weight_decimals=1, nodes=5)
    assert (verdict.answer["value"], verdict.answer["nodes"], verdict.window.rounded) == (
        Decimal("1.3"),
        5,
        1,
    )
    assert sv.check([], "components").answer["value"] == 0
    assert sv.check(sv.Columns([], []), "components", nodes=3).answer["value"] == 3


HALVES = st.builds(lambda n, d: float(f"{n}5e-{d}"), st.integers(-(10**9), 10**9), st.integers(1, 10))


@given(st.lists(st.floats(-4e9, 4e9) | HALVES, min_size=1), st.integers(0, 9))
def test_a_float_is_the_decimal_that_python_prints(weights, decimals):
    exact = [Fraction(repr(weight)) * 10**decimals for weight in weights]
    zeros = np.zeros(len(weights), int)
    for edges in (sv.Columns(zeros, zeros, np.array(weights)), [(0, 0, weight) for weight in weights]):
        (block,) = blocks(edges, Shape(weight_decimals=decimals))
        assert block.updates.weight.tolist() == [round(each) for each in exact]
        assert block.rounded == sum(each.denominator != 1 for each in exact)


def test_narrow_floats_and_large_integers_keep_their_digits():
    for ends in (np.array([0]), ["a"]):
        (block,) = blocks(sv.Columns(ends, ends, np.array([0.1], np.float32)), Shape(weight_decimals=12))
        assert block.updates.weight.tolist() == [10**11]
    (block,) = blocks(sv.Columns([0, 0], [1, 1], [2**60 + 1, 1.0]), Shape())
    assert block.updates.weight.tolist() == [2**60 + 1, 1]


@pytest.mark.parametrize("node", [-1, 2**63])
def test_an_integer_that_is_no_id_is_a_text_name(node):
    assert sv.check(sv.Columns(np.array([node]), np.array([node])), "dag").answer["cycle"] == [str(node)]


def test_wrong_things_are_rejected():
    annotation = sv.prove(ROADS, "components")

    def code(edges, **options):
        return sv.verify(edges, "components", **{"annotation": annotation} | options).reason.code

    assert code([*ROADS[:-1], (7, "é", 0.3)]) == "fingerprint_mismatch"
    assert code(ROADS, claim=2) == "claim_mismatch"
    assert code(ROADS, annotation=annotation[:-3]) == code(ROADS, annotation=b"") == "malformed"
    accepted = sv.verify(ROADS, "components", annotation=annotation)
    for other in (sv.prove(ROADS[:2], "components"), b"junk"):
        with pytest.raises(sv.TableMismatch):
            sv.read_table(accepted, other)


ONE = np.array([1, 1])


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([(1, 2), (1, 2, float("nan"))], {}, "edge 1: 'nan' is not a finite"),
        (sv.Columns(ONE, ONE, np.array([1, np.inf])), {}, "edge 1: 'inf' is not a finite"),
        (sv.Columns(ONE, ONE, np.array([1, 2**62])), {}, "edge 1: .* out of range"),
        (sv.Columns(ONE, ONE, 1, np.array([1, 2**31])), {}, "edge 1: a delta is out of range"),
        (sv.Columns(ONE, ONE, 10**12, 10**6), {"weights": "additive"}, "edge 0: weight times delta"),
        (sv.Columns(ONE, np.array([1, 5])), {"nodes": 5}, "edge 1: node '5' is not an integer below"),
        (sv.Columns(ONE, ONE, np.ma.array([1, 2], mask=[0, 1])), {}, "masked"),
        (sv.Columns(ONE, [1]), {}, "the column target has the shape"),
        (sv.Columns(ONE, np.array([1, 2], "M8[ns]")), {}, "edge 0: a node name must be"),
        ([("a", 1)], {"nodes": 5}, "edge 0: node 'a'"),
        ([(1, 2, True)], {}, "not bool"),
        ([(1, 2, 1, 0.5)], {}, "a delta must be an integer"),
        ([("", 2)], {}, "a node name is empty"),
        (np.ones((2, 3)), {}, "a node name must be text or an integer"),
        (np.ones((2, 9), int), {}, r"shape \(2, 9\)"),
        ((ONE, ONE), {}, "pass whole arrays as Columns"),
        (["ab"], {}, "an edge is a tuple"),
        ({(1, 2): 3}, {}, "not dict"),
        ([], {"weight_decimals": 19}, "weight_decimals: "),
        ([], {"directed": False}, "needs a directed graph"),
        ([], {"params": {"solution": [1, 2]}}, "takes no parameter 'solution'"),
        ([], {"params": {"source": object()}}, "holds a object"),
        ([], {"claim": "many"}, "a claim must be"),
    ],
)
def test_bad_input_is_named(edges, options, message):
    with pytest.raises(sv.InputError, match=message):
        sv.check(edges, "dag", **options)


def modules_after(code, *arguments):
    script = f"import sys, json\nimport streamverify_kafka as sv\n{code}\nprint(json.dumps([*sys.modules]))"
    return set(json.loads(subprocess.check_output([sys.executable, "-c", script, *arguments])))


def test_only_proving_loads_a_solver(tmp_path):
    assert not modules_after("") & {"numpy", "pydantic", "confluent_kafka"}
    (tmp_path / "proof").write_bytes(sv.prove([(1, 2)], "dag"))
    code = """
from streamverify_kafka import *
from streamverify_kafka.faust import attach
proof = open(sys.argv[1], "rb").read()
assert len(read_table(verify([(1, 2)], "dag", annotation=proof), proof)) == 2 and pack([(1, 2)])
"""
    solvers = {"scipy", "numba", "streamverify_kafka.proofs", "streamverify_kafka.prover"}
    assert not modules_after(code, tmp_path / "proof") & solvers


def test_every_public_name_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    assert [name for name in sv.__all__ if f"`{name}" not in manual] == []
    assert not hasattr(sv, "no_such_name")
