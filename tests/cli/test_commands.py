import csv
import dataclasses
import inspect
import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from streamverify_kafka.checks.registry import kinds
from streamverify_kafka.cli import files
from streamverify_kafka.cli.output import verdict_line
from streamverify_kafka.cli.progress import progress
from streamverify_kafka.errors import UnavailableError
from streamverify_kafka.full_table import TableMismatch
from streamverify_kafka.ingest.files import FileOptions
from streamverify_kafka.wire.verdict import Verdict

pytestmark = pytest.mark.usefixtures("roads")

COMMAND = [sys.executable, "-m", "streamverify_kafka"]


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.reader(stream))


def test_check_is_readable_and_says_how_it_read_the_file(run):
    result = run("check roads.csv shortest_path --source a --target c")
    assert result.status == 0
    assert [line.split() for line in result.out.splitlines()[:3]] == [
        ["ACCEPT", "shortest_path", "source=a", "target=c", "on", "roads.csv"],
        ["value", "3.5"],
        ["path", "a,", "b,", "c"],
    ]
    (reading,) = result.err.splitlines()
    assert reading.startswith("Reading roads.csv: ") and "2 decimals" in reading


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Missing command"),
        ("chek", "No such command"),
        ("check roads.csv", "Missing argument"),
        ("check roads.csv dag --frobnicate", "see `streamverify check --help`"),
        ("check roads.csv dag --nodes many", "--nodes"),
        ("check roads.csv dag --decimals 99", "--decimals is 99"),
        ("check absent.csv dag", "absent.csv: cannot be read"),
        ("check roads.csv pagerank", "there is no query 'pagerank'"),
        ("check roads.csv bfs", "needs the parameter 'source'"),
        ("check roads.csv bfs --source \udcff", "cannot use its parameter 'source'"),
        ("check roads.csv dag --source a", "takes no parameter 'source'"),
        ("check roads.csv dag --undirected", "needs a directed graph"),
        ("check roads.csv dag --proof magic", "no 'magic' proof"),
        ("check roads.csv dag --claim perhaps", "a claim must be"),
        ("check roads.csv bfs --param source", "NAME=VALUE"),
        ("check roads.csv bfs --source a --param source=b", "given twice"),
        ("check roads.csv dag --table roads.csv", "would overwrite an input"),
        ("prove roads.csv dag", "Missing option"),
        ("prove roads.csv dag -o ./roads.csv", "would overwrite an input"),
        ("prove roads.csv dag -o .", "is a folder"),
        ("prove roads.csv dag -o absent/proof", "absent/proof: cannot be written"),
        ("verify roads.csv dag --annotation absent", "absent: cannot be read"),
        ("verify roads.csv dag --annotation .", "cannot be read"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(run, roads, words, message):
    before = roads.read_bytes()
    result = run(words)
    assert (result.status, result.out) == (2, "")
    (line,) = result.err.splitlines()
    assert message in line
    assert roads.read_bytes() == before and os.listdir() == ["roads.csv"]


@pytest.mark.parametrize(
    ("error", "status", "lines"),
    [
        (UnavailableError("the broker is down"), 3, 1),
        (MemoryError(), 3, 1),
        (TableMismatch("other rows"), 1, 1),
        (KeyboardInterrupt(), 130, 0),
        (BrokenPipeError(), 141, 0),
    ],
)
def test_other_endings(run, monkeypatch, error, status, lines):
    def failing(*arguments):
        raise error

    monkeypatch.setattr(files, "open_task", failing)
    result = run("check roads.csv dag")
    assert (result.status, len(result.err.splitlines())) == (status, lines)


@pytest.mark.parametrize("error", [ValueError, EOFError])
def test_a_bug_is_loud_and_shows_no_locals(run, monkeypatch, error):
    secret = os.urandom(8).hex()

    def failing(*arguments, key=secret):
        raise error("oops")

    monkeypatch.setattr(files, "open_task", failing)
    result = run("check roads.csv dag")
    assert result.status == 70
    assert "Traceback" in result.err and secret not in result.err


@pytest.mark.parametrize("words", ["kinds", "check roads.csv dag --json"])
def test_a_closed_pipe_is_quiet_and_is_no_verdict(tmp_path, words):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        done = subprocess.run([*COMMAND, *words.split()], stdout=closed, stderr=subprocess.PIPE, cwd=tmp_path)
    assert done.returncode == 141
    assert b"Error" not in done.stderr


@pytest.mark.parametrize(
    "query",
    [
        "components",
        "dag",
        "bipartite",
        "bfs --param source=a",
        "shortest_paths --source a",
        "shortest_path --source a --target c",
    ],
)
def test_prove_then_verify_agrees_with_check(run, query):
    proved = run(f"prove roads.csv {query} -o proof --json")
    assert (proved.status, proved.out) == (0, "")
    verified = run(f"verify roads.csv {query} --annotation proof --json --table verified.csv")
    assert verified.answer == run(f"check roads.csv {query} --json --table checked.csv").answer
    assert rows_of("verified.csv") == rows_of("checked.csv")
    assert len(rows_of("verified.csv")) == verified.answer["table"]["rows"] + 1


def test_a_proof_of_another_file_is_rejected_and_writes_no_table(run, roads):
    run("prove roads.csv shortest_paths --source a -o proof")
    roads.write_text(roads.read_text().replace("a,c,4", "a,c,3"))
    result = run("verify roads.csv shortest_paths --source a --annotation proof --json --table out.csv")
    assert (result.status, result.verdict["reason"]["code"]) == (1, "fingerprint_mismatch")
    assert result.verdict["answer"] is None and not Path("out.csv").exists()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda proof: b"",
        lambda proof: b"junk" * 99,
        lambda proof: proof[:-1],
        lambda proof: proof + b"\0",
        lambda proof: proof[:8] + b"\xff" * 99,
    ],
    ids=["empty", "junk", "cut short", "trailing byte", "huge chunk"],
)
def test_a_junk_proof_is_malformed(run, spoil):
    run("prove roads.csv dag -o proof")
    Path("proof").write_bytes(spoil(Path("proof").read_bytes()))
    result = run("verify roads.csv dag --annotation proof --json")
    assert (result.status, result.verdict["reason"]["code"]) == (1, "malformed")


