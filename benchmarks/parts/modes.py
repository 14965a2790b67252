"""One question, `shortest_path`, in each proof mode, on a dense graph and on a sparse one."""

import time
from collections import deque
from collections.abc import Iterator
from math import isqrt

import numpy as np

from benchmarks.bench import Bench
from benchmarks.graphs import uniform
from benchmarks.rows import Row
from streamverify_kafka.api.proving import annotate
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.lanes import DEFAULT_VERIFIER_MEMORY
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape


def measure(nodes: int, edges: int, mode: str) -> tuple[object, Row]:
    """The distance, and the row."""
    blocks = list(uniform(nodes, edges))
    shape = Shape(nodes=nodes, verifier_memory=DEFAULT_VERIFIER_MEMORY if mode == "tradeoff" else None)
    task = Task.of(Question(kind="shortest_path", params={"source": 0, "target": 1}, proof=mode), shape)
    verifier, clock, proving = DirectVerifier(shape, mode), [time.perf_counter()], 0.0
    for block in blocks:
        verifier.add(block)
    clock.append(time.perf_counter())
    challenges: deque[list[int]] = verifier.challenges
    chunks = annotate(task, blocks, challenges=challenges)

    def timed_chunks() -> Iterator[bytes]:
        nonlocal proving
        while True:
            began, chunk = time.perf_counter(), next(chunks, None)
            proving += time.perf_counter() - began
            if chunk is None:
                return
            yield chunk

    clock.append(time.perf_counter())
    verdict = verifier.judge("random", task, timed_chunks())
    clock.append(time.perf_counter())
    if verdict.answer is None or verdict.proof.mode != mode:
        raise SystemExit(f"not what was to be measured: {verdict}")
    sketching, _, both = np.diff(clock)
    detail = (
        f"{verdict.proof.rounds} rounds; sketch {sketching:.2f} s, prove {proving:.2f} s, "
        f"check {both - proving:.2f} s"
    )
    return verdict.answer["value"], Row(
        f"`{mode}` proof, {nodes:,} nodes", [verdict.proof.bytes], " B", detail
    )


def modes(bench: Bench) -> Iterator[Row]:
    measure(10, 50, "short")  # loads the compiled kernels
    edges = bench.edges // 10
    dense, sparse = 2 * isqrt(edges), edges // 5
    for nodes, chosen in ((dense, ("replay", "short", "tradeoff")), (sparse, ("replay", "short"))):
        distances = set()
        for mode in chosen:
            distance, row = measure(nodes, edges, mode)
            distances.add(distance)
            yield row
        if len(distances) != 1:
            raise SystemExit(f"the modes disagree: {distances}")
