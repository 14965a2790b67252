"""Short proofs: their size beside a replay's, the verifier's memory and ingest, and triangles beside igraph.

The verifier runs in a process of its own, which never imports a prover, and talks to this one over a pipe.
"""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.suite.rows import memory_of
from streamverify_kafka.ingest.records import encode_packed, record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape, Updates

_BLOCK = 2**15
QUESTIONS: dict[str, dict[str, str | int | bool]] = {
    "components": {},
    "shortest_path": {"source": 0, "target": 1},
}


def distinct_edges(nodes: int, edges: int) -> Iterator[Updates]:
    """Seeded, with no edge twice: each node gets one edge into each of as many equal ranges of targets."""
    random, degree = np.random.default_rng(1), max(edges // nodes, 1)
    width = nodes // degree
    for start in range(0, nodes * degree, _BLOCK):
        number = np.arange(start, min(start + _BLOCK, nodes * degree))
        target = number // nodes * width + random.integers(0, width, len(number))
        weight = random.integers(1, 100, len(number))
        yield Updates((number % nodes).view(np.uint64), target.view(np.uint64), weight, np.ones_like(weight))


def verify(pipe: Connection, question: Question, nodes: int, edges: int) -> None:
    shape, seconds = Shape(nodes=nodes), 0.0
    verifier = DirectVerifier(shape, question.proof)
    reader = record_reader(InputSettings(topics=["edges"], format="packed", weight_decimals=0, nodes=nodes))
    for block in distinct_edges(nodes, edges):
        records, began = encode_packed(block, 0), time.perf_counter()
        verifier.add(reader.read(records).updates)
        seconds += time.perf_counter() - began

    def chunks() -> Iterator[bytes]:
        while chunk := pipe.recv_bytes():
            yield chunk
            pipe.send(list(verifier.challenges))
            verifier.challenges.clear()

    verdict = verifier.judge("random", Task.of(question, shape), chunks())
    peak = memory_of("self")
    if not verdict.accepted or verdict.proof.mode != question.proof or "scipy" in sys.modules:
        raise SystemExit(f"not what was to be measured: {verdict}")
    pipe.send((verdict.proof.bytes, verdict.proof.rounds, peak, verifier.sketch.updates / seconds))


def converse(question: Question, nodes: int, edges: int) -> tuple[Any, ...]:
    from collections import deque

    from streamverify_kafka.api.proving import annotate

    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    process = context.Process(target=verify, args=(theirs, question, nodes, edges))
    process.start()
    theirs.close()
    challenges: deque[list[int]] = deque()
    chunks = annotate(
        Task.of(question, Shape(nodes=nodes)), distinct_edges(nodes, edges), challenges=challenges
    )
    began = time.perf_counter()
    for chunk in chunks:
        pipe.send_bytes(chunk)
        if isinstance(heard := pipe.recv(), list):
            challenges += heard
    pipe.send_bytes(b"")
    measured = pipe.recv()
    process.join()
    return (*measured, time.perf_counter() - began)


def sizes(nodes: int, edges: int) -> None:
    for kind, params in QUESTIONS.items():
        replay = converse(Question(kind=kind, params=params), nodes, edges)
        size, rounds, peak, rate, seconds = converse(
            Question(kind=kind, params=params, proof="short"), nodes, edges
        )
        print(
            f"{kind}, {nodes:,} nodes, {edges:,} edges: {size:,} bytes in {rounds} rounds, "
            f"1/{replay[0] / size:.0f} of the replay's; {seconds:.1f} s against {replay[-1]:.1f} s; "
            f"verifier {peak / 1e6:.0f} MB, ingest {rate / 1e6:.1f} M packed updates a second",
            flush=True,
        )


def triangles(file: Path, runs: int = 5) -> None:
    import igraph

    import streamverify_kafka

    ends = np.loadtxt(file, dtype=np.int64)
    nodes, graph = int(ends.max()) + 1, igraph.Graph(edges=ends)
    ours, theirs = [], []
    for _ in range(runs + 1):  # the first loads the compiled kernels
        began = time.perf_counter()
        verdict = streamverify_kafka.check(ends, "triangles", proof="short", nodes=nodes, directed=False)
        ours.append(time.perf_counter() - began)
        # igraph's quickest way to the count: it lists no triangle.
        began = time.perf_counter()
        degree = np.array(graph.degree())
        count = round(graph.transitivity_undirected() * (degree * (degree - 1) // 2).sum() / 3)
        theirs.append(time.perf_counter() - began)
        if not verdict.answer or (verdict.answer["value"], verdict.proof.mode) != (count, "short"):
            raise SystemExit(f"igraph counts {count}, but the verdict is {verdict}")
    print(
        f"triangles of {file.name}: {verdict.proof.bytes:,} bytes; "
        f"proving and verifying {median(ours[1:]):.3f} s, "
        f"{median(ours[1:]) / median(theirs[1:]):.0f} times igraph's {median(theirs[1:]):.4f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=100_000)
    parser.add_argument("--edges", type=int, nargs="*", default=[1_000_000, 10_000_000])
    parser.add_argument("--triangles", type=Path, metavar="FILE", help="a simple graph, two integers a line")
    arguments = parser.parse_args()
    if arguments.triangles:
        triangles(arguments.triangles)
    for edges in arguments.edges:
        sizes(arguments.nodes, edges)


if __name__ == "__main__":
    main()
