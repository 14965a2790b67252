"""An install without the solvers. test_running.py runs its `init` and `verifier` on Kafka."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

import streamverify_kafka
from tests.deploy.libraries import hide_all_but, listed
from tests.kafka.pipeline import COMMAND, ROOT

VERIFIER, FULL, REGISTRY = (
    ROOT / "deploy" / "requirements" / f"{name}.txt" for name in ("verifier", "full", "registry")
)
WEB_SERVER = {"fastapi", "uvicorn"}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    hide_all_but([VERIFIER], folder)
    environment = os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"}
    return lambda *command: subprocess.run(
        command, env=environment, cwd=folder, capture_output=True, text=True, timeout=60
    )


def says_what_to_install(message: str, packages: set[str] | None = None) -> bool:
    packages = packages or {line.split(">=")[0] for line in listed(FULL)} - WEB_SERVER
    return "`pip install .`" in message and all(name in message for name in packages)


def test_the_requirements_files_are_those_of_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert sorted(listed(VERIFIER) + listed(FULL)) == sorted(project["dependencies"])
    assert listed(REGISTRY) == project["optional-dependencies"]["registry"]


@pytest.mark.parametrize(
    "command", ["prover -c absent.toml", "check absent.txt dag", "prove absent.txt dag -o proof", "demo"]
)
def test_a_proving_command_says_what_to_install_before_anything_else(alone, command):
    done = alone(*COMMAND, *command.split())
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (3, "")
    assert says_what_to_install(line)


def test_serve_says_what_to_install(alone):
    done = alone(*COMMAND, "serve", "-c", "absent.toml")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 3
    assert says_what_to_install(line, WEB_SERVER)


def test_a_prover_that_logs_json_says_so_in_json(alone):
    done = alone(*COMMAND, "prover", "-c", "absent.toml", "--log-format", "json")
    assert done.returncode == 3
    assert says_what_to_install(json.loads(done.stderr)["message"])


def test_python_says_what_to_install(alone):
    code = """
import streamverify_kafka as sv
for function in (sv.check, sv.prove):
    try:
        function([(1, 2)], "dag")
    except sv.UnavailableError as error:
        print(error)
"""
    lines = alone(sys.executable, "-c", code).stdout.splitlines()
    assert list(map(says_what_to_install, lines)) == [True, True]


def test_every_kind_and_every_public_name_loads(alone):
    code = """
import rich.progress
from streamverify_kafka import *
from streamverify_kafka.checks.registry import find_query, kinds
print(*(find_query(kind) and kind for kind in kinds()))
"""
    done = alone(sys.executable, "-c", code)
    assert {"lp", "max_flow", "find_subgraph"} <= set(done.stdout.split()), done.stderr


def test_verify_accepts_a_full_provers_proof_of_this_graph_only(alone, tmp_path):
    proof, graph = tmp_path / "proof", tmp_path / "graph.txt"
    proof.write_bytes(streamverify_kafka.prove([(1, 2), (3, 4)], "components", weight_decimals=0))
    for text, status, outcome in (("1 2\n3 4\n", 0, "accept"), ("1 2\n2 4\n", 1, "reject")):
        graph.write_text(text)
        done = alone(*COMMAND, "verify", graph, "components", "--annotation", proof, "--json")
        assert (done.returncode, json.loads(done.stdout)["verdict"]) == (status, outcome)
