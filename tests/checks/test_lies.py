"""Each check has a lie that it alone catches: with that check switched off, the lie gets through."""

import ast
import inspect
import io
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pytest

import streamverify_kafka
from streamverify_kafka.wire import rejection
from streamverify_kafka.wire.chunks import MAX_ROWS
from streamverify_kafka.wire.proof_file import read_proof
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.lies import all_lies
from tests.checks.problem import Problem, Prover, Sheet, encode
from tests.checks.queries import confirm

LIES = all_lies()
PACKAGE = Path(streamverify_kafka.__file__).parent
TRUSTED = [
    "checks/**/*.py",
    "wire/**/*.py",
    "verifier/attempt.py",
    "verifier/claims.py",
    "verifier/direct.py",
]


def ways_to_send(proof: list | bytes) -> list:
    if isinstance(proof, bytes):
        return [read_proof(io.BytesIO(proof))]
    if isinstance(proof[0], Sheet):
        # With one row in each chunk, whatever a lie does between rows it does between chunks.
        return [encode(proof, chunk_rows) for chunk_rows in (MAX_ROWS, 1)]
    return [proof]


def trials(problem: Problem, proof: list | bytes | Prover) -> list[Callable[[], tuple[Verdict, list]]]:
    """Each gives a verdict, and what was sent."""

    def played(chunk_rows: int) -> tuple[Verdict, list]:
        game = problem.play(proof, chunk_rows)
        return game.verdict, game.sheets

    if callable(proof):
        return [partial(played, chunk_rows) for chunk_rows in (MAX_ROWS, 1)]
    return [lambda chunks=chunks: (problem.judge(chunks), proof) for chunks in ways_to_send(proof)]


@pytest.mark.parametrize("lie", LIES.values(), ids=LIES)
def test_only_its_own_check_catches(lie, request, monkeypatch):
    problem, proof = lie.tell(*map(request.getfixturevalue, inspect.signature(lie.tell).parameters))
    for trial in trials(problem, proof):
        verdict, _ = trial()
        assert (verdict.verdict, verdict.answer) == ("reject", None)
        assert (verdict.reason.code, verdict.reason.detail.split(" (")[0]) == (lie.code, lie.fault)

    fail = rejection.fail
    monkeypatch.setattr(
        rejection, "fail", lambda code, fault, at: fault == lie.fault or fail(code, fault, at)
    )
    for trial in trials(problem, proof):
        try:
            verdict, sent = trial()
        except Exception:
            if lie.misleads:
                raise
            continue
        assert verdict.accepted, f"another check catches it too: {verdict.reason}"
        if lie.misleads:
            table = problem.full_table(verdict.answer, sent)
            with pytest.raises(AssertionError):
                confirm(problem, verdict.answer, table, verdict.proof.mode)


def stated_faults() -> Iterator[str]:
    for path in (path for pattern in TRUSTED for path in PACKAGE.glob(pattern)):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(call, ast.Call):
                continue
            if ast.unparse(call.func).split(".")[-1] not in ("require", "well_formed", "Balance"):
                continue
            (fault,) = call.args[1:2] or [word.value for word in call.keywords if word.arg == "fault"]
            if isinstance(fault, ast.Constant):
                yield fault.value
            else:
                passed_on = [("rejection.py", "fault"), ("annotation.py", "balance.fault")]
                assert (path.name, ast.unparse(fault)) in passed_on, f"{path}:{call.lineno}: use a literal"


def test_every_check_has_a_lie():
    assert set(stated_faults()) == {lie.fault for lie in LIES.values()}


def test_no_two_checks_share_a_fault():
    assert [fault for fault, uses in Counter(stated_faults()).items() if uses > 1] == []
