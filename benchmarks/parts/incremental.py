"""What a window costs when its proof is a patch: real processes on real Kafka, with text names."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from benchmarks.bench import Bench
from benchmarks.graphs import Drift
from benchmarks.patching import KINDS, Cost, Metered, Verdict, confirm, drifting, query
from benchmarks.rows import TIMES, Row, ratios
from streamverify_kafka.wire.updates import Updates
from tests.kafka.pipeline import now

UPDATES = 1000  # in a window
WINDOWS_A_RUN = 10
LIVE_WINDOWS_A_RUN = 100
MEASURES = {"bytes": "Proof bytes", "checking": "Checking", "proving": "Proving"}
_NO_SNAPSHOTS = {"snapshot_every": "1d"}  # `lateness` has them


def _shown(measure: str, value: float) -> str:
    return f"{value / 1e6:.3g} MB" if measure == "bytes" else f"{value:.3g} s"


def _all(costs: Sequence[Cost], measure: str) -> list[float]:
    return [getattr(cost, measure) for cost in costs]


@dataclass(frozen=True)
class Chain:
    """One query's proofs on one graph."""

    label: str
    size: str
    first: Cost
    windows: list[Cost]
    replay: Cost  # of the last window
    scipy: float  # likewise

    def rows(self) -> Iterator[Row]:
        for measure, title in MEASURES.items():
            ours = _all(self.windows, measure)
            peer, theirs = ("a replay", self.replay.bytes) if measure == "bytes" else ("scipy", self.scipy)
            detail = f"{_shown(measure, median(ours))}; {peer} {_shown(measure, theirs)}"
            if measure == "bytes":
                detail += f"; {sum(_all(self.windows, 'patched'))} of {len(ours)} windows were patches"
            samples = [each / theirs for each in ours]
            yield Row(f"{title}, {self.label}, {self.size}, beside {peer}", samples, TIMES, detail)
        for measure, title in MEASURES.items():
            own, replay = _all([self.first, self.replay], measure)
            what = f"{title} from the empty table, {self.label}, {self.size}, beside a replay"
            yield Row(what, [own / replay], TIMES, f"{_shown(measure, own)}; {_shown(measure, replay)}")

    def growth(self, small: "Chain") -> Iterator[Row]:
        for measure in "checking", "proving":
            before, after = _all(small.windows, measure), _all(self.windows, measure)
            what = f"{MEASURES[measure]}, {self.label}, {self.size} beside {small.size}"
            detail = f"of the medians; of the worst windows, {max(after) / max(before):.3g}{TIMES}"
            yield Row(what, [median(after) / median(before)], TIMES, detail)


def _chains(bench: Bench, edges: int, acyclic: bool, chains: list[Chain]) -> Iterator[Row]:
    """Adds to `chains`. The windows are a history, so each is proved as soon as the last has its verdict."""
    queries = [query(kind) for kind in (["dag"] if acyclic else KINDS)]
    sections = {"window": {"every": "1s"}, "queries": queries, "prover": _NO_SNAPSHOTS}
    with drifting(bench, edges, acyclic, **sections) as (run, drift):
        count, size = WINDOWS_A_RUN * bench.runs, drift.stream.label
        for second in range(1, count + 1):
            run.write(drift.step(UPDATES), bench.long_ago + 1000 * second)
        run.start()
        windows = list(zip(*(run.proved(drift.updates, each["name"]) for each in queries), strict=True))
        if len(windows) != count + 1:
            raise SystemExit(f"{count + 1} windows were written, but {len(windows)} were proved")
        if not acyclic:
            yield from _memory(run, drift)
        replays = run.costs([run.replay(each) for each in queries])
        solved, costs = confirm(drift, windows[-1], bench.runs), zip(*map(run.costs, windows), strict=True)
        for asked, (first, *rest), replay, seconds in zip(queries, costs, replays, solved, strict=True):
            cycles = f" {'without' if acyclic else 'with'} cycles" * (asked["kind"] == "dag")
            chains.append(Chain(f"`{asked['kind']}`{cycles}", size, first, rest, replay, median(seconds)))
            yield from chains[-1].rows()
        if edges < bench.edges:
            yield from _break_even(run, drift, chains[-len(queries) :])


def _memory(run: Metered, drift: Drift) -> Iterator[Row]:
    work = f"three queries, {drift.stream.label}"
    yield Row(f"Verifier's peak memory, {work}", [run.megabytes("verifier")], " MB")
    peak, steady = (run.megabytes("prover", field) * 1e6 / drift.edges for field in ("VmHWM", "VmRSS"))
    yield Row(f"Prover's peak memory, {work}", [peak], " B an edge", f"{steady:,.0f} after the last window")


