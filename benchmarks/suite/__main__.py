"""Measure streamverify beside its peers, and print the table of docs/performance.md."""

import argparse
import os
import platform
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.ingest_timing import preload
from benchmarks.suite import commands, solving, streaming
from benchmarks.suite.graphs import power_law, power_law_updates, real
from benchmarks.suite.rows import HEADER, Row
from tests.broker import LocalKafka

PARTS = ("solving", "commands", "ingest", "memory", "prover", "latency")
# So that two verifiers share the partitions from the start.
BROKER = {"group.initial.rebalance.delay.ms": "1000"}


def rows(given: argparse.Namespace, folder: Path) -> Iterator[Row]:
    edges, runs, parts = given.edges, given.runs, set(given.only)
    if "solving" in parts:
        solving.contest(power_law(10_000), 1)  # loads and compiles everything
        small, large = (solving.contest(power_law(size), runs) for size in (edges // 10, edges))
        yield from solving.rows(large)
        yield from solving.growth(small, large)
        del small, large
        if given.real:
            yield from solving.rows(solving.contest(real(given.real), runs))
    if "commands" in parts:
        yield from commands.verify_file(folder, edges // 2, runs)
        yield from commands.start_up(folder, runs)
    if parts <= {"solving", "commands"}:
        return
    with LocalKafka(BROKER) as kafka:
        if parts & {"ingest", "memory"}:
            sizes = edges // 10, edges, edges * 10
            topics = [preload(kafka.address, folder, power_law_updates(size), "packed") for size in sizes]
        if "ingest" in parts:
            yield from streaming.ingest(kafka.address, folder, topics[-1], edges // 2, runs)
        if "memory" in parts:
            yield from streaming.memory(folder, topics, runs, given.chart)
        if "prover" in parts:
            yield from streaming.end_to_end(kafka.address, folder, power_law(edges))
        if "latency" in parts:
            yield from streaming.latency(kafka.address, folder, 5 * runs)


def main() -> None:
    datasets = os.environ.get("STREAMVERIFY_DATASETS")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.suite", description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000, help="the other sizes follow from it")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--chart", type=Path, help="an SVG file for the chart of memory")
    parser.add_argument(
        "--real",
        type=Path,
        default=datasets and Path(datasets, "graphs/Wiki-Vote.txt.gz"),
        help="a real graph; by default Wiki-Vote, if STREAMVERIFY_DATASETS is set",
    )
    given = parser.parse_args()
    if given.edges < 1_000_000 or given.runs < 1:
        parser.error("--edges must be at least 1,000,000, and --runs at least 1")
    began, memory = time.monotonic(), psutil.virtual_memory().total / 2**30
    print(
        f"{os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}\n\n{HEADER}",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as folder:
        for row in rows(given, Path(folder)):
            print(row, flush=True)
    if not given.real:
        print("\nNo real graph was measured; pass --real FILE.")
    print(f"\nThis took {(time.monotonic() - began) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
