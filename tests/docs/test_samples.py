"""Every code sample in the manual is run or read by the product."""

import json
import os
import re
import secrets
import signal
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest

from streamverify_kafka.config import Config
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.messages import Question, decode
from streamverify_kafka.wire.updates import Shape
from streamverify_kafka.wire.verdict import Verdict
from tests.docs.samples import PAGES, ROOT, samples
from tests.tools import PACKAGES, tool

BROKER = "localhost:9092"


def pages(condition):
    chosen = [page for page in PAGES if condition(page.read_text())]
    return pytest.mark.parametrize("page", chosen, ids=[str(page.relative_to(ROOT)) for page in chosen])


def has_code(text):
    return any(sample.runs for sample in samples(text))


def tools_of(text):
    code = "\n".join(each.code for each in samples(text) if each.runs and each.language != "python")
    return ["bash", *(name for name in PACKAGES if re.search(rf"(?<![\w./-]){name} ", code))]


def run(text, folder):
    for name in tools_of(text):
        tool(name)
    (folder / "page.md").write_text(text)
    (folder / "work").mkdir()
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "XDG_STATE_HOME": str(folder / "state"),
    }
    with (folder / "log").open("w") as log:
        command = [sys.executable, ROOT / "tests/docs/samples.py", folder / "page.md"]
        runner = subprocess.Popen(
            command, cwd=folder / "work", env=environment, stdout=log, stderr=log, start_new_session=True
        )
        try:
            runner.wait(200)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(runner.pid, signal.SIGKILL)
            print((folder / "log").read_text())
    return runner.returncode


@pages(lambda text: has_code(text) and BROKER not in text)
def test_a_page_runs(page, tmp_path):
    assert run(page.read_text(), tmp_path) == 0


@pages(lambda text: has_code(text) and BROKER in text)
def test_a_page_runs_on_kafka(page, tmp_path, broker):
    text = page.read_text().replace(BROKER, broker.address)
    # The broker is shared, so the page's pipeline and topic get names of their own.
    for name in set(
        re.findall(r'(?:```toml\n|<<.*\n)name = "(\w+)"', text) + re.findall(r'topics = \["(\w+)"', text)
    ):
        text = re.sub(rf"\b{name}\b", f"{name}{secrets.token_hex(4)}", text)
    assert run(text, tmp_path) == 0


@pytest.mark.parametrize("block", ["sh\nfalse\ntrue", "python\n1 / 0", "console\n$ echo a\nb"])
def test_a_broken_sample_is_noticed(block, tmp_path):
    assert run(f"Try:\n\n```{block}\n```\n", tmp_path) != 0


def test_a_page_without_its_tool_is_skipped_and_names_it(tmp_path, monkeypatch):
    (tmp_path / "bash").symlink_to(tool("bash"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CI", raising=False)
    with pytest.raises(pytest.skip.Exception, match="kcat"):
        run("Try:\n\n```sh\necho a | kcat -V\n```\n", tmp_path)


@pages(lambda text: "```" in text)
def test_the_other_samples_are_valid(page):
    text = page.read_text()
    assert 2 * len(samples(text)) == text.count("```")
    for sample in samples(text):
        if sample.run_by:
            assert page.name in (ROOT / sample.run_by).read_text()
        elif sample.language == "toml":
            read_as_configuration(tomllib.loads(sample.code))
        elif sample.language == "json":
            for document in re.split(r"\n(?=\{)", sample.code):
                read_as_message(document.encode())
        else:
            assert sample.runs or sample.file or sample.language == "text", sample.code


def read_as_configuration(table):
    base = {"name": "a", "kafka": {"bootstrap.servers": BROKER}}
    Config.model_validate(base | table | {"input": {"topics": ["t"]} | table.get("input", {})})


def read_as_message(document):
    fields = json.loads(document)
    if "verdict" in fields:
        Verdict.from_json(document)
    elif "kind" in fields:
        Task.of(decode(document, Question), Shape())
    else:
        assert len(record_reader(InputSettings(topics=["t"])).read([document]).updates) == 1


def test_the_readmes_make_commands_are_the_demo_and_the_tests():
    (block,) = (sample for sample in samples((ROOT / "README.md").read_text()) if sample.run_by)
    planned = [
        subprocess.check_output([tool("make"), "--dry-run", *line.split()[1:2]], cwd=ROOT, text=True)
        for line in block.code.splitlines()
    ]
    assert "streamverify demo" in planned[0]
    assert "pytest" in planned[1]


@pages(bool)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
