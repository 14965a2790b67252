"""The verifier's resident memory on real Kafka, through hostile annotations and through many windows."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import cycle
from typing import Any

from benchmarks.bench import Bench
from benchmarks.rows import Row, memory_of
from tests.kafka import hostile
from tests.kafka.pipeline import Pipeline, Process, edge, eventually


@contextmanager
def pipeline(bench: Bench, **sections: Any) -> Iterator[Pipeline]:
    with closing(Pipeline(bench.address, bench.folder, **sections)) as run:
        run.run("init")
        yield run


def megabytes(process: Process) -> float:
    return memory_of(process.popen.pid, "VmRSS") / 1e6


def report(work: str, samples: list[float], verifier: Process) -> Row:
    detail = f"MB after each tenth: {', '.join(f'{each:.0f}' for each in samples)}"
    return Row(f"Verifier's peak memory, {work}", [memory_of(verifier.popen.pid) / 1e6], " MB", detail)


def hostile_annotations(bench: Bench, total_bytes: int) -> Row:
    edges = [(n, n + 1) for n in range(100_000)]
    with pipeline(bench, queries=[], window={"every": "1d"}) as run, closing(hostile.Puppet(run)) as puppet:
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
            if puppet.sent >= (len(samples) + 1) * total_bytes / 10:
                samples.append(megabytes(verifier))
        return report(
            f"{puppet.sent / 1e6:.0f} MB of hostile annotations, {len(run.verdicts())} rejects",
            samples,
            verifier,
        )


def many_windows(bench: Bench, windows: int) -> Row:
    with pipeline(bench, window={"every": "1m", "span": "10m"}) as run:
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
        return report(f"{windows:,} sliding windows, each with a proof", samples, verifier)


def endurance(bench: Bench) -> Iterator[Row]:
    yield hostile_annotations(bench, 10 * bench.edges)
    yield many_windows(bench, bench.edges // 2000)
