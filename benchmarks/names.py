"""What text names cost: the CPU for reading them beside integer names, and for writing beside the release.

Names are drawn evenly from a million, so that no cache flatters. Run alone, it prints CPU for each update.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from benchmarks.ingest_timing import Preloaded, preload, start_verifier
from benchmarks.suite.rows import output_of
from streamverify_kafka.ingest.files import open_graph
from tests.kafka.pipeline import ROOT, Pipeline, eventually

NAMES = 1_000_000
_FIRST_MILLISECOND = 1_700_000_000_000
_WORK = Path(__file__).with_name("names_work.py")
# By label: the function of `names_work`, the format, and how the file gives its times.
WRITERS = {
    "`pack`": ("pack", None, None),
    "`Producer`, packed": ("producer", "packed", None),
    "`Producer`, JSON": ("producer", "json", None),
    "`load`, packed": ("load", "packed", None),
    "`load`, JSON": ("load", "json", None),
    "`load` with epoch times, packed": ("load", "packed", "epoch"),
    "`load` with epoch times, JSON": ("load", "json", "epoch"),
    "`load` with ISO times, packed": ("load", "packed", "iso"),
    "`load` with ISO times, JSON": ("load", "json", "iso"),
}


def edge_file(folder: Path, count: int, prefix: str = "acct-", times: str | None = None) -> Path:
    """The same edges whatever the prefix. Without one, the names are integers."""
    path = folder / f"{prefix}{count}-{times}.csv"
    if not path.exists():
        random = np.random.default_rng(1)
        columns = [*random.integers(NAMES, size=(2, count)), random.integers(1, 100, count)]
        moments = _FIRST_MILLISECOND + np.arange(count)
        if times:
            iso = np.datetime_as_string(moments.astype("M8[ms]"), timezone="UTC")
            columns.append(iso if times == "iso" else moments)
        line = f"{prefix}{{}},{prefix}{{}},{{}}{',{}' * bool(times)}\n"
        with path.open("w") as file:
            file.write(f"source,target,weight{',time' * bool(times)}\n")
            file.writelines(map(line.format, *(column.tolist() for column in columns)))
    return path


def json_topic(address: str, folder: Path, count: int, prefix: str) -> Preloaded:
    blocks = open_graph(edge_file(folder, count, prefix)).blocks()
    return preload(address, folder, (block.updates for block in blocks), "json")


def _cpu_of(code: Path, *work: object) -> float:
    return float(output_of("env", f"PYTHONPATH={code}", sys.executable, "-P", _WORK, *work))


def verifier_cpu(loaded: Preloaded, folder: Path) -> float:
    """Seconds, from having its partitions to asking for a proof about all their records."""
    with closing(loaded.pipeline(folder)) as run, closing(run.consumer()) as requests:
        run.produce([b'{"kind": "components"}'], topic=f"{run.name}.queries")
        requests.subscribe([f"{run.name}.requests"])
        verifier = start_verifier(run)
        process = psutil.Process(verifier.popen.pid)
        eventually(lambda: re.search(r"sketching \S+ from", verifier.log), "the verifier")
        began = sum(process.cpu_times()[:2])
        eventually(
            lambda: (message := requests.poll(0)) is not None and not message.error(), "a request", 600
        )
        return float(sum(process.cpu_times()[:2]) - began)


def prover_cpu(loaded: Preloaded, folder: Path) -> float:
    """Seconds to read the topic into an empty store."""
    with closing(loaded.pipeline(folder)) as run:
        return _cpu_of(ROOT, "prover", run.config, loaded.records)


def writer_cpu(address: str, folder: Path, writer: str, count: int, code: Path = ROOT) -> float:
    """Seconds for one of WRITERS, with the package that lies in `code`."""
    work, format, times = WRITERS[writer]
    file = edge_file(folder, count, times=times)
    if format is None:
        return _cpu_of(code, work, file)
    with closing(Pipeline(address, folder, input={"format": format}, window={"every": "10s"})) as run:
        run.create_topic(config={"retention.ms": "-1"})
        try:
            return _cpu_of(code, work, file, run.config)
        finally:
            run.admin.delete_topics([run.topic])[run.topic].result()


def _lines(given: argparse.Namespace, folder: Path) -> Iterator[str]:
    def each(seconds: float) -> str:
        return f"{seconds / given.updates * 1e6:.2f} us"

    if "ingest" in given.only:
        topics = [json_topic(given.broker, folder, given.updates, prefix) for prefix in ("acct-", "")]
        for measure in verifier_cpu, prover_cpu:
            text, integers = (measure(topic, folder) for topic in topics)
            yield f"{measure.__name__}: text {each(text)}, integers {each(integers)}, {text / integers:.2f}x"
    for writer, (work, *_) in WRITERS.items():
        if work in given.only:
            yield f"{writer}: {each(writer_cpu(given.broker, folder, writer, given.updates, given.code))}"


if __name__ == "__main__":
    parts = ("ingest", "pack", "producer", "load")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.names", description=__doc__)
    parser.add_argument("broker", help="the address of a Kafka broker on which to make topics")
    parser.add_argument("--updates", type=int, default=300_000)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--code", type=Path, default=ROOT, help="the folder with the writers' package")
    with tempfile.TemporaryDirectory() as scratch:
        for text in _lines(parser.parse_args(), Path(scratch)):
            print(text, flush=True)
