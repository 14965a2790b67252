"""Peak memory of the real `streamverify verify` process, for each kind of query on files of growing size."""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.random_graph import node_count, random_updates
from benchmarks.suite.rows import COMMAND, output_of
from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.ingest.files import FileOptions, open_graph
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.proof_file import write_proof
from streamverify_kafka.wire.sizes import MOST_BYTES
from streamverify_kafka.wire.sketch import SKETCH_BYTES
from streamverify_kafka.wire.updates import Updates

# Linux starts a child's peak at its parent's size, so a bare interpreter of a few MB is the parent.
LAUNCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""

# The kinds whose proof grows as the graph does.
KINDS = (
    *("components", "dag", "bipartite", "bfs", "dfs", "shortest_path", "shortest_paths", "strong_components"),
    *("spanning_forest", "max_flow", "min_cut", "assignment", "max_matching", "max_weight_matching"),
    *("first_edge", "isolated_node", "coloring"),
)
# On the random graph, these would be settled by one short cycle or one obstacle.
ON_TWO_SIDES = {"dag", "bipartite", "assignment"}
ENDS = {"source": "0", "target": "1"}

Instance = Callable[[int, int], Iterator[Updates]]


def two_sided_updates(edges: int, seed: int) -> Iterator[Updates]:
    """The random graph, bent to lead from even nodes to odd ones. Its first edges are a perfect matching."""
    side, done = node_count(edges) // 2, 0
    for block in random_updates(edges, seed):
        row = np.arange(done, done + len(block), dtype=np.uint64)
        source, target = (np.where(row < side, row, end % side) for end in (block.source, block.target))
        yield Updates(2 * source, 2 * target + 1, block.weight, block.delta)
        done += len(block)


def write_graph(path: Path, edges: int, seed: int, instance: Instance = random_updates) -> None:
    with path.open("w") as file:
        file.write("source target weight\n")
        for block in instance(edges, seed):
            columns = block.source.tolist(), block.target.tolist(), block.weight.tolist()
            file.writelines(map("{} {} {}\n".format, *columns))


def measure(window: WindowGraph, graph: Path, kind: str) -> tuple[str, int]:
    """A line of the report, and the verifier's peak in bytes."""
    params = {name: node for name, node in ENDS.items() if name in find_query(kind).params.model_fields}
    proof = graph.with_name("proof")
    began = time.perf_counter()
    with proof.open("wb") as stream:
        write_proof(encode_attempt(window.listings(kind, params), bytes(16), bytes(8)), stream)
    proved = time.perf_counter()
    verify = [*COMMAND, "verify", str(graph), kind, "--annotation", str(proof), "--json"]
    verify += [f"--max-proof-size={MOST_BYTES}", *(f"--{name}={node}" for name, node in params.items())]
    verdict, peak = output_of(sys.executable, "-I", "-S", "-c", LAUNCHER, *verify).splitlines()
    answer = json.loads(verdict)["answer"]
    return (
        f"{kind:20} {answer['edges']:11,} {answer['nodes']:10,} {json.dumps(answer['value']):>14}"
        f" {proof.stat().st_size / 1e6:9.1f} {proved - began:8.2f} {time.perf_counter() - proved:9.2f}"
        f" {int(peak) / 1e6:12.1f}"
    ), int(peak)


def measure_all(chosen: list[str], instance: Instance, edges: int, seed: int) -> Iterator[tuple[str, int]]:
    """These kinds share one file, and one copy of the graph in the prover."""
    if not chosen:
        return
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder, "graph.txt")
        write_graph(graph, edges, seed, instance)
        opened = open_graph(graph, FileOptions())
        window = WindowGraph.of(opened.shape, (block.updates for block in opened.blocks()))
        for kind in chosen:
            line, peak = measure(window, graph, kind)
            print(line, flush=True)
            yield kind, peak


def main() -> None:
    registered = [kind for kind in KINDS if kind in kinds()]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--kinds", nargs="+", choices=registered, default=registered, metavar="KIND")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if min(arguments.edges) < 1:
        parser.error("--edges must be positive")
    print(f"The sketch has {SKETCH_BYTES} bytes at every size. 1 MB is 10^6 bytes.")
    print(f"{'kind':20}       edges      nodes          value  proof MB  prove s  verify s  peak RSS MB")
    peaks: dict[str, list[int]] = {kind: [] for kind in arguments.kinds}
    for edges in arguments.edges:
        for instance, two_sided in ((random_updates, False), (two_sided_updates, True)):
            chosen = [kind for kind in peaks if (kind in ON_TWO_SIDES) == two_sided]
            for kind, peak in measure_all(chosen, instance, edges, arguments.seed):
                peaks[kind].append(peak)
    print("\nPeak RSS in MB, at", " and ".join(f"{edges:,}" for edges in arguments.edges), "updates")
    for kind, measured in peaks.items():
        print(f"{kind:20}", *(f"{peak / 1e6:7.1f}" for peak in measured))


if __name__ == "__main__":
    main()
