"""MPS and QPS files, against HiGHS's reader and against programs that are worked out here."""

import gzip
import shutil
from math import inf

import highspy
import pytest

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, mps, open_matrix
from tests.ingest.matrix_files import stated, totals

FREE = """\
* every section
NAME demo program
OBJSENSE
    MAX
ROWS
 N cost
 L cap
 G need
 E up
 E down
 L open
 G zero
COLUMNS
 x cost 1.5 cap 1
 x need -2D-1 up 1.
 y cost -.5 down 1e1
 y open 1 zero 1
 z cap +3 $ a remark
 7 cap 1
 w cap 1
RHS
 rhs cost 2.5 cap 10
 rhs need 1 up 4
 rhs down 5 open 1e30
RANGES
 rng cap -3 need 2
 rng up 1 down -1
BOUNDS
 UP bnd x -1
 MI bnd x
 FX bnd y 0
 FR bnd z
 LO bnd 7 -1e20
 UP bnd 7 Infinity
 LO bnd w -2
 PL bnd w
QUADOBJ
 x x -2
 x y 0.25
ENDATA
"""
TOTALS = stated(
    """maximize 1; offset -2.5; c x 1.5; c y -0.5; Q x x -2; Q x y 0.25; Q y x 0.25;
    A cap x 1; A need x -0.2; A up x 1; A down y 10; A open y 1; A zero y 1; A cap z 3; A cap 7 1; A cap w 1;
    equal cap 10; at_least cap -3; equal need 1; at_most need 2; equal up 4; at_most up 1;
    equal down 5; at_least down -1; at_least zero 0;
    upper x -1; free x 1; lower y 0; upper y 0; free z 1; free 7 1; lower w -2"""
)
FIXED = """\
NAME
ROWS
 N  the cost
  L row 1
COLUMNS
    col 1     the cost           1.0   row 1     0.12345678901234
    col 2     row 1     -0.12345678901234
RHS
              row 1               4.
BOUNDS
 UP my set    col 1                3
 FR my set    col 2
ENDATA
"""


@pytest.fixture
def write(tmp_path):
    def write(content, name="program.mps"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture(params=[100_000, 2])
def most_names(request, monkeypatch):
    monkeypatch.setattr(mps, "MOST_NAMES", request.param)


def assert_as_highs_reads(path, found, error=0):
    def near(numbers):
        return pytest.approx(numbers, rel=0, abs=error)

    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    model = highs.getModel()
    lp, columns, rows = model.lp_, model.lp_.col_names_, model.lp_.row_names_
    assert lp.offset_ == float(found.get(("offset",), 0))
    assert (lp.sense_ == highspy.ObjSense.kMaximize) == (("maximize",) in found)
    assert list(lp.col_cost_) == near([float(found.get(("c", name), 0)) for name in columns])
    lower = [-inf if ("free", name) in found else float(found.get(("lower", name), 0)) for name in columns]
    assert list(lp.col_lower_) == near(lower)
    assert list(lp.col_upper_) == near([float(found.get(("upper", name), inf)) for name in columns])
    for side, none, theirs in (("at_least", -inf, lp.row_lower_), ("at_most", inf, lp.row_upper_)):
        parts = [[found[key] for key in ((side, name), ("equal", name)) if key in found] for name in rows]
        assert list(theirs) == pytest.approx(
            [float(sum(p)) if p else none for p in parts], rel=1e-15, abs=error
        )
    for member, matrix, names in (("A", lp.a_matrix_, rows), ("Q", model.hessian_, columns)):
        start, index, value = list(matrix.start_), list(matrix.index_), list(matrix.value_)
        theirs = {
            (member, names[index[at]], columns[column]): value[at]
            for column in range(len(start) - 1)
            for at in range(start[column], start[column + 1])
            if value[at]
        }
        if member == "Q":
            theirs |= {("Q", column, row): amount for (_, row, column), amount in theirs.items()}
        ours = {key: float(amount) for key, amount in found.items() if key[0] == member}
        assert dict.fromkeys(ours, 0) | theirs == near(ours)


def test_published_programs_are_read_as_highs_reads_them(datasets, tmp_path):
    paths = sorted([*datasets.glob("lp/*"), *datasets.glob("qp/*")])
    assert len(paths) >= 18
    for path in paths:
        copy = shutil.copyfile(path, tmp_path / "copy.mps")
        if path.name == "gas11.mps":  # its numbers span 28 digits
            assert_as_highs_reads(copy, totals(path), error=0.5000001e-8)
        else:
            assert_as_highs_reads(copy, totals(path))


def test_every_section(write, most_names):
    assert totals(write(FREE)) == TOTALS


def test_highs_agrees_on_every_section(write):
    assert_as_highs_reads(write(FREE.replace(" $ a remark", "").replace("2D-1", "2e-1")), TOTALS)


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(" ", "\t").replace("\t$\ta\tremark", ""),
        lambda text: text.replace("\n ", "\n"),
        lambda text: text.replace("\n", "\n\n  ").replace("ROWS", "rows"),
        lambda text: text.replace(" rhs ", " ").replace(" rng ", " ").replace(" bnd ", " "),
        lambda text: text.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        lambda text: text.replace("QUADOBJ", "QSECTION cost"),
        lambda text: text.replace("QUADOBJ", "QMATRIX\n y x .250"),
        lambda text: "* remark\n" * 200 + text,
    ],
    ids=range(10),
)
def test_other_spellings(write, respell):
    assert totals(write(respell(FREE))) == TOTALS


