"""The limit on a proof's size, through the commands and the Python API."""

import re

import pytest

import streamverify_kafka as sv
from streamverify_kafka.errors import InputError
from streamverify_kafka.proofs.kinds import all_pairs
from streamverify_kafka.wire.sizes import parse_size


@pytest.mark.parametrize("flags", ["", "--undirected"])
def test_all_pairs_on_a_big_graph_is_refused_before_any_search(run, tmp_path, monkeypatch, flags):
    (tmp_path / "path.txt").write_text("".join(f"{node} {node + 1}\n" for node in range(100_000)))
    monkeypatch.delattr(all_pairs, "count_reached")
    checked = run(f"check path.txt all_pairs --json {flags}")
    reason = checked.verdict["reason"]
    assert (checked.status, reason["code"]) == (1, "prover_declined")
    estimate = re.search(r"estimated (\S+) or more, and the limit is 2GB.*max_proof_size", reason["detail"])
    assert parse_size(estimate[1]) > 100_000**2 // 2
    proved = run(f"prove path.txt all_pairs -o proof {flags}")
    assert proved.status == 2 and estimate[0] in proved.err and not (tmp_path / "proof").exists()


def test_the_estimate_is_near_the_size(run, datasets):
    question = ("check --json", datasets / "graphs" / "rome99.gr", "all_pairs")
    size = run(*question, "--max-proof-size", "10MB").verdict["proof"]["bytes"]
    detail = run(*question, "--max-proof-size", size // 2).verdict["reason"]["detail"]
    assert size // 2 < parse_size(re.search(r"estimated (\S+)", detail)[1]) < 2 * size


def test_the_limit_holds_to_the_byte_on_both_sides(run, roads):
    size = run("check --json", roads, "components").verdict["proof"]["bytes"]
    assert run("prove -o proof", roads, "components", "--max-proof-size", size).status == 0
    assert run("verify --annotation proof", roads, "components", "--max-proof-size", size).status == 0

    tight = (roads, "components", "--max-proof-size", size - 1)
    assert run("prove -o other", *tight).status == 2
    assert run("check --json", *tight).verdict["reason"]["code"] == "prover_declined"
    reason = run("verify --json --annotation proof", *tight).verdict["reason"]
    assert reason["code"] == "malformed" and f"max_proof_size is {size - 1}B" in reason["detail"]


def test_the_python_api_takes_the_limit():
    edges = [(1, 2), (2, 3)]
    annotation = sv.prove(edges, "all_pairs", max_proof_size="1MB")
    assert sv.verify(edges, "all_pairs", annotation=annotation, max_proof_size=10**6).accepted
    assert sv.verify(edges, "all_pairs", annotation=annotation, max_proof_size=99).reason.code == "malformed"
    assert sv.check(edges, "all_pairs", max_proof_size=5).reason.code == "prover_declined"
    with pytest.raises(InputError, match="cannot prove all_pairs: the proof would take"):
        sv.prove(edges, "all_pairs", max_proof_size=5)
    with pytest.raises(InputError, match="max_proof_size: write"):
        sv.check(edges, "all_pairs", max_proof_size=True)


@pytest.mark.parametrize("size", ["0", "-1", "1,000MB", "1e9", "MB", "2 parsecs", "1001TB", ""])
def test_a_senseless_size_is_bad_usage(run, roads, size):
    result = run("check", roads, "components", f"--max-proof-size={size}")
    assert result.status == 2 and "--max-proof-size: write" in result.err


def test_units():
    assert [*map(parse_size, [7, "7B", "1.5 kb", "2GB", "1MiB"])] == [7, 7, 1500, 2 * 10**9, 2**20]
