"""Builds the cases once, notes which mutants each reaches, and tries each mutant in a forked process."""

import json
import os
import signal
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from hashlib import sha256

from tests.mutation.cases import HONEST, LIE, TEST, Case, Trial, case_files, cases_in
from tests.mutation.mutants import ROOT, Module, Mutant
from tests.mutation.switches import VARIANT, Switches

# Which files each case reached last time. If that is out of date a mutant may survive, but none dies of it.
INDEX = ROOT / ".pytest_cache" / "mutation.json"
CPU_SECONDS = 20
SURVIVED, UNREACHED, CRASH, TIMEOUT = "survived", "not reached", "crash", "timeout"
KILLS = (LIE, HONEST, TEST, CRASH, TIMEOUT)
_EXITS = (SURVIVED, CRASH, LIE, HONEST, TEST)


@dataclass
class Built:
    case: Case
    trial: Trial
    seconds: float
    shared: set[str]


class Runner:
    def __init__(self, sources: Mapping[str, str], modules: Mapping[str, Module]) -> None:
        self.failures: list[str] = []
        self._sources, self._modules = sources, modules
        self._reaching: dict[str, list[Built]] = defaultdict(list)
        self._switches = Switches()
        self._switches.install(modules)

    def prepare(self, files: set[str]) -> None:
        """Build each case that may reach these files, and run it with no mutant."""
        index = json.loads(INDEX.read_text()) if INDEX.exists() else {}
        for path in case_files():
            key, digest = str(path.relative_to(ROOT)), sha256(path.read_bytes()).hexdigest()
            stored = index.get(key, {})
            known = stored["cases"] if stored.get("digest") == digest and files != set(self._modules) else {}
            if known and not any(files.intersection(reached) for reached in known.values()):
                continue
            reach = {}
            for case in cases_in(path):
                needed = case.name not in known or files.intersection(known[case.name])
                reach[case.name] = self._baseline(case) if needed else known[case.name]
            index[key] = {"digest": digest, "cases": reach}
        INDEX.parent.mkdir(exist_ok=True)
        draft = INDEX.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(index))
        draft.replace(INDEX)

    def _baseline(self, case: Case) -> list[str]:
        switches = self._switches
        switches.reached, switches.shared = set(), set()
        try:
            trial = case.build()
            shared, switches.shared = switches.shared, set()
            start = time.process_time()
            outcome = trial()
            if case.way == HONEST:
                case.expected = outcome
            elif outcome != case.expected:
                raise AssertionError(f"got {outcome}, wanted {case.expected}")
        except Exception as error:
            self.failures.append(f"{case.name}: {error!r}")
            return list(self._modules)
        built = Built(case, trial, time.process_time() - start, shared)
        reached = switches.reached | switches.shared | shared
        for name in reached:
            self._reaching[name].append(built)
        return sorted({name.split(" | ")[0] for name in reached})

    def mutants(self, file: str) -> list[Mutant]:
        found = []
        for site in self._modules[file].mutants:
            if site.id in self._switches.variants:
                variants = sorted(self._switches.variants[site.id])
                found += [replace(site, id=site.id + VARIANT + variant) for variant in variants]
            else:
                found.append(site)
        return found

    def fate(self, mutant: Mutant) -> str:
        if not (relevant := self._reaching.get(mutant.id)):
            return UNREACHED

        def promise(built: Built) -> tuple:
            fault = built.case.fault or "\0"
            near = fault in mutant.id, fault in self._sources[mutant.file]
            return KILLS.index(built.case.way), not near[0], not near[1], built.seconds

        if not (child := os.fork()):
            fate = CRASH
            try:
                signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS + 3 * sum(each.seconds for each in relevant))
                fate = self._try(mutant, sorted(relevant, key=promise))
            finally:
                os._exit(_EXITS.index(fate))
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status < 0 and status != -signal.SIGPROF:
            raise RuntimeError(f"signal {-status} ended the trial of {mutant.id}; run it again")
        return TIMEOUT if status < 0 else _EXITS[status]

    def _try(self, mutant: Mutant, relevant: list[Built]) -> str:
        self._switches.active = mutant.id
        for built in relevant:
            try:
                # Where the prover shares the mutated code, an old proof would fail for no good reason.
                trial = built.case.build() if mutant.id in built.shared else built.trial
                if trial() != built.case.expected:
                    return built.case.way
            except BaseException:  # pytest's own failures are no Exception
                return TEST if built.case.way == TEST else CRASH
        return SURVIVED