def _break_even(run: Metered, drift: Drift, chains: Sequence[Chain]) -> Iterator[Row]:
    """Windows double, until each measure has reached a replay's or the prover starts from the empty table."""
    reached: dict[tuple[str, str], int] = {}
    updates = UPDATES
    while len(reached) < len(chains) * len(MEASURES) and updates < drift.edges // 8:
        updates *= 2
        run.write(drift.step(updates), now())  # as a history, which no cut splits
        verdicts = [run.proved(drift.updates, each["name"])[-1] for each in run.run.settings["queries"]]
        for chain, cost in zip(chains, run.costs(verdicts), strict=True):
            for measure in MEASURES:
                if not cost.patched or getattr(cost, measure) >= getattr(chain.replay, measure):
                    reached.setdefault((chain.label, measure), updates)
    for chain in chains:
        sizes = {each: reached.get((chain.label, each)) for each in MEASURES}
        detail = "; ".join(f"{name} {f'{n:,}' if n else f'over {updates:,}'}" for name, n in sizes.items())
        what = f"Least window at which a replay is cheaper in some measure, {chain.label}, {chain.size}"
        least = min(each or 2 * updates for each in sizes.values())
        yield Row(what, [least], " updates", f"doubling from {2 * UPDATES:,}: {detail}")


def _real_stream(bench: Bench, path: Path) -> Iterator[Row]:
    """Messages between students, as parallel edges. Each query is there twice, once in each mode."""
    source, target, seconds = np.loadtxt(path, np.int64, unpack=True)
    ones, hub = np.ones_like(source), int(np.bincount(source).argmax())
    modes = [[query(kind, hub, proof) for kind in KINDS] for proof in ("incremental", "replay")]
    sections = {"window": {"every": "4d"}, "queries": [*modes[0], *modes[1]], "prover": _NO_SNAPSHOTS}
    with closing(Metered(bench, [], **sections)) as run:
        run.write(Updates(source.astype(np.uint64), target.astype(np.uint64), ones, ones), 1000 * seconds)
        run.start()
        proved = [[run.proved(len(source), each["name"]) for each in mode] for mode in modes]
        values = [[[each["answer"]["value"] for each in chain] for chain in mode] for mode in proved]
        if values[0] != values[1]:
            raise SystemExit(f"the two modes disagree on {path.name}")
        costs = [zip(*map(run.costs, zip(*mode, strict=True)), strict=True) for mode in proved]
        for kind, patches, replays in zip(KINDS, *costs, strict=True):
            for measure, title in MEASURES.items():
                ours, theirs = _all(patches[1:], measure), _all(replays[1:], measure)
                totals = f"{_shown(measure, sum(ours))}; {_shown(measure, sum(theirs))}"
                what = f"{title}, `{kind}`, {path.name.split('.')[0]}, beside a replay"
                yield Row(what, ratios(ours, theirs), TIMES, f"{len(ours)} windows of four days: {totals}")


def incremental(bench: Bench) -> Iterator[Row]:
    small, large = list[Chain](), list[Chain]()
    for edges, chains in (bench.edges // 10, small), (bench.edges, large):
        for acyclic in False, True:
            yield from _chains(bench, edges, acyclic, chains)
    for before, after in zip(small, large, strict=True):
        yield from after.growth(before)
    if datasets := os.environ.get("STREAMVERIFY_DATASETS"):
        yield from _real_stream(bench, Path(datasets, "graphs/CollegeMsg.txt.gz"))


def _late(verdict: Verdict) -> float:
    issued, end = map(datetime.fromisoformat, (verdict["issued"], verdict["window"]["end"]))
    return (issued - end).total_seconds()


def _listed(values: Sequence[float], digits: int = 0) -> str:
    return ", ".join(f"{each:.{digits}f}" for each in values)


def lateness(bench: Bench) -> Iterator[Row]:
    """Three queries in live windows of two seconds. The prover writes its snapshots as it does by default."""
    queries, count = [query(kind) for kind in KINDS], LIVE_WINDOWS_A_RUN * bench.runs
    with drifting(bench, bench.edges, False, window={"every": "2s"}, queries=queries) as (run, drift):
        run.start()
        for each in queries:
            run.proved(drift.updates, each["name"])
        processes = {side: psutil.Process(process.popen.pid) for side, process in run.sides.items()}
        began = (now() // 2000 + 1) * 2000
        memory: dict[str, list[float]] = {side: [] for side in processes}
        for process in processes.values():
            process.cpu_percent()
        for number in range(count):
            step = drift.step(UPDATES)
            time.sleep(max(began + 2000 * number + 500 - now(), 0) / 1000)
            run.write(step, now())
            for side in memory if (number + 1) % (count // 10) == 0 else ():
                memory[side].append(run.megabytes(side, "VmRSS"))
        busy = {side: process.cpu_percent() for side, process in processes.items()}
        chains = [run.proved(drift.updates, each["name"])[1:] for each in queries]
        peaks = {side: run.megabytes(side) for side in processes}
    confirm(drift, [chain[-1] for chain in chains], 1)

    late = [max(map(_late, window)) for window in zip(*chains, strict=True)]
    tenths = np.array_split(late, 10)
    whole = sum(not verdict["proof"]["base"] for chain in chains for verdict in chain)
    middle, worst = _listed([median(each) for each in tenths], 2), _listed([max(each) for each in tenths], 2)
    detail = f"median in each tenth: {middle}; worst: {worst}; {whole} proofs began from the empty table"
    work = f"{len(late)} windows of 2 s, {drift.stream.label}"
    yield Row(f"From a window's end to the last of three verdicts, {work}", late, " s", detail)
    for side, samples in memory.items():
        detail = f"MB after each tenth: {_listed(samples)}; {busy[side]:.0f}% of a core"
        yield Row(f"{side.capitalize()}'s peak memory, {work}", [peaks[side]], " MB", detail)
