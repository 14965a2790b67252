"""Peak memory of the real `streamverify verify` process, for shortest paths on files of growing size."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.random_graph import node_count, random_updates
from streamverify_kafka.wire.sketch import SKETCH_BYTES

COMMAND = [sys.executable, "-m", "streamverify_kafka"]

# Linux starts a child's peak at its parent's size, so a bare interpreter of a few MB is the parent.
LAUNCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


def write_graph(path: Path, edges: int, seed: int) -> None:
    with path.open("w") as file:
        file.write("source target weight\n")
        for block in random_updates(edges, seed):
            columns = block.source.tolist(), block.target.tolist(), block.weight.tolist()
            file.writelines(map("{} {} {}\n".format, *columns))


def output_of(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"streamverify ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def measure(edges: int, seed: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        graph, proof = Path(folder, "graph.txt"), Path(folder, "proof")
        write_graph(graph, edges, seed)
        query = [str(graph), "shortest_paths", "--source", "0"]
        output_of([*COMMAND, "prove", *query, "-o", str(proof)])
        verify = [*COMMAND, "verify", *query, "--annotation", str(proof), "--json"]
        began = time.perf_counter()
        verdict, peak = output_of([sys.executable, "-I", "-S", "-c", LAUNCHER, *verify]).splitlines()
        seconds = time.perf_counter() - began
        return (
            f"{edges:12,} {node_count(edges):11,} {json.loads(verdict)['answer']['value']:11,}"
            f" {graph.stat().st_size / 1e6:9.1f} {proof.stat().st_size / 1e6:9.1f}"
            f" {seconds:9.2f} {int(peak) / 1e6:12.1f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if min(arguments.edges) < 1:
        parser.error("--edges must be positive")
    print(f"The sketch has {SKETCH_BYTES} bytes at every size. 1 MB is 10^6 bytes.")
    print("       edges       nodes     reached   file MB  proof MB  verify s  peak RSS MB")
    for edges in arguments.edges:
        print(measure(edges, arguments.seed), flush=True)


if __name__ == "__main__":
    main()
