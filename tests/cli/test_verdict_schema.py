"""To write docs/verdict.schema.json afresh: python -m tests.cli.test_verdict_schema"""

import json
from decimal import Decimal
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from streamverify_kafka.cli.output import show_verdict, verdict_line
from streamverify_kafka.wire.verdict import Verdict

ROOT = Path(__file__).resolve().parents[2]
SCHEMA = ROOT / "docs" / "verdict.schema.json"
SAMPLE = ROOT / "tests" / "samples" / "verdict-v1.json"


def generated() -> dict:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Verdict.model_json_schema()}


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(SCHEMA.read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_published_schema_is_current(validator):
    assert validator.schema == generated(), __doc__


@pytest.mark.parametrize("query", ["components", "shortest_path --source a --target c", "dag --claim false"])
def test_real_verdicts_validate(run, roads, validator, query):
    verdict = json.loads(run(f"check roads.csv {query} --json").out)
    validator.validate(verdict)
    assert not validator.is_valid(verdict | {"verdict": "maybe"})


def test_a_stored_version_1_verdict_is_still_read(validator, capsys):
    validator.validate(json.loads(SAMPLE.read_text()))
    verdict = Verdict.from_json(SAMPLE.read_bytes())
    assert verdict.accepted and verdict.answer["value"] == Decimal("3.5")
    assert verdict_line(verdict).startswith("up to 2026-01-05T09:30:00Z  route")
    show_verdict(verdict, as_json=False)
    assert "4 updates, 1 skipped" in capsys.readouterr().out


if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(generated(), indent=2) + "\n")
