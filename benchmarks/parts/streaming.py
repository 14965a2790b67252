"""The verifier and the prover as processes on real Kafka."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from itertools import pairwise
from json import loads
from pathlib import Path
from statistics import median

from benchmarks.bench import Bench
from benchmarks.charts import log_chart
from benchmarks.graphs import power_law, power_law_updates, with_text_names
from benchmarks.ingest_timing import Ingest, Preloaded, preload, time_to_end
from benchmarks.peers import FAUST_APP
from benchmarks.rows import TIMES, Row, memory_of, output_of, ratios
from streamverify_kafka.ingest.records import encode_json
from streamverify_kafka.ingest.settings import Fields
from tests.kafka.pipeline import Pipeline, eventually

PEERS = [sys.executable, "-m", "benchmarks.peers"]
TEN_KINDS = (
    *("components", "dag", "bipartite", "spanning_forest", "strong_components"),
    *("max_matching", "coloring", "first_edge", "isolated_node", "diameter"),
)
_FAUST_STEP = 40_000


def _rate(loaded: Preloaded, seconds: list[float]) -> str:
    return f"{loaded.updates / median(seconds) / 1e6:.3g} M/s"


def _seconds(ingests: list[Ingest]) -> list[float]:
    return [each.seconds for each in ingests]


def _bare(loaded: Preloaded) -> float:
    return float(output_of(*PEERS, "bare_loop", loaded.address, loaded.topic, loaded.records))


def _faust_rates(loaded: Preloaded, folder: Path, runs: int) -> list[float]:
    """Over consecutive stretches of one worker's run, after a first one that warms it up."""
    step = min(_FAUST_STEP, loaded.records // (runs + 2))
    with closing(Pipeline(loaded.address, folder)) as run:
        settings = {"name": run.name, "broker": f"kafka://{loaded.address}", "topic": loaded.topic}
        (run.folder / "app.py").write_text(FAUST_APP.format(**settings, step=step))
        worker = [sys.executable, "-m", "faust", "-A", "app", "worker", "--without-web", "-l", "warn"]
        process = run.spawn(["env", "-C", str(run.folder), *worker], "faust")
        eventually(lambda: process.log.count("REACHED") > runs + 1 or process.popen.poll(), "Faust", 300)
        if process.popen.poll():
            raise SystemExit(f"the Faust worker failed:\n{process.log}")
        moments = list(map(float, re.findall(r"REACHED (\S+)", process.log)))[1 : runs + 2]
        return [step / (end - start) for start, end in pairwise(moments)]


def ingest(bench: Bench) -> Iterator[Row]:
    folder, runs, packed = bench.folder, bench.runs, bench.packed(bench.edges * 10)
    plain = preload(bench.address, folder, power_law_updates(bench.edges // 2), "json")
    queries = [{"name": kind, "kind": kind} for kind in TEN_KINDS]
    _bare(plain)  # warms the broker up
    bare, one, single, double, bare_packed = [], [], [], [], []
    for _ in range(runs):  # in turns, so that a busy moment slows all alike
        bare.append(_bare(plain))
        one.append(time_to_end(plain, folder, queries=queries[:1]).seconds)
        single.append(time_to_end(packed, folder))
        double.append(time_to_end(packed, folder, verifiers=2))
        bare_packed.append(_bare(packed))
    turns = []
    for turn in range(3 * runs):  # the difference is less than the noise, so this takes more runs
        counts = (1, 10) if turn % 2 else (10, 1)
        turns.append(
            {count: time_to_end(packed, folder, queries=queries[:count]).seconds for count in counts}
        )
    ten = [turn[10] for turn in turns]
    faust = _faust_rates(plain, folder, runs)

    detail = f"{_rate(plain, one)}; bare loop {_rate(plain, bare)}"
    yield Row("JSON ingest, beside a bare confluent-kafka loop", ratios(bare, one), TIMES, detail)
    rates, detail = [plain.updates / each for each in one], f"Faust {median(faust):,.0f}/s"
    yield Row("JSON ingest, beside a Faust agent with networkx", ratios(rates, faust), TIMES, detail)
    gains = [each * packed.updates / plain.updates for each in ratios(bare, _seconds(single))]
    detail = _rate(packed, _seconds(single))
    yield Row("Packed ingest, beside the bare loop's JSON records", gains, TIMES, detail)
    cores = [f"{median(each.busy for each in side):.1f}" for side in (double, single)]
    detail = (
        f"{_rate(packed, _seconds(double))}; {cores[0]} cores busy, and {cores[1]} with one; "
        f"the broker alone gives {_rate(packed, bare_packed)}"
    )
    # The second verifier is at work while the first becomes the judge, so here that time counts.
    gains = ratios(*([each.seconds + each.joining for each in side] for side in (single, double)))
    yield Row("Two verifiers on packed records, beside one", gains, TIMES, detail)
    slowing = [turn[10] / turn[1] for turn in turns]
    yield Row("Packed ingest time with ten queries, beside one", slowing, TIMES, _rate(packed, ten))
    yield from _with_text_names(bench)


def _with_text_names(bench: Bench) -> Iterator[Row]:
    folder, runs = bench.folder, bench.runs
    plain, packed = (
        preload(bench.address, folder, map(with_text_names, power_law_updates(bench.edges // 2)), format)
        for format in ("json", "packed")
    )
    _bare(plain)
    turns = [
        (_bare(plain), time_to_end(plain, folder).seconds, time_to_end(packed, folder).seconds)
        for _ in range(runs)
    ]
    bare, one, single = map(list, zip(*turns, strict=True))
    detail = f"{_rate(plain, one)}; bare loop {_rate(plain, bare)}"
    yield Row("JSON ingest with text names, beside the bare loop", ratios(bare, one), TIMES, detail)
    yield Row("Packed ingest with text names, likewise", ratios(bare, single), TIMES, _rate(packed, single))


def memory(bench: Bench) -> Iterator[Row]:
    sizes = bench.edges // 10, bench.edges, bench.edges * 10
    topics = list(map(bench.packed, sizes))
    peaks = [[time_to_end(each, bench.folder).peak / 1e6 for _ in range(bench.runs)] for each in topics]
    held = {
        library: [float(output_of(*PEERS, "holding", library, size)) / 1e6 for size in sizes[:-1]]
        for library in ("igraph", "networkx")
    }
    for place, (size, peak) in enumerate(zip(sizes, peaks, strict=True)):
        detail = "; ".join(
            f"{name} {each[place]:,.0f} MB" for name, each in held.items() if place < len(each)
        )
        yield Row(f"Verifier's peak memory, ingesting {size / 1e6:g} M updates", peak, " MB", detail)
    if chart := bench.chart:
        middle = list(map(median, peaks))
        with log_chart(chart, "Memory of the whole process", ("Updates", ""), ("Memory", "B")) as axes:
            for name, megabytes in {"streamverify verifier": middle, **held}.items():
                axes.plot(sizes[: len(megabytes)], [each * 1e6 for each in megabytes], "o-", label=name)


def end_to_end(bench: Bench) -> Iterator[Row]:
    stream = power_law(bench.edges)
    loaded, edges = preload(bench.address, bench.folder, stream.updates(), "packed"), len(stream.source)
    with closing(loaded.pipeline(bench.folder)) as run:
        verifier, prover = run.start_both()
        run.ask("components")
        run.ask("shortest_paths", "--source", 0)
        run.ask("spanning_forest")
        peaks = memory_of(verifier.popen.pid), memory_of(prover.popen.pid)
    work = f"{stream.label} edges and three proofs"
    yield Row(f"Verifier's peak memory, {work}", [peaks[0] / 1e6], " MB")
    yield Row(f"Prover's peak memory, {work}", [peaks[1] / edges], " B an edge", f"{peaks[1] / 1e6:,.0f} MB")


def latency(bench: Bench) -> Iterator[Row]:
    """Tumbling windows of a second. Each one's edges are produced in its first half."""
    address, folder, windows = bench.address, bench.folder, 5 * bench.runs
    block, delays = next(power_law(10_000).updates()), list[float]()
    records = encode_json(block, 0, Fields())
    with closing(Pipeline(address, folder, window={"span": "1s"})) as run, closing(run.consumer()) as reader:
        run.create_topic()
        run.run("init")
        run.start_both()
        run.produce(records[:1])
        run.verdict(lambda verdict: verdict["verdict"] == "accept")
        reader.subscribe([f"{run.name}.verdicts"])
        for _ in range(windows + 3):
            time.sleep(1.02 - time.time() % 1)
            run.produce(records)
            until = time.time() // 1 + 1.9
            while time.time() < until:
                if (message := reader.poll(0.005)) is not None and not message.error():
                    verdict = loads(message.value())
                    if verdict["window"]["updates"] == len(records) and verdict["proof"]["bytes"]:
                        delays.append(
                            time.time() - datetime.fromisoformat(verdict["window"]["end"]).timestamp()
                        )
    if len(delays) < windows:
        raise SystemExit(f"only {len(delays)} of {windows} windows were proved in time")
    detail = "`components`, until a reader has the verdict; 100 ms of it is `grace`"
    samples = [1000 * each for each in delays[-windows:]]
    yield Row("From window close to verdict, 10,000 edges", samples, " ms", detail)