def test_the_table_cannot_overwrite_the_proof_through_a_link(run):
    run("prove roads.csv dag -o proof")
    Path("link").symlink_to("proof")
    assert run("verify roads.csv dag --annotation proof --table link").status == 2


@pytest.mark.parametrize(
    ("edges", "flags"),
    [(f"1 2 {2**62 - 1}\n2 3 {2**62 - 1}\n", ""), (f"1 2 {2**62 - 1}\n" * 3, "--additive")],
    ids=["distance", "total"],
)
def test_a_prover_that_declines_keeps_the_old_proof(run, edges, flags):
    Path("heavy").write_text(edges)
    Path("proof").write_text("old")
    result = run(f"prove heavy shortest_paths --source 1 -o proof {flags}")
    assert result.status == 2 and "passes 2^62" in result.err
    assert Path("proof").read_text() == "old" and sorted(os.listdir()) == ["heavy", "proof", "roads.csv"]
    checked = run(f"check heavy shortest_paths --source 1 --json {flags}")
    assert (checked.status, checked.verdict["reason"]["code"]) == (1, "prover_declined")


@pytest.mark.parametrize(
    ("target", "claim", "status"), [("c", "3.50", 0), ("c", "4", 1), ("x", "null", 0), ("x", "0", 1)]
)
def test_claims(run, target, claim, status):
    result = run(f"check roads.csv shortest_path --source a --target {target} --claim {claim}")
    assert result.status == status
    assert ("claim_mismatch" in result.out) == bool(status)


def test_dimacs_ends_fill_in_only_what_is_missing_and_taken(run):
    Path("net").write_text("p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 7\n")
    assert run("check net shortest_path --json").answer["value"] == 12
    assert run("check net shortest_path --source 2 --json").answer["value"] == 7
    assert run("check net bfs --json").verdict["params"] == {"source": "1"}
    assert run("check net components --json").answer["value"] == 1