def test_fixed_columns_allow_spaces_in_names(write):
    found = totals(write(FIXED))
    assert {key: float(amount) for key, amount in found.items()} == {
        ("c", "col 1"): 1,
        ("A", "row 1", "col 1"): 0.12345678901234,
        ("A", "row 1", "col 2"): -0.12345678901234,
        ("at_most", "row 1"): 4,
        ("upper", "col 1"): 3,
        ("free", "col 2"): 1,
    }
    with pytest.raises(InputError, match=r"line 3: .*only in fixed columns, which line 12 leaves"):
        totals(write(FIXED.replace(" FR my", " FR  my set")))


def test_the_objective_is_the_first_n_row_or_the_named_one(write):
    program = "ROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nRHS\n a 3 b 4\nENDATA\n"
    assert totals(write(program)) == stated("c x 1; A b x 2; offset -3")
    assert totals(write("OBJNAME\n b\n" + program)) == stated("c x 2; A a x 1; offset -4")


def test_an_infinite_range_leaves_one_side(write):
    program = "ROWS\n E a\n E b\n L c\nCOLUMNS\nRHS\n a 3\nRANGES\n a 1e30 b -1e30\n c 1e20\nENDATA\n"
    assert totals(write(program)) == stated("at_least a 3; at_most b 0; at_most c 0")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "no ENDATA, so the file is truncated"),
        ("ENDATA\n", "ENDATA\nNAME other\n", "line 41: something follows ENDATA"),
        (" w cap 1", " M1 'MARKER' 'INTORG'", "line 20: .*MARKER, and integer variables"),
        (" PL bnd w", " BV bnd w", "line 36: .*BV, and integer"),
        (" PL bnd w", " LI bnd w 1", "line 36: .*LI, and integer"),
        (" PL bnd w", " UI bnd w 1", "line 36: .*UI, and integer"),
        (" PL bnd w", " SC bnd w 1", "line 36: .*semi-continuous"),
        (" PL bnd w", " XX bnd w 1", "line 36: the bound type 'XX'"),
        ("QUADOBJ", "SOS", "line 37: 'SOS' is not a supported section"),
        ("QUADOBJ", "QCMATRIX cap", "line 37: 'QCMATRIX' is not a supported section"),
        ("QUADOBJ", "QSECTION cap", "line 37: quadratic constraints"),
        ("QUADOBJ", "RHS", "line 37: RHS repeats"),
        ("QUADOBJ", "QMATRIX", "line 39: QMATRIX lacks"),
        ("QUADOBJ", "QMATRIX\n y x 1", "line 40: QMATRIX must be symmetric"),
        ("QUADOBJ", "QUADOBJ\n y x 0.25", "line 40: QUADOBJ gives one triangle, .* line 38"),
        (" x x -2", " x v -2", "line 38: the column 'v' is not in COLUMNS"),
        (" x x -2", " v x -2", "line 38: the column 'v' is not in COLUMNS"),
        (" PL bnd w", " PL bnd v", "line 36: the column 'v' is not in COLUMNS"),
        (" PL bnd w", " MI bnd w", "line 36: the lower bound of 'w' is also set on line 35"),
        (" PL bnd w", " UP bnd z 1", "line 36: the upper bound of 'z' is also set on line 32"),
        (" PL bnd w", " UP bnd w -1e30", "line 36: no number meets"),
        (" PL bnd w", " PL other w", "line 36: 'other' is a second BOUNDS set"),
        (" MI bnd x\n", "", "line 29: 'x' has a negative upper bound"),
        (" w cap 1", " w cup 1", "line 20: the row 'cup' is not in ROWS"),
        (" w cap 1", " w cap 1 cap 2", "line 20: this column names the row 'cap' twice"),
        (" w cap 1", " w cap 1\n x open 1", "line 21: the column 'x' also begins on line 14"),
        (" w cap 1", " w cap 1,500", "line 20: the value '1,500' is not a finite decimal number"),
        (" w cap 1", " w cap 1e30", "line 20: the value 1e30 is out of range"),
        (" w cap 1", " w cap", "line 20: expected 'COLUMN ROW VALUE"),
        (" G zero", " G zero\n E cap", "line 13: the row 'cap' is also declared on line 7"),
        (" G zero", " X zero", "line 12: the row type 'X'"),
        ("rhs need 1", "rhs cap 1", "line 23: the row 'cap' is also in RHS on line 22"),
        ("rhs need 1", "rhs2 need 1", "line 23: 'rhs2' is a second RHS set"),
        ("rhs need 1", "rhs nod 1", "line 23: the row 'nod' is not in ROWS"),
        ("open 1e30", "open -1e30", "line 24: .*infinite right-hand side"),
        ("rng up 1", "rng cap 1", "line 27: the row 'cap' is also in RANGES on line 26"),
        ("rng up 1", "rng2 up 1", "line 27: 'rng2' is a second RANGES set"),
        ("rng up 1", "rng cost 1", "line 27: the N row 'cost' cannot have a range"),
        ("    MAX", "    UP", "line 4: OBJSENSE is 'UP'"),
        ("    MAX\n", "", "line 4: OBJSENSE has no value"),
        ("OBJSENSE\n    MAX", "*SENSE:Maximize", "line 3: only this comment says to maximise"),
        ("OBJSENSE\n    MAX", "OBJNAME cap", "OBJNAME is 'cap', but no N row"),
        ("* every section", "My model", "line 1: .*--skip-lines 1"),
    ],
)
def test_refusals(write, most_names, old, new, message):
    assert FREE.count(old) == 1
    with pytest.raises(InputError, match=message):
        totals(write(FREE.replace(old, new)))


