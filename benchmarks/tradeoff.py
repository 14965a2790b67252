"""Proof size against verifier state, for `matvec` on a dense matrix at five settings of verifier_memory."""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks.charts import log_chart
from streamverify_kafka import Matrices, read_table
from streamverify_kafka.api.in_process import prove, verify
from streamverify_kafka.api.questions import shape_of
from streamverify_kafka.ingest.python.edges import blocks
from streamverify_kafka.verifier.direct import DirectVerifier

SETTINGS = (1_000, 3_000, 8_000, 24_000, 64_000)
ENTRY_BYTES = 8


def measure(arrays: Matrices, expected: dict[str, int], memory: int | None) -> tuple[int, int, float, float]:
    """The bytes of the sketch and of the proof, and the seconds to prove and to sketch and check."""
    mode = "tradeoff" if memory else "replay"
    began = time.perf_counter()
    proof = prove(arrays, "matvec", proof=mode, verifier_memory=memory, weight_decimals=0)
    proved = time.perf_counter()
    verdict = verify(
        arrays, "matvec", annotation=proof, proof=mode, verifier_memory=memory, weight_decimals=0
    )
    verified = time.perf_counter()
    if verdict.proof.mode != mode or {row[0]: row[1] for row in read_table(verdict, proof)} != expected:
        raise SystemExit(f"the verdict is not numpy's product, proved by {mode}: {verdict.reason}")
    verifier = DirectVerifier(shape_of(matrix=True, verifier_memory=memory, weight_decimals=0))
    verifier.add(next(blocks(arrays, verifier.shape)).updates)  # its size is fixed from then on
    return len(verifier.sketch.pack()), len(proof), proved - began, verified - proved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=2000, help="rows, and columns")
    parser.add_argument("--chart", type=Path, help="an SVG file to draw in")
    arguments = parser.parse_args()
    size, random = arguments.size, np.random.default_rng(1)
    a, x = random.integers(-(2**31), 2**31, (size, size)), random.integers(-1000, 1000, size)
    expected = {str(row): value for row, value in enumerate((a @ x).tolist()) if value}
    whole = size * size * ENTRY_BYTES
    print(f"The matrix has {size:,} x {size:,} entries, or {whole:,} bytes at {ENTRY_BYTES} each.\n")
    print("| `verifier_memory` | State | Proof | Their product | Of the matrix | Prove | Sketch and check |")
    print("|---|---|---|---|---|---|---|")
    results = []
    for memory in (*SETTINGS, None):
        results.append(measure(Matrices(A=a, x=x), expected, memory))
        state, proof, proving, checking = results[-1]
        print(
            f"| {f'{memory // 1000}kB' if memory else 'a replay'} | {state:,} B | {proof:,} B "
            f"| {state * proof / 1e9:.1f} GB·B | {state / whole:.3%}, {proof / whole:.1%} "
            f"| {proving:.1f} s | {checking:.1f} s |",
            flush=True,
        )
    *traded, replay = results
    products = [state * proof for state, proof, *_ in traded]
    print(f"\nThe largest product is {max(products) / min(products):.2f} times the least.")
    if arguments.chart:
        title = f"matvec on a dense {size:,} by {size:,} matrix"
        with log_chart(arguments.chart, title, ("Verifier state", "B"), ("Proof", "B")) as axes:
            axes.plot([each[0] for each in traded], [each[1] for each in traded], "o-", label="tradeoff")
            axes.plot(*replay[:2], "s", label="replay")
            axes.axhline(whole / 20, color="grey", linestyle="--", label="5% of the matrix")


if __name__ == "__main__":
    main()
