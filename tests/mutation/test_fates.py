"""A crash or a hang is a kill only if the mutant works on honest proofs, and the prover is not at fault."""

import pytest

from streamverify_kafka.prover.encoding import encode_attempt
from tests.mutation import fates
from tests.mutation.cases import HONEST, LIE, Case
from tests.mutation.fates import BROKEN, CRASH, SURVIVED, TIMEOUT, Built, fate_of
from tests.mutation.switches import Switches


def as_before():
    return "expected"


def differs():
    return "something else"


def crashes():
    raise KeyError("nodes")


def hangs():
    while True:
        pass


def prover_crashes():
    return list(encode_attempt([None], bytes(16), bytes(8)))


def built(way, trial, shared=()) -> Built:
    return Built(Case(trial.__name__, way, lambda: trial, "expected"), trial, 0, set(shared))


@pytest.mark.parametrize(
    ("lies", "honest", "fate"),
    [
        ([as_before], [as_before], SURVIVED),
        ([as_before, differs], [as_before], LIE),
        ([as_before], [differs], HONEST),
        ([crashes], [as_before], CRASH),
        ([crashes], [crashes], BROKEN),
        ([crashes], [as_before, crashes], BROKEN),
        ([], [crashes], BROKEN),
        ([hangs], [as_before], TIMEOUT),
        ([hangs], [hangs], BROKEN),
        ([prover_crashes], [as_before], SURVIVED),
        ([prover_crashes, differs], [as_before], LIE),
    ],
)
def test_what_counts_as_a_kill(lies, honest, fate, monkeypatch):
    monkeypatch.setattr(fates, "CPU_SECONDS", 0.2 if hangs in lies else 10)
    cases = [built(LIE, trial) for trial in lies] + [built(HONEST, trial) for trial in honest]
    assert fate_of(Switches(), "mutant", cases).way == fate


def test_a_mutant_that_leaves_no_honest_proof_is_broken():
    assert fate_of(Switches(), "mutant", [built(HONEST, prover_crashes, shared=["mutant"])]).way == BROKEN


def test_a_crash_names_its_case_and_its_error():
    assert fate_of(Switches(), "mutant", [built(LIE, crashes)]) == (
        CRASH,
        "crashes: KeyError('nodes') in crashes",
    )
