"""Matrix Market files against scipy's writer, tables of matrix updates, and the vector of a product."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, fast, general, open_graph, open_matrix, text
from tests.ingest.matrix_files import stated, totals

REAL = "%%MatrixMarket matrix coordinate real general\n"
WIDE = REAL + "% a remark\n2 3 2\n1 3 1.5D0\n\n  02\t1  -2e-1\n"
SYMMETRIC = REAL.replace("general", "symmetric")
ARRAY = REAL.replace("coordinate", "array")


@pytest.fixture
def write(tmp_path):
    def write(content, name="matrix"):
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return write


def edges(graph):
    found = (block.updates for block in graph.blocks())
    columns = ((u.source.tolist(), u.target.tolist(), u.weight.tolist(), u.delta.tolist()) for u in found)
    return sorted(edge for each in columns for edge in zip(*each, strict=True))


@pytest.mark.parametrize("chunk", [16, 1 << 18])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array], ids=["array", "coordinate"])
@pytest.mark.parametrize("step", [1, 0.125])
def test_what_scipy_writes(tmp_path, monkeypatch, chunk, symmetry, form, step):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
    dense = np.random.default_rng(5).integers(-2, 3, (9, 9)) * step
    dense = {"general": dense, "symmetric": dense + dense.T, "skew-symmetric": dense - dense.T}[symmetry]
    path = tmp_path / "a.mtx"
    scipy.io.mmwrite(path, form(dense), symmetry=symmetry)
    entries = {(int(i) + 1, int(j) + 1): Fraction(dense[i, j].item()) for i, j in np.argwhere(dense)}
    assert {(int(i), int(j)): amount for (_, i, j), amount in totals(path).items() if amount} == entries
    graph = open_graph(path, FileOptions(decimals=3))
    assert graph.shape.directed == (symmetry != "symmetric")
    once = [(i, j, amount * 1000, 1) for (i, j), amount in entries.items() if graph.shape.directed or i >= j]
    assert edges(graph) == sorted(once)


def test_other_spellings(write):
    assert totals(write(WIDE)) == stated("A 1 3 1.5; A 2 1 -0.2")
    assert totals(write(REAL + "1 1 2\n1 1 1D-2\n1 1 2\n")) == stated("A 1 1 2.01")
    assert totals(write(SYMMETRIC + "2 2 2\n1 1 4\n1 2 3\n")) == stated("A 1 1 4; A 1 2 3; A 2 1 3")
    assert totals(write(REAL.replace("real", "Pattern") + "2 2 1\n2 1\n")) == stated("A 2 1 1")
    assert edges(open_graph(write("# saved\n" + REAL + "2 2 1\n2 1 0\n"))) == [(2, 1, 0, 1)]


def test_only_a_true_zero_of_an_array_is_no_edge(write):
    graph = open_graph(write(ARRAY + "2 2\n0\n0.1\n0\n2\n"), FileOptions(decimals=0))
    assert edges(graph) == [(2, 1, 0, 1), (2, 2, 2, 1)]


@pytest.mark.parametrize("decimals", [0, 3, 9, 18])
def test_exponents_take_the_fast_path_and_are_rounded_exactly(write, monkeypatch, decimals):
    chance = random.Random(decimals)
    numbers = ["+.5", "-.25e-1", "1.e0", "5e-19", "15e-19", "5.00001e-19", "1E-300", "0e+0"]
    for _ in range(2000):
        digits = "".join(chance.choices("0059123", k=chance.randint(1, 17)))
        numbers.append(
            f"{chance.choice('+-')}{digits[0]}.{digits[1:]}e{chance.randint(-25, 17 - decimals):+03}"
        )
    monkeypatch.setattr(general, "read_block", None)
    file = open_matrix(
        write(f"{ARRAY}{len(numbers)} 1\n" + "\n".join(numbers)), FileOptions(decimals=decimals)
    )
    exact = [Fraction(Decimal(number)) * 10**decimals for number in numbers]
    blocks = list(file.blocks())
    assert [weight for block in blocks for weight in block.updates.weight.tolist()] == [*map(round, exact)]
    assert sum(block.rounded for block in blocks) == sum(number.denominator != 1 for number in exact)


@pytest.mark.parametrize(
    "number", ["1e", "1e+", "e5", ".", "+", "1e+-5", "+-1", "1e1e1", "1e1.5", "1+1", "1e19"]
)
def test_the_fast_path_declines_a_bad_number(write, number):
    file = open_matrix(write(f"{REAL}1 1 1\n1 1 {number}\n"), FileOptions(decimals=0))
    assert fast.read_block(f"1 1 {number}\n".encode(), file._layout, file.shape, False) is None
    with pytest.raises(InputError, match="line 3"):
        list(file.blocks())


@pytest.mark.parametrize(
    ("content", "options", "wanted"),
    [
        ("1,2,3\n1,2,0.5\n", {}, "A 1 2 3.5"),
        ("Row\tCol\tValue\nr\tx\t2\n", {}, "A r x 2"),
        ("My model\n\nobject;row;column;amount\nA;1;2;1,5\n;;;\nb;1;;4\n", {}, "A 1 2 1.5; at_most 1 4"),
        ("object,row,column,amount\nA,1,2,3\n", {}, "A 1 2 3"),
        ("object,row,column,amount\nQ,1,2,3\nfree,,x,\nmaximize,,,\n", {}, "Q 1 2 3; free x 1; maximize 1"),
        ("object,column,amount,op\nc,x,3,insert\nc,x,1,delete\n", {}, "c x 2"),
        ("3,x,note,upper\n", {"columns": "amount,column,-,object"}, "upper x 3"),
        ("i j v\n1 2 3\n", {"header": True}, "A 1 2 3"),
        (
            '{"row": 1, "column": "x", "amount": 1e-3}\n{"object": "offset", "row": null, "amount": "2"}',
            {},
            "A 1 x 0.001; offset 2",
        ),
        ("row,column,amount\n", {}, ""),
    ],
)
def test_tables(write, content, options, wanted):
    assert totals(write(content), **options) == stated(wanted)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (REAL.replace("real", "complex") + "1 1 1\n1 1 1 0\n", "line 1: complex"),
        (ARRAY.replace("real", "pattern") + "1 1\n", "line 1: expected a banner"),
        ("Title\n" + WIDE, "line 1: .*--skip-lines 1"),
        (REAL, "expected the Matrix Market size"),
        (REAL + "2 3 1\n3 1 1\n", "line 3: the row '3' is not from 1 to 2"),
        (REAL + "2 3 1\n1 4 1\n", "line 3: the column '4' is not from 1 to 3"),
        (REAL + "2 3 1\n0 1 1\n", "line 3: the row '0'"),
        (REAL + "2 3 1\n1 0 1\n", "line 3: the column '0'"),
        (REAL + "2 3 1\n1 1\n", "line 3: expected 'ROW COLUMN VALUE'"),
        (REAL + "2 3 1\n1 1 1,500\n", "line 3: '1,500' is not"),
        (REAL + "2 3 2\n1 1 1\n", "calls for 2 entries, but there are 1"),
        (ARRAY + "1 1\n1\n2\n", "calls for 1 entries, but there are 2"),
        (SYMMETRIC + "2 3 0\n", "line 2: mismatched dimensions"),
        (SYMMETRIC + "2 2 2\n2 1 1\n1 2 1\n", "line 4: .*outside the lower triangle"),
        (REAL.replace("general", "skew-symmetric") + "2 2 1\n1 1 1\n", "line 3: .*diagonal"),
        ("", "no matrix or program"),
        ('[{"row": 1, "column": 1, "amount": 1}]', "a JSON array"),
        ('// saved\n{"row": 1, "column": 1, "amount": 1}', "line 1: .*--skip-lines 1"),
        ("A,1,2,3\n", "line 1: .*--columns object,row,column,amount"),
        ("i,j,v\n1,2,3\n", "line 1: the amount 'v' .*--header"),
        ("1,2,3\nrow,column,amount\n", "line 2: the amount 'amount'"),
        ("1.0,2.0,3\n", "line 1: a row like '1.0' is text"),
        ("row,column,cost\n1,2,3\n", "line 1: the header has no amount"),
        ("row,amount\n1,2\n", "line 2: A needs a column"),
        ("object,row,column,amount\nc,1,2,3\n", "line 2: c takes no row"),
        ("object,row,column,amount\nA,1,2,\n", "line 2: A needs an amount"),
        ("object,row,column,amount\ninteger,,2,1\n", "line 2: .*integer variables"),
        ('{"row": 1.5, "column": 1, "amount": 1}', "line 1: give the row once"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        totals(write(content))


def test_a_graph_is_square(write):
    with pytest.raises(InputError, match="line 3: mismatched dimensions"):
        open_graph(write(WIDE))


@pytest.mark.parametrize(
    ("vector", "options"),
    [
        (ARRAY + "3 1\n4\n0\n0.25\n", {}),
        (ARRAY + "1 3\n4\n0\n0.25\n", {}),
        (REAL + "3 1 2\n1 1 4\n3 1 0.25\n", {}),
        (REAL + "1 3 2\n1 1 4\n1 3 0.25\n", {}),
        ("4\n0\n0.25\n", {}),
        ("# x\nx\n4.0e+00\n\n0\n0,25\n", {}),
        ("4,0\n0,0\n0,25\n", {"decimal_comma": True}),
        ("name,amount\n3,0.25\n1,4\n", {}),
        ("3 0.25\n1 4\n", {}),
        ("The vector x as saved\n\nAmount;note;Name\n0,25;a;3\n4;;1", {}),
        ("x\n4,0\n0,0\n0,25\n", {}),
    ],
)
def test_vectors(write, vector, options):
    found = totals(write(WIDE), write(vector, "x"), **options)
    assert {key: amount for key, amount in found.items() if amount} == stated(
        "A 1 3 1.5; A 2 1 -0.2; x 1 4; x 3 0.25"
    )


@pytest.mark.parametrize(
    ("matrix", "vector", "message"),
    [
        (WIDE, "1\n2\n", "mismatched dimensions: the vector has 2 entries, but the matrix has 3"),
        (WIDE, ARRAY + "4 1\n1\n2\n3\n4\n", "mismatched dimensions: the vector has 4"),
        (WIDE, REAL + "3 3 0\n", "line 2: mismatched dimensions"),
        (WIDE, "1,1\n4,1\n", "line 2: mismatched dimensions: '4'"),
        (WIDE, "0,1\n", "line 1: mismatched dimensions: '0'"),
        (WIDE, "1\nnan\n3\n", "line 2: the amount 'nan'"),
        (WIDE, "name,amount\n", "no entries"),
        (WIDE, "Title\n1\n2\n3\n", "line 1: the amount 'Title'"),
        (WIDE, "a,b,amount\n1,1,1\n", "line 1: the header is in doubt"),
        (WIDE, "1 2 3\n", "line 1: expected"),
        ("1,0,1\n1,2,1\n", "1\n2\n", "mismatched dimensions: .* columns 0 to 2"),
        ("1,3,1\n", "1\n2\n", "mismatched dimensions: .* columns 1 to 3"),
        ("r,x,1\n", "1\n", "name,amount rows"),
        ("object,column,amount\nx,1,1\n", "1,1\n", "x of its own"),
    ],
)
def test_vectors_that_do_not_fit(write, matrix, vector, message):
    with pytest.raises(InputError, match=message):
        totals(write(matrix), write(vector, "x"))


def test_a_table_takes_a_vector_by_name_or_by_number(write):
    assert totals(write("r,x,1\n"), write("x,2\n", "x")) == stated("A r x 1; x x 2")
    assert totals(write("r,2,1\n"), write("5\n6\n", "x")) == stated("A r 2 1; x 1 5; x 2 6")
