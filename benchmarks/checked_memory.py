"""What a step of checked memory costs: `python -m benchmarks.checked_memory [EDGES ...]`.

`find_subgraph` looks for a triangle in a random bipartite graph, so its search runs to the end.
"""

import sys
import time
import tracemalloc

import numpy as np

from streamverify_kafka.checks.modes.memory.history import RUN
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape, Updates


def measure(edges: int) -> None:
    shape, question = Shape(directed=False), Question(kind="find_subgraph", params={"pattern": "a-b,b-c,c-a"})
    left, right = 2 * np.random.default_rng(0).integers(edges // 4, size=(2, edges), dtype=np.uint64)
    updates = Updates(left, right + 1, np.ones(edges, np.int64), np.ones(edges, np.int64))
    verifier, task = DirectVerifier(shape), Task.of(question, shape)
    verifier.add(updates)

    began = time.process_time()
    listings = list(WindowGraph.of(shape, [updates]).listings(question.kind, question.params))
    chunks = list(encode_attempt(listings, bytes(16), bytes(8)))
    proved = time.process_time()
    verdict = verifier.judge("graph", task, chunks)
    checked = time.process_time()
    if not verdict.accepted:
        raise SystemExit(f"rejected: {verdict.reason}")
    tracemalloc.start()
    verifier.judge("graph", task, chunks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    (steps,) = (int(listing.columns["steps"][:][0]) for listing in listings if listing.table is RUN)
    print(
        f"{edges:,} edges, {steps:,} steps: prove {proved - began:.1f} s, check {checked - proved:.1f} s, "
        f"{verdict.proof.bytes / steps:.1f} bytes a step, the check's peak {peak / 1e6:.1f} MB"
    )


if __name__ == "__main__":
    for size in sys.argv[1:] or ["40000", "120000"]:
        measure(int(size))
