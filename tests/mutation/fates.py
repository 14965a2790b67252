"""Tries one mutant in a forked process, and decides whether a failure is a kill.

A crash or a hang counts only if it is not the prover's, and the mutant judges every honest proof without one.
Otherwise the mutant is broken: it shows nothing about the lies, and is left out of the score.
"""

import mmap
import os
import signal
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from traceback import extract_tb
from typing import NamedTuple

import pytest

from tests.mutation.cases import FORMAT, HONEST, LIE, TEST, Case, Trial
from tests.mutation.mutants import CHECKS
from tests.mutation.switches import Switches

CPU_SECONDS = 10  # for one case, beyond a multiple of what it takes with no mutant
SURVIVED, UNREACHED, BROKEN, CRASH, TIMEOUT = "survived", "not reached", "broken", "crash", "timeout"
KILLS = (LIE, HONEST, TEST, FORMAT, CRASH, TIMEOUT)
_NO_PROOF = "no proof"
_EXITS = (SURVIVED, BROKEN, *KILLS)
_PROVER = CHECKS.parent / "proofs", CHECKS.parent / "prover", CHECKS.parent / "solvers"
_NOTE_BYTES = 300


@dataclass
class Built:
    case: Case
    trial: Trial
    seconds: float
    shared: set[str]


class Fate(NamedTuple):
    way: str
    note: str = ""  # the case that was tried last, and what it raised


class _Hang(BaseException):
    """No Exception, since checked memory catches those."""


def fate_of(switches: Switches, mutant: str, cases: list[Built]) -> Fate:
    fate = _in_child(switches, mutant, cases, _first_kill)
    honest = [built for built in cases if built.case.way == HONEST]
    may_lack_proofs = fate.way == SURVIVED and any(mutant in built.shared for built in honest)
    if honest and (fate.way in (CRASH, TIMEOUT) or may_lack_proofs):
        control = _in_child(switches, mutant, honest, _soundly_made)
        if control.way != SURVIVED:
            return Fate(BROKEN, control.note)
    return fate


def _first_kill(outcomes: Iterator[str]) -> str:
    return next((outcome for outcome in outcomes if outcome in KILLS), SURVIVED)


def _soundly_made(outcomes: Iterator[str]) -> str:
    judged = False
    for outcome in outcomes:
        if outcome in (CRASH, TIMEOUT):
            return BROKEN
        judged |= outcome != _NO_PROOF
    return SURVIVED if judged else BROKEN


def _in_child(switches: Switches, mutant: str, cases: list[Built], decide: Callable) -> Fate:
    def hang(*_) -> None:
        raise _Hang

    with mmap.mmap(-1, _NOTE_BYTES) as page:  # shared with the child

        def note(text: str) -> None:
            page[:] = text.encode()[:_NOTE_BYTES].ljust(_NOTE_BYTES)

        if not (child := os.fork()):
            code = len(_EXITS)
            try:
                signal.signal(signal.SIGVTALRM, hang)
                switches.active = mutant
                code = _EXITS.index(decide(map(partial(_outcome, mutant, note), cases)))
            finally:
                os._exit(code)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        said = page[:].decode(errors="replace").rstrip()
    if status not in range(len(_EXITS)):
        raise RuntimeError(f"the trial of {mutant} on {said} ended with status {status}; run it again")
    return Fate(_EXITS[status], said)


def _outcome(mutant: str, note: Callable[[str], None], built: Built) -> str:
    case, trial, seconds = built.case, None, CPU_SECONDS + 3 * built.seconds
    note(case.name)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    signal.setitimer(signal.ITIMER_PROF, 10 * seconds)  # ends compiled code, which runs no handler
    try:
        # Where the prover shares the mutated code, an old proof would fail for no good reason.
        trial = case.build() if mutant in built.shared else built.trial
        return SURVIVED if trial() == case.expected else case.way
    except (Exception, pytest.fail.Exception, _Hang) as error:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        frames = extract_tb(error.__traceback__)
        note(f"{case.name}: {error!r} in {frames[-1 - isinstance(error, _Hang)].name}")
        verifying = any(frame.name == "_resume" for frame in frames)
        proving = any(Path(frame.filename).is_relative_to(place) for frame in frames for place in _PROVER)
        if not verifying and (proving or trial is None):
            return _NO_PROOF
        if isinstance(error, AssertionError | pytest.fail.Exception):
            return case.way
        return TIMEOUT if isinstance(error, _Hang) else CRASH
