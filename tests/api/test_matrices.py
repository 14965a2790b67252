"""Matrix streams through the Python API. Expected products come from numpy and fractions."""

from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from faust.serializers.codecs import dumps, loads

import streamverify_kafka as sv

INF = float("inf")


def unpacked(stream, **options):
    return [row for value in sv.pack(stream, **options) for row in loads("streamverify_packed", value)]


def product(stream, **options):
    annotation = sv.prove(stream, "matvec", **options)
    verdict = sv.verify(stream, "matvec", annotation=annotation, **options)
    assert verdict.accepted, verdict.reason
    return {row: value for row, value in sv.read_table(verdict, annotation) if value}


def coo(row, col, data, shape=(2, 2)):
    return SimpleNamespace(tocoo=lambda: SimpleNamespace(row=row, col=col, data=data, shape=shape))


@pytest.mark.parametrize(
    "form",
    [np.array, np.ndarray.tolist, np.asfortranarray, np.float32, scipy.sparse.csr_array],
    ids=["array", "lists", "by column", "float32", "sparse"],
)
@pytest.mark.parametrize("proof", ["replay", "tradeoff"])
def test_every_form_gives_numpys_product(form, proof, monkeypatch):
    monkeypatch.setattr("streamverify_kafka.ingest.python.edges._BLOCK", 16)
    random = np.random.default_rng(0)
    a, x = random.integers(-3, 4, (9, 7)), random.integers(-9, 10, 7)
    expected = {str(row): value for row, value in enumerate((a @ x).tolist()) if value}
    assert product(sv.Matrices(A=form(a), x=form(x)), proof=proof, weight_decimals=0) == expected


def test_tuples_add_up():
    stream = [("A", "r", "u", 2), (None, "r", "u", "0.5", 2), ("a", 7, "u", 1), ("x", None, "u", 1.5)]
    assert product(stream) == {"r": Decimal("4.5"), "7": Decimal("1.5")}


def test_rounded_amounts_are_counted():
    for stream in (
        sv.Matrices(A=[[0.125, 0.001]], x=[Decimal("1.005"), "2"]),
        [("A", 0, 0, 0.125), ("A", 0, 1, 0.001), ("x", None, 0, "1.005"), ("x", None, 1, 2)],
    ):
        assert sv.check(stream, "matvec", weight_decimals=2).window.rounded == 3


def test_a_program_becomes_these_updates():
    program = sv.Matrices(
        A=[[1, 0], [0, 2.5]],
        c=np.array([[0], [3]]),
        Q=coo([0, 0], [1, 1], [4, 5]),
        at_least=[-INF, 0],
        at_most=[INF, 6],
        equal=[7, INF],
        lower=[-INF, Decimal(-1)],
        upper=8,
        offset="0.5",
        maximize=True,
    )
    expected = [
        ("A", "0", "0", 1),
        ("A", "1", "1", Decimal("2.5")),
        ("c", None, "0", 0),
        ("c", None, "1", 3),
        ("Q", "0", "1", 4),
        ("Q", "0", "1", 5),
        ("at_least", "1", None, 0),
        ("at_most", "1", None, 6),
        ("equal", "0", None, 7),
        ("lower", None, "1", -1),
        ("free", None, "0", 1),
        ("upper", None, "0", 8),
        ("upper", None, "1", 8),
        ("offset", None, None, Decimal("0.5")),
        ("maximize", None, None, 1),
    ]
    whole = [(*row, 1) for row in expected]
    assert unpacked(program) == unpacked(expected, matrix=True) == whole
    assert loads("streamverify_packed", dumps("streamverify_packed", whole)) == whole


def test_a_large_integer_beside_a_float_stays_exact():
    rows = unpacked(sv.Matrices(x=[2**53 + 1, 2.0]), weight_decimals=0)
    assert [row[3] for row in rows] == [2**53 + 1, 2]


def test_a_bound_that_a_sparse_vector_leaves_out_is_zero():
    rows = unpacked(sv.Matrices(at_most=scipy.sparse.csr_matrix([[0, 4]])))
    assert [row[1:4] for row in rows] == [("0", None, 0), ("1", None, 4)]


MISTAKES = [
    (sv.Matrices(A=[[1, 2]], x=[1, 2, 3]), r"x has the shape \(3,\), but A has 2 columns"),
    (sv.Matrices(A=[[1, 2]], at_most=[1, 2]), "but A has 1 rows"),
    (sv.Matrices(A=[1, 2]), "must be a matrix"),
    (sv.Matrices(A=[[1, 2], [3]]), "differ in length"),
    (sv.Matrices(Q=[[1, 2]]), "must be square"),
    (sv.Matrices(x=3), "must be a vector"),
    (sv.Matrices(offset=[3]), "must be one number"),
    (sv.Matrices(upper=3), "how many columns"),
    (sv.Matrices(A=np.array([[1, 2], [np.nan, 0]])), r"A\[1, 0\]: 'nan' is not a finite"),
    (sv.Matrices(upper=[1, np.nan]), r"upper\[1\]: 'nan'"),
    (sv.Matrices(lower=[INF]), r"lower\[0\]: 'inf'"),
    (sv.Matrices(c=[INF]), r"c\[0\]: 'inf'"),
    (sv.Matrices(A=[[None]]), "not NoneType"),
    (sv.Matrices(A=[[10**30]]), "out of range"),
    (sv.Matrices(A=np.array([[1j]])), "real numbers"),
    (sv.Matrices(x=np.ma.array([1], mask=[True])), "masked"),
    (sv.Matrices(equal=[INF, 1], at_most=5), "row 1 has both equal and at_most"),
    (sv.Matrices(A=coo([-1], [0], [1])), "outside its shape"),
    (sv.Matrices(A=coo([0, 1], [0], [1])), "row and col for each"),
    (sv.Matrices(maximize="no"), "True or False"),
    (np.eye(4), r"is Matrices\(A=...\) or an iterable"),
    (sv.Columns([1], [2]), "not Columns"),
    ([("A", 1, 2, 3), (1, 2, 3)], r"update 1: an update is a tuple \(object"),
    ([(1, 2, 3, 1)], "the object must be text"),
    ([("x", 0, 2, 3)], "x takes no row"),
    ([("A", 1.5, 2, 3)], "a row name must be text or an integer"),
    ([("x", None, 2, None)], "x needs an amount"),
    ([("A", 1, 2, 10**12, 9)], "weight times delta"),
]


@pytest.mark.parametrize(("stream", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_named(stream, message):
    with pytest.raises(sv.InputError, match=message):
        sv.check(stream, "matvec")


def test_keywords_must_fit_the_kind():
    stream = sv.Matrices(A=[[1]], x=[1])
    for kind, options, message in [
        ("components", {}, "Matrices hold a matrix stream"),
        ("nonsense", {}, "there is no query"),
        ("matvec", {"nodes": 3}, "nodes is for graphs"),
        ("matvec", {"verifier_memory": "1MB"}, "verifier_memory: write a size from 128B to 512kB"),
    ]:
        with pytest.raises(sv.InputError, match=message):
            sv.check(stream, kind, **options)
    with pytest.raises(TypeError, match="'format'"):
        sv.check(stream, "matvec", format="packed")


def test_more_verifier_memory_buys_a_smaller_proof():
    stream = sv.Matrices(A=np.ones((60, 300), int), x=np.arange(300))
    small, usual, stated = (
        sv.check(stream, "matvec", proof="tradeoff", weight_decimals=0, verifier_memory=size).proof.bytes
        for size in ("1kB", None, 64_000)
    )
    assert small > usual == stated
