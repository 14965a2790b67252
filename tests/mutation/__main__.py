"""Try every mutant of the checks, or of some files. Fails unless each dies or is shown to be equivalent."""

import argparse
import gc
import sys
import time
from collections import Counter
from pathlib import Path

from tests.mutation.equivalents import equivalents
from tests.mutation.mutants import CHECKS, modules_of, snapshot
from tests.mutation.runner import KILLS, UNREACHED, Runner


def chosen_files(files: list[str]) -> set[str]:
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="a file or folder of checks/")
    chosen = set()
    for path in parser.parse_args().paths or [CHECKS]:
        places = path.resolve(), CHECKS / path
        found = {file for file in files if any((CHECKS / file).is_relative_to(place) for place in places)}
        if not found:
            parser.error(f"{path} holds no check; name a file or folder under {CHECKS}")
        chosen |= found
    return chosen


def main() -> int:
    start, sources, explained = time.monotonic(), snapshot(), equivalents()
    files = chosen_files(list(sources))
    runner = Runner(sources, modules_of(sources))
    runner.prepare(files)
    for failure in runner.failures:
        print(f"Fails with no mutant: {failure}")
    gc.freeze()  # A collection in a child would copy every page.

    fates, survivors = Counter(), set()
    for file in sorted(files):
        mutants, lines = runner.mutants(file), []
        for mutant in mutants:
            fate = runner.fate(mutant)
            if fate not in KILLS:
                survivors.add(mutant.id)
                if mutant.id not in explained:
                    hint = " (no case reaches it)" * (fate == UNREACHED and mutant.operator != "range")
                    lines.append(f"  line {mutant.line}{hint}: {mutant.id}")
                fate = "equivalent" if mutant.id in explained else "unexplained"
            fates[fate] += 1
        if mutants:
            print(f"{file}: {len(lines)} of {len(mutants)} survive", *lines, sep="\n", flush=True)

    skipped = set(sources) - files
    stale = [name for name in explained if name not in survivors and name.split(" | ")[0] not in skipped]
    for name in stale:
        print(f"Listed as equivalent, but killed or gone: {name}")
    killed = sum(fates[way] for way in KILLS)
    print(f"\n{fates.total()} mutants in {time.monotonic() - start:.0f} s")
    print(f"{killed} killed: " + ", ".join(f"{way} {fates[way]}" for way in KILLS))
    print(f"{fates['equivalent']} equivalent, {fates['unexplained']} unexplained")
    if killable := killed + fates["unexplained"]:
        print(f"Score: {killed / killable:.1%} of those not shown to be equivalent")
    return int(bool(fates["unexplained"] or stale or runner.failures))


if __name__ == "__main__":
    sys.exit(main())
