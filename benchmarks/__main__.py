"""Measure streamverify beside its peers, and print the figures of docs/performance.md."""

import argparse
import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.bench import Bench
from benchmarks.parts import commands, endurance, incremental, keyed, modes, names, solving, streaming
from benchmarks.rows import HEADER, Row

PARTS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "solving": solving.solving,
    "commands": commands.commands,
    "ingest": streaming.ingest,
    "names": names.names,
    "memory": streaming.memory,
    "prover": streaming.end_to_end,
    "latency": streaming.latency,
    "incremental": incremental.incremental,
    "lateness": incremental.lateness,
    "keyed": keyed.keyed,
    "modes": modes.modes,
    "endurance": endurance.endurance,
}
ONLY_BY_NAME = ("lateness", "modes", "endurance")


def arguments() -> argparse.Namespace:
    datasets = os.environ.get("STREAMVERIFY_DATASETS")
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        default=[name for name in PARTS if name not in ONLY_BY_NAME],
        help=f"any of {', '.join(PARTS)}; by default, all but {', '.join(ONLY_BY_NAME)}",
    )
    parser.add_argument("--edges", type=int, default=10_000_000, help="the other sizes follow from it")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--chart", type=Path, help="an SVG file for the chart of memory")
    parser.add_argument(
        "--real",
        type=Path,
        default=datasets and Path(datasets, "graphs/Wiki-Vote.txt.gz"),
        help="a real graph; by default Wiki-Vote, if STREAMVERIFY_DATASETS is set",
    )
    given = parser.parse_args()
    if unknown := [name for name in given.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    if given.edges < 20_000 or given.runs < 1:
        parser.error("--edges must be at least 20,000, and --runs at least 1")
    return given


def main() -> None:
    given, began, memory = arguments(), time.monotonic(), psutil.virtual_memory().total / 2**30
    print(f"{os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        bench = Bench(given.edges, given.runs, given.real, given.chart, Path(folder), cleanup)
        for name in given.parts:
            print(f"\n## {name}\n\n{HEADER}", flush=True)
            for row in PARTS[name](bench):
                print(row, flush=True)
    if "solving" in given.parts and not given.real:
        print("\nNo real graph was measured; pass --real FILE.")
    print(f"\nThis took {(time.monotonic() - began) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
