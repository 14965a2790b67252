"""Builds the cases once, notes which mutants each reaches, and hands each mutant to those cases."""

import json
import os
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from hashlib import sha256
from multiprocessing import get_context

from tests.mutation.cases import FORMAT, FORMAT_OPERATORS, HONEST, Case, case_files, cases_in
from tests.mutation.fates import KILLS, UNREACHED, Built, Fate, fate_of
from tests.mutation.mutants import ROOT, Module, Mutant, operator_of
from tests.mutation.switches import VARIANT, Switches

# Which files each case reached last time. If that is out of date a mutant may survive, but none dies of it.
INDEX = ROOT / ".pytest_cache" / "mutation.json"


class Runner:
    def __init__(self, sources: Mapping[str, str], modules: Mapping[str, Module]) -> None:
        self.failures: list[str] = []
        self._sources, self._modules = sources, modules
        self._reaching: dict[str, list[Built]] = defaultdict(list)
        self._switches = Switches()
        self._switches.install(modules)

    def prepare(self, files: set[str], operators: set[str]) -> None:
        """Build each case that may reach these files, and run it with no mutant."""
        index = json.loads(INDEX.read_text()) if INDEX.exists() else {}
        for path in case_files(operators):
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
        reached = {
            name
            for name in switches.reached | switches.shared | shared
            if (operator_of(name) in FORMAT_OPERATORS) == (case.way == FORMAT)
        }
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

    def fates(self, mutants: list[Mutant], processes: int) -> Iterator[Fate]:
        """In order. The workers are forked, so they inherit the built cases."""
        with ProcessPoolExecutor(processes, get_context("fork"), _inherited.append, (self,)) as pool:
            yield from pool.map(_fate, mutants)

    def fate(self, mutant: Mutant) -> Fate:
        if not (relevant := self._reaching.get(mutant.id)):
            return Fate(UNREACHED)

        def promise(built: Built) -> tuple:
            fault = built.case.fault or "\0"
            near = fault in mutant.id, fault in self._sources[mutant.file]
            return KILLS.index(built.case.way), not near[0], not near[1], built.seconds

        return fate_of(self._switches, mutant.id, sorted(relevant, key=promise))


_inherited: list[Runner] = []


def _fate(mutant: Mutant) -> Fate:
    return _inherited[0].fate(mutant)
