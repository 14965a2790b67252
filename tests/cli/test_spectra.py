"""Eigenvalues and resistances through the command, against a published figure and the laws of circuits."""

from decimal import Decimal
from pathlib import Path

import pytest

PUBLISHED = Decimal("45.61666")  # SuiteSparse's 2-norm of ca-GrQc


@pytest.fixture
def coauthors(datasets):
    return datasets / "graphs" / "CA-GrQc.txt.gz"


@pytest.mark.parametrize("direction", ["", "--undirected"])
@pytest.mark.parametrize("claim", ["", f"--claim {PUBLISHED}"])
def test_the_published_eigenvalue(run, coauthors, direction, claim):
    answer = run(f"check --json --skip-lines 1 {direction} {claim}", coauthors, "eigenvalue").answer
    assert round(answer["value"], 5) == PUBLISHED and answer["tolerance"] <= Decimal("1e-7")


def test_a_claim_that_is_no_eigenvalue(run, coauthors):
    result = run("check --json --skip-lines 1 --claim 45.7", coauthors, "eigenvalue")
    assert (result.status, result.verdict["reason"]["code"]) == (1, "claim_mismatch")


def test_the_vector_as_a_table(run, roads):
    words = "eigenvalue --param matrix=laplacian --claim 0.5 --table out.csv"
    assert run("check", roads, *words.split()).status == 0
    header, *lines = Path("out.csv").read_text().splitlines()
    entry = {node: int(cell) for node, cell in (line.split(",") for line in lines)}
    assert header == "node,entry"
    assert [entry[node] / entry["x"] for node in "abcy"] == pytest.approx([0, 0, 0, -1], abs=1e-9)


@pytest.mark.parametrize(
    ("weights", "value"),
    [("conductance", 1 / (4 + 1 / (1 / 1.5 + 1 / 2))), ("resistance", 1 / (1 / 4 + 1 / 3.5))],
)
def test_two_in_series_beside_a_third(run, roads, weights, value):
    words = f"effective_resistance --source a --target c --param weights={weights} --claim {value:.6f}"
    answer = run("check --json", roads, *words.split()).answer
    assert abs(float(answer["value"]) - value) <= answer["tolerance"] <= 1e-9


@pytest.mark.parametrize(
    ("words", "value"), [("eigenvalue", 2), ("effective_resistance --source 0 --target 1", Decimal("0.75"))]
)
def test_a_tradeoff_proof_of_a_square(run, words, value):
    Path("square.txt").write_text("0 1\n1 2\n2 3\n3 0\n")
    result = run(f"check square.txt {words} --json --nodes 4 --proof tradeoff --verifier-memory 1kB")
    assert (result.answer["value"], result.verdict["proof"]["mode"]) == (value, "tradeoff")


@pytest.mark.parametrize(
    "setting",
    ["tolerance=0", "tolerance=-1", "tolerance=nan", "near=inf", "near=1e999999999", "matrix=other"],
)
def test_a_senseless_parameter_is_refused(run, roads, setting):
    result = run("check", roads, "eigenvalue", "--param", setting)
    assert result.status == 2 and setting.split("=")[0] in result.err
