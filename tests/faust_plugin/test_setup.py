import subprocess
import sys
from decimal import Decimal

import faust
import pytest
from faust.serializers.codecs import dumps, loads

import streamverify_kafka as sv
from streamverify_kafka.faust import attach
from streamverify_kafka.kafka.verifier.keyfile import create_key_file
from tests.kafka.pipeline import ROOT

EXAMPLE = ROOT / "connectors/faust"


def test_the_codecs_are_found_by_name():
    edges = [("a", 7, "0.123456789"), (7, "é", 0.5, -1), (1, 2)]
    assert loads("streamverify_packed", dumps("streamverify_packed", edges)) == [
        ("a", "7", Decimal("0.123456789"), 1),
        ("7", "é", Decimal("0.5"), -1),
        ("1", "2", 1, 1),
    ]
    verdict = sv.Verdict.from_json((ROOT / "tests/samples/verdict-v1.json").read_bytes())
    assert loads("streamverify_verdict", dumps("streamverify_verdict", verdict)) == verdict
    for codec in ("streamverify_packed", "streamverify_verdict"):
        with pytest.raises(ValueError, match=r"packed|not a verdict"):
            loads(codec, b"this is nothing of the kind")
    for bad, message in [([(1, 2)] * 20_000, "not one"), ([(1, 2, "nan")], "edge 0"), ([5], "edge 0")]:
        with pytest.raises(sv.InputError, match=message):
            dumps("streamverify_packed", bad)


def test_without_the_extra_it_says_what_to_install():
    code = "import sys; sys.modules['faust'] = None; import streamverify_kafka.faust"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install '.[faust]'" in done.stderr.splitlines()[-1]


def test_mistakes_show_before_the_worker_starts(tmp_path):
    app, config, key = faust.App("mistakes", web_enabled=False), EXAMPLE / "payments.toml", tmp_path / "key"
    create_key_file(key)
    with pytest.raises(sv.InputError, match="pass key_file"):
        attach(app, config)
    (tmp_path / "other.toml").write_text(f'{config.read_text()}[verdicts]\npublic_key = "{"0" * 64}"')
    with pytest.raises(sv.InputError, match="public_key is not that of"):
        attach(app, tmp_path / "other.toml", key_file=key)
    graph = attach(app, config, key_file=key)
    with pytest.raises(sv.InputError, match="no query 'ring'; it has: rings, ask"):
        graph.verdicts("ring")
    graph.verdicts("rings")
    with pytest.raises(sv.InputError, match="its own name"):
        graph.verdicts("rings")


@pytest.mark.parametrize("name", ["alerts.py", "payments.toml"])
def test_the_manual_shows_the_example_as_it_is(name):
    assert (EXAMPLE / name).read_text() in (ROOT / "docs/faust.md").read_text()
