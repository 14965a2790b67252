"""What text names cost: the CPU for reading them beside integer names, and for writing beside the release.

Names are drawn evenly from a million, so that no cache flatters.
"""

import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from statistics import median
from subprocess import CalledProcessError

import numpy as np

from benchmarks.bench import Bench
from benchmarks.graphs import with_text_names
from benchmarks.ingest_timing import Preloaded, preload, time_to_end
from benchmarks.rows import TIMES, Row, output_of, ratios
from streamverify_kafka.wire.updates import Updates
from tests.kafka.pipeline import ROOT, Pipeline
from tests.upgrade.builds import RELEASES, released

NAMES = 1_000_000
_FIRST_MILLISECOND = 1_700_000_000_000
_WORK = Path(__file__).parents[1] / "names_work.py"
_BLOCK = 2**14
# By label: the function of `names_work`, the format, and how the file gives its times.
WRITERS = {
    "`pack`": ("pack", None, None),
    "`Producer`, packed": ("producer", "packed", None),
    "`Producer`, JSON": ("producer", "json", None),
    "`load`, packed": ("load", "packed", None),
    "`load`, JSON": ("load", "json", None),
    "`load` with epoch times, packed": ("load", "packed", "epoch"),
    "`load` with ISO times, JSON": ("load", "json", "iso"),
}


def even_updates(count: int) -> Iterator[Updates]:
    random = np.random.default_rng(1)
    for start in range(0, count, _BLOCK):
        size = min(_BLOCK, count - start)
        source, target = random.integers(NAMES, size=(2, size)).view(np.uint64)
        yield Updates(source, target, random.integers(1, 100, size), np.ones(size, np.int64))


def edge_file(folder: Path, count: int, times: str | None) -> Path:
    """A CSV file with text names. No two rows have the same time."""
    path, first = folder / f"named-{count}-{times}.csv", _FIRST_MILLISECOND
    if not path.exists():
        line = f"acct-{{}},acct-{{}},{{}}{',{}' * bool(times)}\n"
        with path.open("w") as file:
            file.write(f"source,target,weight{',time' * bool(times)}\n")
            for block in even_updates(count):
                moments, first = first + np.arange(len(block)), first + len(block)
                iso = np.datetime_as_string(moments.astype("M8[ms]"), timezone="UTC")
                columns = block.source, block.target, block.weight, iso if times == "iso" else moments
                file.writelines(map(line.format, *(column.tolist() for column in columns)))
    return path


def _cpu_of(code: Path, *work: object) -> float:
    return float(output_of("env", f"PYTHONPATH={code}", sys.executable, "-P", _WORK, *work))


def verifier_cpu(loaded: Preloaded, folder: Path) -> float:
    return time_to_end(loaded, folder).cpu


def prover_cpu(loaded: Preloaded, folder: Path) -> float:
    """Seconds to read the topic into an empty store."""
    with closing(loaded.pipeline(folder)) as run:
        return _cpu_of(ROOT, "prover", run.config, loaded.records)


def writer_cpu(address: str, folder: Path, writer: str, count: int, code: Path = ROOT) -> float:
    """Seconds for one of WRITERS, with the package that lies in `code`."""
    work, format, times = WRITERS[writer]
    file = edge_file(folder, count, times)
    if format is None:
        return _cpu_of(code, work, file)
    with closing(Pipeline(address, folder, input={"format": format}, window={"every": "10s"})) as run:
        run.create_topic(config={"retention.ms": "-1"})
        try:
            return _cpu_of(code, work, file, run.config)
        finally:
            run.admin.delete_topics([run.topic])[run.topic].result()


def _each(seconds: list[float], count: int) -> str:
    return f"{median(seconds) / count * 1e6:.3g} \N{MICRO SIGN}s"


def reading(address: str, folder: Path, count: int, runs: int) -> Iterator[Row]:
    both = map(with_text_names, even_updates(count)), even_updates(count)
    topics = [preload(address, folder, blocks, "json") for blocks in both]
    for role, cpu in ("Verifier", verifier_cpu), ("Prover", prover_cpu):
        turns = [[cpu(topic, folder) for topic in topics] for _ in range(runs)]
        text, integers = map(list, zip(*turns, strict=True))
        measure = f"{role}'s CPU for JSON ingest with text names, beside integer names"
        detail = f"{_each(text, count)} a record; {_each(integers, count)}"
        yield Row(measure, ratios(text, integers), TIMES, detail)


def writing(address: str, folder: Path, count: int, runs: int, release: Path | None) -> Iterator[Row]:
    """Without the folder of a release, the rates themselves. The release is slow, so it runs once."""
    for writer in WRITERS:
        ours = [writer_cpu(address, folder, writer, count) for _ in range(runs)]
        if release:
            theirs = [writer_cpu(address, folder, writer, count, release)] * runs
            measure = f"{writer}: rate on text names, beside the first release"
            detail = f"{_each(ours, count)} of CPU an update; {_each(theirs, count)}"
            yield Row(measure, ratios(theirs, ours), TIMES, detail)
        else:
            rates = [count / each for each in ours]
            yield Row(f"{writer}: text names, for each second of CPU", rates, " updates")


def names(bench: Bench) -> Iterator[Row]:
    yield from reading(bench.address, bench.folder, bench.edges // 10, bench.runs)
    try:
        release = released(RELEASES[0]).folder
    except (AssertionError, CalledProcessError) as error:  # a shallow clone, or no network
        print(f"The release is left out: {error}", file=sys.stderr)
        release = None
    yield from writing(bench.address, bench.folder, bench.edges // 100, bench.runs, release)
