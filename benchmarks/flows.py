"""Checking a maximum flow from its encoded chunks, beside solving the same network with OR-Tools."""

import argparse
import time
from collections.abc import Iterator
from statistics import median

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from benchmarks.random_graph import node_count, random_updates
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape, Updates

SHAPE = Shape()
AMPLE = 10_000  # far more than a node can pass on, so the least cut lies inside the random graph
SKETCH, CHECK = "sketch the updates", "decode and check the proof"
BUILD, SOLVE = "OR-Tools: add the arcs", "OR-Tools: solve"


def network(edges: int, joined: int, seed: int) -> Iterator[Updates]:
    """The random graph. Two further nodes are a source and a sink, each joined to `joined` of its nodes."""
    inner = edges - 2 * joined
    nodes = node_count(inner)
    yield from random_updates(inner, seed)
    fed, drained = np.random.default_rng([seed, 1]).choice(nodes, (2, joined), False).astype(np.uint64)
    source, sink = (np.full(joined, node, np.uint64) for node in (nodes, nodes + 1))
    for start, end in ((source, fed), (drained, sink)):
        yield Updates(start, end, np.full(joined, AMPLE), np.ones(joined, np.int64))


def measure(edges: int, joined: int, runs: int, seed: int) -> None:
    blocks = list(network(edges, joined, seed))
    source, sink = int(blocks[-2].source[0]), int(blocks[-1].target[0])
    question = Question(kind="max_flow", params={"source": str(source), "target": str(sink)})
    listings = WindowGraph.of(SHAPE, blocks).listings(question.kind, question.params)
    chunks = list(encode_attempt(listings, bytes(16), bytes(8)))
    # OR-Tools gets its own types for free, and its arcs already in order of their tails.
    tail = np.concatenate([block.source for block in blocks]).astype(np.int32)
    order = np.argsort(tail, kind="stable")
    head = np.concatenate([block.target for block in blocks]).astype(np.int32)
    arcs = tail[order], head[order], np.concatenate([block.weight for block in blocks])[order]

    seconds: dict[str, list[float]] = {step: [] for step in (SKETCH, CHECK, BUILD, SOLVE)}
    for _ in range(runs):  # in turns, so that a busy moment slows all alike
        clock = [time.perf_counter()]
        verifier = DirectVerifier(SHAPE)
        for block in blocks:
            verifier.add(block)
        clock.append(time.perf_counter())
        verdict = verifier.judge("random", Task.of(question, SHAPE), chunks)
        clock.append(time.perf_counter())
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(*arcs)
        clock.append(time.perf_counter())
        status = solver.solve(source, sink)
        clock.append(time.perf_counter())
        if verdict.answer is None:
            raise SystemExit(f"the proof was rejected: {verdict.reason}")
        value, carrying = verdict.answer["value"], verdict.answer["table"]["rows"]
        if status != solver.OPTIMAL or solver.optimal_flow() != value:
            raise SystemExit(f"proved {value}; OR-Tools: {status}, {solver.optimal_flow()}")
        del solver
        for times, taken in zip(seconds.values(), np.diff(clock), strict=True):
            times.append(taken)

    print(f"{sink + 1:,} nodes, {edges:,} edges, seed {seed}: uniformly random, with capacities from 1 to 99")
    print(f"a source and a sink are each joined to {joined:,} other nodes, with capacity {AMPLE:,}")
    print(f"the flow is {value:,}, on {carrying:,} edges")
    print(f"median and range of {runs} runs")
    for step, times in seconds.items():
        print(f"{step:28}{median(times):8.3f} s  ({min(times):.3f} to {max(times):.3f})")
    print(f"{'checking / solving':28}{median(seconds[CHECK]) / median(seconds[SOLVE]):8.3f}")
    print(f"{'proof bytes an edge':28}{sum(map(len, chunks)) / edges:8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument(
        "--joined", type=int, help="nodes joined to each of source and sink; default: a tenth"
    )
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    edges = arguments.edges
    joined = node_count(edges) // 10 if arguments.joined is None else arguments.joined
    if edges < 100 or arguments.runs < 1 or arguments.seed < 0:
        parser.error("--edges must be at least 100, --runs at least 1, and --seed at least 0")
    if not 1 <= joined <= node_count(edges - 2 * joined) // 2:
        parser.error("--joined must be from 1 to half of the nodes, of which there is one for ten edges")
    measure(edges, joined, arguments.runs, arguments.seed)


if __name__ == "__main__":
    main()
