"""Warnings as the commands show them, and what --strict makes of them."""

import json
from pathlib import Path

import pytest
from prometheus_client import generate_latest

import streamverify_kafka as sv
from streamverify_kafka.cli.demo import verdict_summary
from streamverify_kafka.cli.output import show_verdict, status_of, verdict_line
from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.metrics import VerifierMetrics
from streamverify_kafka.wire.verdict import InputWarning
from tests.deploy.image import DEPLOY
from tests.deploy.scraping import samples

OVER_DELETED = [("a", "b", 1, 1), ("b", "c", 1, -1)]


@pytest.mark.parametrize("command", ["check", "verify --annotation proof"])
def test_strict_turns_only_an_accept_with_a_warning_into_status_2(run, roads, command):
    Path("odd.csv").write_text("source,target,delta\na,b,1\nb,c,-1\n")
    assert run("prove odd.csv components -o proof --strict").status == 0
    lenient, strict = (run(f"{command} odd.csv components {flag}") for flag in ("", "--strict"))
    assert (lenient.status, strict.status) == (0, 2)
    assert lenient.out.splitlines()[1].split()[:2] == ["WARNING", "over_deleted:"]
    assert strict.out == lenient.out
    assert run(f"{command} odd.csv components --strict --claim 99").status == 1

    run("prove roads.csv components -o proof")
    clean = run(f"{command} roads.csv components --strict")
    assert clean.status == 0
    assert "warning" not in (clean.out + clean.err).lower()
    assert run(f"{command} roads.csv components --json").verdict["warnings"] == []


def test_a_table_has_its_verdicts_warnings():
    annotation = sv.prove(OVER_DELETED, "components")
    table = sv.read_table(sv.verify(OVER_DELETED, "components", annotation=annotation), annotation)
    assert [warning.code for warning in table.warnings] == ["over_deleted"]


def test_a_released_verdict_is_not_plain_and_gains_no_field(capsys):
    written = json.loads(sv.check([("a", "b")], "components").to_json())
    del written["warnings"], written["issued"]
    written["window"]["skipped"] = 2
    released = sv.Verdict.from_json(json.dumps(written))
    assert "WARNING:skipped" in verdict_line(released)
    assert status_of(released, strict=True) == 2
    show_verdict(released, as_json=True)
    out, err = capsys.readouterr()
    assert json.loads(out) == written
    assert "warning: skipped: 2 of" in err

    tolerated = sv.Verdict.from_json(json.dumps(written | {"warnings": []}))
    assert status_of(tolerated, strict=True) == 0


def test_a_costly_proof_is_no_warning(capsys):
    verdict = sv.check([("a", "b")], "components")
    costly = verdict.model_copy(update={"proof": verdict.proof.model_copy(update={"warning": "large"})})
    show_verdict(costly, as_json=False)
    assert ["cost", "large"] in [line.split() for line in capsys.readouterr().out.splitlines()]
    assert status_of(costly, strict=True) == 0


def test_a_strangers_words_reach_neither_the_terminal_nor_a_label(capsys):
    verdict = sv.check(OVER_DELETED, "components")
    odd = InputWarning(code="new\x1b[2J", detail="a\nb")
    verdict = verdict.model_copy(update={"query": "ask", "warnings": [*verdict.warnings, odd]})
    show_verdict(verdict, as_json=False)
    for shown in (capsys.readouterr().out, verdict_line(verdict), verdict_summary(verdict)):
        assert "over_deleted" in shown
        assert "new\\x1b" in shown

    metrics = VerifierMetrics(load_config(DEPLOY / "payments.toml"))
    metrics.on_verdict(verdict, 0)
    counted = {
        (each.labels["query"], each.labels["code"]): each.value
        for each in samples(generate_latest(metrics.registry).decode())
        if each.name == "streamverify_verdict_warnings_total" and each.value
    }
    assert counted == {("ask", "over_deleted"): 1}
