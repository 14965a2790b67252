"""Try every mutant of the checks, or of some files. Fails unless each dies or is shown to be equivalent."""

import argparse
import gc
import sys
import time
from collections import Counter
from itertools import groupby
from pathlib import Path

from tests.mutation.equivalents import equivalents
from tests.mutation.fates import BROKEN, CRASH, KILLS, TIMEOUT, UNREACHED
from tests.mutation.mutants import CHECKS, modules_of, operator_of, snapshot
from tests.mutation.runner import Runner


def options(files: list[str], operators: set[str]) -> tuple[set[str], set[str], int]:
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="a file or folder of checks/")
    parser.add_argument(
        "--operator", action="append", choices=sorted(operators), metavar="NAME", help="only this; repeatable"
    )
    parser.add_argument("--processes", type=int, help="default: 2, or 1 if paths are given")
    given = parser.parse_args()
    if given.processes is not None and given.processes < 1:
        parser.error("--processes must be at least 1")
    chosen = set()
    for path in given.paths or [CHECKS]:
        places = path.resolve(), CHECKS / path
        found = {file for file in files if any((CHECKS / file).is_relative_to(place) for place in places)}
        if not found:
            parser.error(f"{path} holds no check; name a file or folder under {CHECKS}")
        chosen |= found
    return chosen, set(given.operator or operators), given.processes or (1 if given.paths else 2)


def main() -> int:
    start, sources, explained = time.monotonic(), snapshot(), equivalents()
    modules = modules_of(sources)
    known = {mutant.operator for module in modules.values() for mutant in module.mutants}
    files, operators, processes = options(list(sources), known)
    runner = Runner(sources, modules)
    runner.prepare(files, operators)
    for failure in runner.failures:
        print(f"Fails with no mutant: {failure}")
    gc.freeze()  # A collection in a child would copy every page.

    mutants = [each for file in sorted(files) for each in runner.mutants(file) if each.operator in operators]
    tried = zip(mutants, runner.fates(mutants, processes), strict=True)
    fates, survivors, crashes = Counter(), set(), []
    for file, group in groupby(tried, lambda pair: pair[0].file):
        before, lines = fates.total(), []
        for mutant, (fate, note) in group:
            if fate in (CRASH, TIMEOUT, BROKEN):
                crashes.append(f"  {fate}: {mutant.id}\n    {note}")
            elif fate not in KILLS:
                survivors.add(mutant.id)
                if mutant.id not in explained:
                    lines.append(
                        f"  line {mutant.line}{' (no case reaches it)' * (fate == UNREACHED)}: {mutant.id}"
                    )
                fate = "equivalent" if mutant.id in explained else "unexplained"
            fates[fate] += 1
        print(f"{file}: {len(lines)} of {fates.total() - before} survive", *lines, sep="\n", flush=True)

    def skipped(name: str) -> bool:
        return name.split(" | ")[0] in set(sources) - files or operator_of(name) in known - operators

    if crashes:
        print(
            "\nCrashes and hangs. A broken mutant fails so on honest proofs, and is not counted.",
            *crashes,
            sep="\n",
        )
    stale = [name for name in explained if name not in survivors and not skipped(name)]
    for name in stale:
        print(f"Listed as equivalent, but killed or gone: {name}")
    killed = sum(fates[way] for way in KILLS)
    print(f"\n{fates.total()} mutants in {time.monotonic() - start:.0f} s")
    print(f"{killed} killed: " + ", ".join(f"{way} {fates[way]}" for way in KILLS))
    print(f"{fates['equivalent']} equivalent, {fates['unexplained']} unexplained, {fates[BROKEN]} broken")
    if killable := killed + fates["unexplained"]:
        print(f"Score: {killed / killable:.1%} of those not shown to be equivalent")
    return int(bool(fates["unexplained"] or stale or runner.failures))


if __name__ == "__main__":
    sys.exit(main())
