"""Checking a shortest-paths proof from its encoded chunks, beside solving the problem with scipy."""

import argparse
import time
from collections.abc import Callable
from statistics import median

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.random_graph import EDGES_PER_NODE, node_count, random_updates
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape

SHAPE = Shape()
QUESTION = Question(kind="shortest_paths", params={"source": "0"})


def measure(edges: int, runs: int, seed: int) -> None:
    nodes, blocks = node_count(edges), list(random_updates(edges, seed))
    listings = WindowGraph.of(SHAPE, blocks).listings(QUESTION.kind, QUESTION.params)
    chunks = list(encode_attempt(listings, bytes(16), bytes(8)))
    task = Task.of(QUESTION, SHAPE)
    # scipy gets its own types for free. It adds up the few parallel edges, which saves it a step.
    source = np.concatenate([block.source for block in blocks]).astype(np.int32)
    target = np.concatenate([block.target for block in blocks]).astype(np.int32)
    weight = np.concatenate([block.weight for block in blocks]).astype(np.float64)
    verifier = DirectVerifier(SHAPE)
    reached: set[int] = set()

    def sketch() -> None:
        nonlocal verifier
        verifier = DirectVerifier(SHAPE)
        for block in blocks:
            verifier.add(block)

    def check() -> None:
        verdict = verifier.judge("random", task, chunks)
        if verdict.answer is None:
            raise SystemExit(f"the proof was rejected: {verdict.reason}")
        reached.add(verdict.answer["value"])

    def solve() -> None:
        distances = dijkstra(csr_array((weight, (source, target)), shape=(nodes, nodes)), indices=0)
        reached.add(int(np.isfinite(distances).sum()))

    steps: dict[str, Callable[[], None]] = {
        "sketch the updates": sketch,
        "decode and check the proof": check,
        "scipy: build and solve": solve,
    }
    seconds: dict[Callable[[], None], list[float]] = {step: [] for step in steps.values()}
    for _ in range(runs):  # in turns, so that a busy moment slows all three alike
        for step, times in seconds.items():
            began = time.perf_counter()
            step()
            times.append(time.perf_counter() - began)
    if len(reached) != 1:
        raise SystemExit(f"the verdict and scipy disagree about the nodes reached: {sorted(reached)}")

    print(f"{nodes:,} nodes, {edges:,} edges, {reached.pop():,} reached; median and range of {runs} runs")
    for label, step in steps.items():
        times = seconds[step]
        print(f"{label:28}{median(times):8.3f} s  ({min(times):.3f} to {max(times):.3f})")
    print(f"{'checking / solving':28}{median(seconds[check]) / median(seconds[solve]):8.2f}")
    print(f"{'proof bytes an edge':28}{sum(map(len, chunks)) / edges:8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000, help=f"there are {EDGES_PER_NODE} to a node")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if min(arguments.edges, arguments.runs) < 1:
        parser.error("--edges and --runs must be positive")
    measure(arguments.edges, arguments.runs, arguments.seed)


if __name__ == "__main__":
    main()
