"""Triangles against published counts, and the commands that cannot question a prover."""

from pathlib import Path

import pytest

PUBLISHED = {
    "facebook_combined.txt.gz --undirected": 1_612_010,
    "Wiki-Vote.txt.gz": 608_389,
    "email-Eu-core.txt": 105_461,
    "CA-GrQc.txt.gz --skip-lines 1": 48_260,
}


@pytest.mark.parametrize(("words", "triangles"), PUBLISHED.items())
def test_published_counts(run, datasets, words, triangles):
    name, *flags = words.split()
    assert run("check --json", datasets / "graphs" / name, "triangles", *flags).answer["value"] == triangles


def test_a_short_proof_for_facebook_is_under_10_kb(run, datasets):
    graph = datasets / "graphs" / "facebook_combined.txt.gz"
    result = run("check --json --undirected --nodes 4039 --proof short", graph, "triangles")
    proof = result.verdict["proof"]
    assert (result.answer["value"], proof["mode"]) == (1_612_010, "short")
    assert proof["bytes"] < 10_000 and proof["soundness_bits"] >= 50


@pytest.mark.parametrize("question", ["triangles", "components --proof short"])
def test_prove_and_verify_explain_that_a_live_prover_is_needed(run, roads, question):
    assert run("prove -o kept.proof", roads, "components").status == 0
    for result in (
        run("prove -o new.proof", roads, *question.split()),
        run("verify --annotation kept.proof", roads, *question.split()),
    ):
        assert result.status == 2 and "needs a live prover" in result.err and not result.out
    assert not Path("new.proof").exists()