def test_no_more_than_the_limit_of_names_is_held(write, monkeypatch):
    rows, columns = (f" L r{i}\n" for i in range(60)), (f" c{i} r{i} {i}\n" for i in range(60))
    path = write(f"ROWS\n{''.join(rows)}COLUMNS\n{''.join(columns)}RHS\n r7 1\nBOUNDS\n UP c9 2\nENDATA\n")
    whole, held, take = totals(path), [], mps._Share.take

    def counting(share, statement):
        held.append(len(share._rows) + len(share._columns))
        return take(share, statement)

    monkeypatch.setattr(mps, "MOST_NAMES", 8)
    monkeypatch.setattr(mps._Share, "take", counting)
    assert totals(path) == whole
    assert sum(len(block.updates) for block in open_matrix(path).blocks()) == len(whole) == 121
    assert max(held) <= 8


def test_lost_digits_are_told_and_counted(write):
    path = write("ROWS\n N c\nCOLUMNS\n x c 1e-12\n y c 1e9\nENDATA\n")
    assert "9 decimals (rounded from 12" in open_matrix(path).description
    assert sum(block.rounded for block in open_matrix(path).blocks()) == 1
    assert sum(block.rounded for block in open_matrix(path, FileOptions(decimals=9)).blocks()) == 1
