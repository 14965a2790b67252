"""A pipeline with incremental proofs on a large graph with text names, and what each of its proofs costs."""

import re
import secrets
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.bench import Bench
from benchmarks.graphs import Drift, with_text_names
from benchmarks.parts.solving import Peers
from benchmarks.rows import memory_of, timed
from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.loading import EdgeWriter
from streamverify_kafka.wire.updates import Updates
from tests.kafka.pipeline import Pipeline, Process, eventually

KINDS = ("components", "shortest_paths", "dag")
HUB = 0  # of the seeded graphs
PATIENCE = 3600

Verdict = dict[str, Any]


@dataclass(frozen=True)
class Cost:
    """Of one proof. Times are CPU seconds of the real process."""

    bytes: int
    checking: float
    proving: float
    patched: bool


def query(kind: str, source: int = HUB, proof: str = "incremental") -> dict[str, Any]:
    params = {"source": f"acct-{source}"} if kind == "shortest_paths" else {}
    return {"name": f"{kind}-{proof}", "kind": kind, "proof": proof, **params}


class Metered:
    """Reads the `loaded` topics, and one of its own that `write` adds to."""

    def __init__(self, bench: Bench, loaded: Sequence[str], **sections: Any) -> None:
        topic = f"changes-{secrets.token_hex(5)}"
        source = {"topics": [topic, *loaded], "format": "packed", "weight_decimals": 0}
        source |= sections.pop("input", {})
        sections["window"] |= {"timeout": f"{PATIENCE}s"}
        patient = {"session.timeout.ms": 45_000}
        self.run = Pipeline(bench.address, bench.folder, input=source, kafka=patient, **sections)
        self.run.create_topic(1, {"retention.ms": "-1"}, topic)
        self.run.run("init")
        self._writer = EdgeWriter(Cluster(load_config(self.run.config)))
        self.sides: dict[str, Process] = {}

    def start(self) -> None:
        run = self.run
        for side, key in ("verifier", ["--key-file", run.key_file]), ("prover", []):
            command = [sys.executable, "-m", "benchmarks.metered", side, "-c", run.config, *key]
            self.sides[side] = run.spawn(list(map(str, command)), side)

    def write(self, updates: Updates, times: Any, keys: Sequence[bytes] | None = None) -> None:
        """`times` is one timestamp for all, or one for each."""
        self._writer.write(with_text_names(updates), 0, np.broadcast_to(times, len(updates)), keys)
        self._writer.flush()

    def proved(self, updates: int, name: str) -> list[Verdict]:
        """The query's verdicts that have a proof of their own, once one has counted so many updates."""

        def so_far() -> list[Verdict]:
            verdicts = self.run.verdicts(name)
            if reasons := [each["reason"] for each in verdicts if each["reason"]]:
                raise SystemExit(f"an honest proof was rejected: {reasons[0]}\n{self.run.logs()}")
            return verdicts if verdicts and verdicts[-1]["window"]["updates"] == updates else []

        return [each for each in eventually(so_far, name, PATIENCE) if not each["proof"]["repeats"]]

    def replay(self, asked: dict[str, Any]) -> Verdict:
        """Of the graph so far."""
        source = ["--source", asked["source"]] if "source" in asked else []
        return dict(self.run.ask(asked["kind"], *source))

    def costs(self, verdicts: Sequence[Verdict]) -> list[Cost]:
        """Of one window's queries. Each bears the whole cost of updating the graph, as if it were alone."""
        requests = [each["proof"]["location"]["request"] for each in verdicts]
        eventually(lambda: all(each in self.seconds("prover")[0] for each in requests), "the prover's log")
        (checking, _), (proving, shared) = self.seconds("verifier"), self.seconds("prover")
        common = sum(shared[request] for request in requests)
        return [
            Cost(
                verdict["proof"]["bytes"],
                checking[request],
                proving[request] - shared[request] + common,
                bool(verdict["proof"]["base"]),
            )
            for verdict, request in zip(verdicts, requests, strict=True)
        ]

    def seconds(self, side: str) -> tuple[dict[str, float], dict[str, float]]:
        whole: dict[str, Any] = Counter()
        shared: dict[str, Any] = Counter()
        for request, *seconds in re.findall(r"CPU (\w+) ([\d.e-]+) ([\d.e-]+)\n", self.sides[side].log):
            whole[request] += float(seconds[0])
            shared[request] += float(seconds[1])
        return whole, shared

    def megabytes(self, side: str, field: str = "VmHWM") -> float:
        return memory_of(self.sides[side].popen.pid, field) / 1e6

    def close(self) -> None:
        self._writer.close()
        self.run.close()


@contextmanager
def drifting(bench: Bench, edges: int, acyclic: bool, **sections: Any) -> Iterator[tuple[Metered, Drift]]:
    """The graph is loaded once for all pipelines, and each has its own changes to it."""
    drift, topic = bench.named(edges, acyclic)
    with closing(Metered(bench, [topic], **sections)) as metered:
        yield metered, replace(drift)


def confirm(drift: Drift, verdicts: Sequence[Verdict], runs: int) -> list[list[float]]:
    """That scipy agrees with each verdict on the present graph. Returns its CPU seconds for each."""
    peers, seconds = Peers(drift.stream), []
    peers.source = HUB
    for verdict in verdicts:
        solved = [timed(peers.of(verdict["kind"])["scipy"], time.process_time) for _ in range(runs)]
        if solved[0][1] != verdict["answer"]["value"]:
            raise SystemExit(f"scipy finds {solved[0][1]}, but the verdict is {verdict}")
        seconds.append([each for each, _ in solved])
    return seconds
