"""Checking and proving in process, beside the solvers that a user would otherwise run."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

import igraph
import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from scipy.sparse import csgraph, csr_array

from benchmarks.bench import Bench
from benchmarks.graphs import Stream, power_law, real
from benchmarks.rows import TIMES, Row, ratios, timed
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape

SHAPE = Shape()
KINDS = ("components", "shortest_paths", "spanning_forest", "max_flow")


class Peers:
    """They get the present edges for free, in their own types. Each builds its graph and gives the value."""

    def __init__(self, stream: Stream) -> None:
        source, target, self._capacity = stream.present()
        self._ends = source.astype(np.int32), target.astype(np.int32)
        self._pairs, self._weight = np.stack([source, target], axis=1), self._capacity.astype(np.float64)
        self._nodes = int(self._pairs.max()) + 1
        self._unused = self._nodes - int(np.count_nonzero(np.bincount(self._pairs.ravel())))
        self.source = int(np.bincount(source).argmax())
        self.target = int(np.bincount(target[target != self.source]).argmax())

    def of(self, kind: str) -> dict[str, Callable[[], int]]:
        if kind == "max_flow":
            return {"OR-Tools": self._or_tools}
        return {"scipy": partial(self._scipy, kind), "igraph": partial(self._igraph, kind)}

    def _scipy(self, kind: str) -> int:
        matrix = csr_array((self._weight, self._ends), shape=(self._nodes, self._nodes))
        if kind == "components":
            return int(csgraph.connected_components(matrix, connection="weak")[0]) - self._unused
        if kind == "dag":  # of a graph without loops
            return bool(csgraph.connected_components(matrix, connection="strong")[0] == self._nodes)
        if kind == "shortest_paths":
            return int(np.isfinite(csgraph.dijkstra(matrix, indices=self.source)).sum())
        return int(csgraph.minimum_spanning_tree(matrix, overwrite=True).sum())

    def _igraph(self, kind: str) -> int:
        graph = igraph.Graph(self._nodes, self._pairs, directed=kind == "shortest_paths")
        if kind == "components":
            return len(graph.connected_components()) - self._unused
        if kind == "shortest_paths":
            return int(np.isfinite(graph.distances(self.source, weights=self._weight)).sum())
        return int(self._weight[graph.spanning_tree(self._weight, return_tree=False)].sum())

    def _or_tools(self) -> int:
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(*self._ends, self._capacity)
        solver.solve(self.source, self.target)
        return int(solver.optimal_flow())


class Contest:
    """`seconds` has each step's times, by kind and "check", "prove" or "solve", or just by "merge"."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.peers, self.verifier = stream, Peers(stream), DirectVerifier(SHAPE)
        self.seconds: dict[tuple[str, ...], list[float]] = {}
        self.faster: dict[str, str] = {}
        self.proof_bytes: dict[str, int] = {}
        self._timed(("sketch",), self._sketch)
        self._window = self._timed(("merge",), lambda: WindowGraph.of(SHAPE, stream.updates()))

    def _sketch(self) -> None:
        for block in self.stream.updates():
            self.verifier.add(block)

    def _timed(self, step: tuple[str, ...], work: Callable[[], Any]) -> Any:
        seconds, result = timed(work)
        self.seconds.setdefault(step, []).append(seconds)
        return result

    def run(self, kind: str, runs: int) -> None:
        ends = {"source": str(self.peers.source), "target": str(self.peers.target)}
        params: dict[str, Any] = {"shortest_paths": {"source": ends["source"]}, "max_flow": ends}.get(
            kind, {}
        )
        task, peers = Task.of(Question(kind=kind, params=params), SHAPE), self.peers.of(kind)
        faster = self.faster[kind] = min(peers, key=lambda name: len(peers) == 1 or timed(peers[name])[0])
        for _ in range(runs):
            window = WindowGraph(SHAPE, self._window.tally, self._window.book)  # with nothing worked out yet
            proving = partial(list[bytes], encode_attempt(window.listings(kind, params), bytes(16), bytes(8)))
            chunks = self._timed((kind, "prove"), proving)
            verdict = self._timed((kind, "check"), partial(self.verifier.judge, "graph", task, chunks))
            expected = self._timed((kind, "solve"), peers[faster])
            if (verdict.answer or {}).get("value") != expected:
                raise SystemExit(f"{kind}: {faster} finds {expected}, but the verdict is {verdict}")
            self.proof_bytes[kind] = sum(map(len, chunks))

    def row(self, step: str, kind: str) -> Row:
        ours, theirs = self.seconds[kind, step], self.seconds[kind, "solve"]
        detail = f"{median(ours):.3g} s; {self.faster[kind]} {median(theirs):.3g} s"
        measure = f"{'Checking' if step == 'check' else 'Proving'} `{kind}`, {self.stream.label}"
        return Row(measure, ratios(ours, theirs), TIMES, detail)

    def total(self, *steps: str) -> float:
        return sum(median(times) for step, times in self.seconds.items() if step[-1] in steps)


def contest(stream: Stream, runs: int) -> Contest:
    result = Contest(stream)
    for kind in KINDS:
        result.run(kind, runs)
    return result


def solving(bench: Bench) -> Iterator[Row]:
    contest(power_law(10_000), 1)  # loads and compiles everything
    small, large = (contest(power_law(size), bench.runs) for size in (bench.edges // 10, bench.edges))
    yield from rows(large)
    yield from growth(small, large)
    del small, large
    if bench.real:
        yield from rows(contest(real(bench.real), bench.runs))


def rows(result: Contest) -> Iterator[Row]:
    yield from (result.row(step, kind) for step in ("check", "prove") for kind in KINDS)
    label, edges = result.stream.label, len(result.stream.present()[0])
    size = result.proof_bytes["shortest_paths"]
    yield Row(f"Proof of `shortest_paths`, {label}", [size / edges], " B an edge", f"{size:,} B")


def growth(small: Contest, large: Contest) -> Iterator[Row]:
    span = f"{small.stream.label} to {large.stream.label}"
    for side, steps in {
        "verifier's time (sketch, four checks)": ("sketch", "check"),
        "prover's time (merge, four proofs)": ("merge", "prove"),
    }.items():
        before, after = small.total(*steps), large.total(*steps)
        detail = f"{before:.3g} s to {after:.3g} s, of which the {steps[0]} is {large.total(steps[0]):.2g} s"
        yield Row(f"Growth of the {side}, {span}", [after / before], TIMES, detail)
    yield Row(f"Growth of the solvers' time, {span}", [large.total("solve") / small.total("solve")], TIMES)
