"""The alert rules, and the manual's list of metrics."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml
from prometheus_client import generate_latest

from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.metrics import ProverMetrics, VerifierMetrics
from streamverify_kafka.wire.messages import Partition
from tests.deploy.image import DEPLOY
from tests.deploy.scraping import samples
from tests.kafka.pipeline import ROOT

CASES = Path(__file__).with_name("alerts_test.yaml")
RULES_FILE = DEPLOY / "prometheus" / "alerts.yaml"
RULES = yaml.safe_load(RULES_FILE.read_text())["groups"][0]["rules"]
PAGE = (ROOT / "docs" / "monitoring.md").read_text()


def exported():
    config = load_config(DEPLOY / "payments.toml")
    for metrics in (VerifierMetrics(config), ProverMetrics(config)):
        metrics.set_lag({Partition("transfers", 0): 0})
        yield from samples(generate_latest(metrics.registry).decode())


def test_the_rules_fire_when_they_should_and_a_wrong_one_is_noticed(promtool, tmp_path):
    subprocess.run([promtool, "check", "rules", RULES_FILE], check=True)
    subprocess.run([promtool, "test", "rules", CASES], check=True)
    (tmp_path / "rules").write_text(RULES_FILE.read_text().replace("|malformed", "|timeout"))
    (tmp_path / "cases").write_text(re.sub(r"rule_files: .*", "rule_files: [rules]", CASES.read_text()))
    wrong = subprocess.run([promtool, "test", "rules", tmp_path / "cases"], capture_output=True, text=True)
    assert wrong.returncode != 0
    assert "alertname: StreamverifyProverCaughtLying" in wrong.stdout + wrong.stderr


def test_every_rule_fires_in_some_case_and_is_in_the_manual():
    cases = [each for test in yaml.safe_load(CASES.read_text())["tests"] for each in test["alert_rule_test"]]
    names = {rule["alert"] for rule in RULES}
    assert {case["alertname"] for case in cases if case["exp_alerts"]} == names
    assert set(re.findall(r"`(Streamverify\w+)`", PAGE)) == names


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_a_rule_uses_only_series_that_exist_from_the_start(rule):
    series = list(exported())
    selectors = re.findall(r"(streamverify_\w+)(?:\{(.*?)\})?", rule["expr"])
    assert selectors
    for name, matchers in selectors:
        labels = {pair for sample in series if sample.name == name for pair in sample.labels.items()}
        assert labels, name
        for label, choices in re.findall(r'(\w+)(?:=~|!=|=)"(.*?)"', matchers):
            assert {(label, choice) for choice in choices.split("|")} <= labels


def test_the_manual_lists_exactly_the_metrics():
    ours = {sample.name for sample in exported() if sample.name.startswith("streamverify_")}
    names = {re.sub(r"_(bucket|count|sum)$", "", name) for name in ours if not name.endswith("_created")}
    assert set(re.findall(r"^\| `(streamverify_\w+)`", PAGE, re.MULTILINE)) == names
