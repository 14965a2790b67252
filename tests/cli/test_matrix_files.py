"""Matrix files through the commands."""

import csv
from pathlib import Path

import pytest

PROGRAM = "ROWS\n N cost\n L cap\nCOLUMNS\n x cost -1 cap 2.5\nRHS\n cap 10\nENDATA\n"


@pytest.fixture(autouse=True)
def files(run):
    Path("a.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1.5\n2 1 -1\n")
    Path("x.txt").write_text("4\n2\n")
    Path("p.mps").write_text(PROGRAM)


@pytest.mark.parametrize("mode", ["", "--proof tradeoff", "--proof tradeoff --verifier-memory 1kB"])
def test_a_product_is_proved_and_verified(run, mode):
    asked = f"a.mtx matvec --vector x.txt {mode}"
    assert run(f"check {asked} --json").answer["squared_length"] == 25
    assert run(f"prove {asked} -o proof").status == 0
    assert run(f"verify {asked} --annotation proof --table y.csv").status == 0
    with Path("y.csv").open() as table:
        assert {row["row"]: float(row["value"]) for row in csv.DictReader(table)} == {"1": 3, "2": -4}
    Path("x.txt").write_text("4\n3\n")
    assert run(f"verify {asked} --annotation proof").status == 1


def test_a_matrix_is_a_graph_for_a_graph_kind(run):
    assert run("check a.mtx components --json").answer["value"] == 1


def test_rounding_is_counted(run):
    rounded = run("check a.mtx matvec --vector x.txt --decimals 0 --json").verdict
    assert rounded["window"]["rounded"] == 1
    assert rounded["proof"]["assumes"] == ["the amounts as rounded to 0 decimals (1 were)"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check a.mtx matvec", "pass --vector FILE"),
        ("check p.mps components", "use the kind lp or qp"),
        ("check a.mtx components --vector x.txt", "--vector is for matvec"),
        ("check a.mtx matvec --vectors", "not for a matrix"),
        ("check a.mtx matvec --vector x.txt --columns row,amount", "--columns does not apply"),
        ("check a.mtx matvec --vector absent", "absent: cannot be read"),
        ("prove a.mtx matvec --vector x.txt -o x.txt", "would overwrite an input"),
        ("check a.mtx components --verifier-memory 1kB", "only for --proof tradeoff"),
        ("check a.mtx matvec --proof tradeoff --verifier-memory 1", "from 128B to 512kB"),
        ("check a.mtx matvec --proof tradeoff --verifier-memory 1GB", "from 128B to 512kB"),
        ("check a.mtx matvec --proof tradeoff --verifier-memory lots", "from 128B to 512kB"),
    ],
)
def test_refusals(run, words, message):
    result = run(words)
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize(
    ("settings", "words", "message"),
    [
        ("matrix = true\nweight_decimals = 0", "p.mps", "pass --decimals 0"),
        ("matrix = true\nweight_decimals = 18", "p.mps", "too large for weight_decimals = 18"),
        ("", "a.mtx --vector x.txt", "matrix = true"),
        ("", "p.mps", "matrix = true"),
    ],
)
def test_load_refuses_before_it_connects(run, settings, words, message):
    kafka = '[kafka]\n"bootstrap.servers" = "127.0.0.1:1"'
    Path("c.toml").write_text(f'name = "a"\n{kafka}\n[input]\ntopics = ["t"]\n{settings}\n')
    result = run(f"load -c c.toml {words}")
    assert result.status == 2
    assert message in result.err
