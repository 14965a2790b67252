"""One question, `shortest_path`, in each proof mode, on a dense graph and on a sparse one."""

import argparse
import time
from collections import deque
from collections.abc import Iterator

import numpy as np

from benchmarks.short_proofs import distinct_edges
from streamverify_kafka.api.proving import annotate
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.lanes import DEFAULT_VERIFIER_MEMORY
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape, Updates

EDGES = 1_000_000
GRAPHS = {2_000: ("replay", "short", "tradeoff"), 200_000: ("replay", "short")}  # by nodes


def measure(nodes: int, edges: int, mode: str) -> tuple[object, str]:
    """The distance, and the cells of a row."""
    blocks = [
        Updates(each.source, each.target, each.weight % 5 + 1, each.delta)
        for each in distinct_edges(nodes, edges)
    ]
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
    cells = f"{verdict.proof.bytes:,} | {verdict.proof.rounds} | {sketching:.2f} s | {proving:.2f} s"
    return verdict.answer["value"], f"{cells} | {both - proving:.2f} s"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    measure(10, 50, "short")  # loads the compiled kernels
    print("| Nodes | Mode | Proof bytes | Rounds | Sketch | Prove | Check |\n|---|---|---|---|---|---|---|")
    for nodes, modes in GRAPHS.items():
        distances = set()
        for mode in modes:
            distance, cells = measure(nodes, EDGES, mode)
            distances.add(distance)
            print(f"| {nodes:,} | `{mode}` | {cells} |", flush=True)
        if len(distances) != 1:
            raise SystemExit(f"the modes disagree: {distances}")


if __name__ == "__main__":
    main()