def test_every_file_option_is_a_flag_with_the_same_default(run):
    flags = inspect.signature(files.check).parameters
    assert all(flags[field.name].default == field.default for field in dataclasses.fields(FileOptions))
    Path("odd").write_text("title\n9;1;0;1,5\n")
    result = run(
        "check odd shortest_path --source 1 --target 0 --json --skip-lines 1 --delimiter semicolon --nodes 5"
        " --no-header --columns -,target,source,weight --decimal-comma --undirected"
    )
    assert (result.answer["value"], result.answer["nodes"]) == (Decimal("1.5"), 5)


def test_amounts_in_a_table_are_exact_and_plain(run):
    Path("small").write_text("1 2 0.00000001\n2 3 -2.5\n")
    run("check small shortest_paths --source 1 --table out.csv")
    assert Path("out.csv").read_text() == "node,distance\n1,0\n2,0.00000001\n3,-2.49999999\n"


def test_a_table_on_redirected_standard_output_replaces_nothing(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    command = [*COMMAND, "check", "roads.csv", "dag", "--table", "/dev/stdout"]
    with log.open("a") as stream:
        assert subprocess.run([*command, "--json"], stdout=stream, cwd=tmp_path).returncode == 2
        assert subprocess.run(command, stdout=stream, cwd=tmp_path).returncode == 0
    assert log.read_text().startswith("earlier\nnode,rank\n") and "ACCEPT" in log.read_text()


def test_an_answer_without_a_table_leaves_no_stale_rows(run):
    Path("out.csv").write_text("node\na\n")
    assert run("check roads.csv shortest_path --source a --target x --table out.csv").status == 0
    assert Path("out.csv").read_text() == ""


def test_hostile_names_in_a_file_or_a_flag_stay_text(run):
    Path("ring").write_text("source,target\n[bold]x[/oops],=1+1\n=1+1,[bold]x[/oops]\n")
    assert "[bold]x[/oops]" in run("check ring dag --table out.csv").out
    assert sorted(rows_of("out.csv")[1:]) == [["'=1+1"], ["[bold]x[/oops]"]]
    for result in (run("check ring bfs --source \x1b[2J"), run("check \x1b[2J dag"), run("--\x1b[2J")):
        assert "\x1b" not in result.out + result.err


def test_a_verdict_fits_on_a_line(run):
    verdict = Verdict.from_json(run("check roads.csv components --json").out)
    assert verdict_line(verdict).split() == ["whole", "input", "components", "ACCEPT", "2", verdict.id]
    rejected = Verdict.from_json(run("check roads.csv components --json --claim 3").out)
    line = verdict_line(rejected.model_copy(update={"query": "a\n\x1b[2J"}))
    assert "REJECT  claim_mismatch" in line and line.isprintable()


def test_kinds_and_version(run):
    assert [line.split()[0] for line in run("kinds").out.splitlines()] == ["KIND", *kinds()]
    listed = {entry["kind"]: entry for entry in map(json.loads, run("kinds --json").out.splitlines())}
    assert listed["bfs"]["params"] == [{"name": "source", "required": True}]
    assert run("--version").out.startswith("streamverify ")


def test_progress_shows_on_a_terminal_and_leaves_standard_output_alone(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress("[/oops]", 10) as advance:
        advance(5)
        print("verdict")
    out, err = capsys.readouterr()
    assert out == "verdict\n" and "[/oops]" in err


def imported_by(words):
    script = (
        "import sys; from streamverify_kafka.cli.main import main; status = main(sys.argv[1:]);"
        "print(*sys.modules); sys.exit(status)"
    )
    done = subprocess.run([sys.executable, "-c", script, *words.split()], capture_output=True, check=True)
    return set(done.stdout.decode().splitlines()[-1].split())


def test_verify_imports_no_prover_and_no_solver(run):
    run("prove roads.csv shortest_paths --source a -o proof")
    modules = imported_by("verify roads.csv shortest_paths --source a --annotation proof --table out.csv")
    assert "streamverify_kafka.full_table" in modules
    assert not modules & {"scipy", "numba", "streamverify_kafka.proofs", "streamverify_kafka.prover"}


def test_help_imports_nothing_heavy():
    assert not imported_by("--help") & {"numpy", "pydantic", "rich", "confluent_kafka", "cryptography"}
