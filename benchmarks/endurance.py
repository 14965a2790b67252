"""The verifier's resident memory on real Kafka, through hostile annotations and through many windows."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import psutil

from benchmarks.suite.rows import memory_of
from tests.broker import LocalKafka
from tests.kafka import hostile
from tests.kafka.pipeline import Pipeline, Process, edge, eventually


@contextmanager
def pipeline(kafka: LocalKafka, **sections: Any) -> Iterator[Pipeline]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Pipeline(kafka.address, Path(folder), **sections)) as run,
    ):
        run.run("init")
        yield run


def megabytes(process: Process) -> float:
    return float(psutil.Process(process.popen.pid).memory_info().rss) / 1e6


def peak_megabytes(process: Process) -> float:
    return memory_of(process.popen.pid) / 1e6


def report(title: str, samples: list[float], verifier: Process) -> None:
    print(f"{title}\n  MB after each tenth: {' '.join(f'{each:.0f}' for each in samples)}")
    print(f"  peak: {peak_megabytes(verifier):.0f} MB", flush=True)


def hostile_annotations(kafka: LocalKafka, total_megabytes: int) -> None:
    edges = [(n, n + 1) for n in range(100_000)]
    with pipeline(kafka, queries=[], window={"every": "1d"}) as run, closing(hostile.Puppet(run)) as puppet:
        run.produce(edge(*each) for each in edges)
        verifier = run.start("verifier")
        endings: Iterator[Callable[[Any], Any]] = cycle(
            [
                lambda request: [hostile.bomb(request)],
                lambda request: hostile.endless_rows(request, 50),
                lambda request: hostile.proof(request, edges[1:]),
                lambda request: [hostile.header(request) + bytes(900_000)],
            ]
        )
        samples: list[float] = []
        while len(samples) < 10:
            judged = len(run.verdicts())
            run.produce([b'{"kind": "components"}'], topic=f"{run.name}.queries")
            request = puppet.next_request("ask")
            puppet.send(hostile.junk(2), partition=judged % 8)
            puppet.send(hostile.fresh_starts(request, next(hostile.endless_rows(request, 1)), 50))
            puppet.send(next(endings)(request))
            if run.verdict(bool, after=judged)["verdict"] != "reject":
                raise SystemExit("a hostile annotation was accepted")
            if puppet.sent >= (len(samples) + 1) * total_megabytes * 1e5:
                samples.append(megabytes(verifier))
        report(
            f"{puppet.sent / 1e6:.0f} MB of hostile annotations, {len(run.verdicts())} rejects",
            samples,
            verifier,
        )


def many_windows(kafka: LocalKafka, windows: int) -> None:
    with pipeline(kafka, window={"every": "1m", "span": "10m"}) as run:
        for minute in range(windows):
            for n in range(20):
                stamp = (25_000_000 + minute) * 60_000
                run.producer.produce(run.topic, edge(minute + n, 7 * n), partition=n % 4, timestamp=stamp)
            run.producer.poll(0)
        run.producer.flush()
        verifier, _ = run.start_both()
        samples = []
        for goal in range(windows // 10, windows + 1, windows // 10):
            eventually(lambda goal=goal: len(run.verdicts()) >= goal, "verdicts", 600)
            samples.append(megabytes(verifier))
        if not all(verdict["verdict"] == "accept" for verdict in run.verdicts()):
            raise SystemExit("an honest proof was rejected")
        report(f"{windows} sliding windows, each with a proof", samples, verifier)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=100)
    parser.add_argument("--windows", type=int, default=5000)
    arguments = parser.parse_args()
    with LocalKafka() as kafka:
        hostile_annotations(kafka, arguments.megabytes)
        many_windows(kafka, arguments.windows)


if __name__ == "__main__":
    main()
