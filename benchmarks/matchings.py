"""Our matching provers beside networkx, on the shared random graph: `python -m benchmarks.matchings`.

Times are CPU seconds, with the kernels compiled and the graph in memory. Ours include the certificate and
its encoding. networkx gets graphs of doubling size, in a child process that is stopped at the limit.
"""

import argparse
import multiprocessing
import time
from multiprocessing.connection import Connection

import networkx as nx

from benchmarks.random_graph import random_updates
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.updates import Shape

SHAPE = Shape(directed=False)


def ours(kind: str, edges: int, seed: int) -> tuple[int, float, str]:
    """The proved value, the time to prove it, and a line of the report."""
    window, verifier = WindowGraph.of(SHAPE, random_updates(edges, seed)), DirectVerifier(SHAPE)
    for block in random_updates(edges, seed):
        verifier.add(block)
    began = time.process_time()
    chunks = list(encode_attempt(window.listings(kind, {}), bytes(16), bytes(8)))
    proved = time.process_time()
    verdict = verifier.judge("graph", Task.of(Question(kind=kind), SHAPE), chunks)
    if verdict.answer is None:
        raise SystemExit(f"rejected: {verdict.reason}")
    line = (
        f"prove {proved - began:.2f} s, check {time.process_time() - proved:.2f} s, "
        f"proof {verdict.proof.bytes / 1e6:.1f} MB"
    )
    return verdict.answer["value"], proved - began, line


def _solve_with_networkx(kind: str, edges: int, seed: int, report: Connection) -> None:
    graph = nx.Graph()
    for block in random_updates(edges, seed):
        for *ends, weight in zip(
            *(c.tolist() for c in (block.source, block.target, block.weight)), strict=True
        ):
            heaviest = max(weight, graph.get_edge_data(*ends, default={"weight": 0})["weight"])
            graph.add_edge(*ends, weight=1 if kind == "max_matching" else heaviest)
    report.send(None)
    began = time.process_time()
    matching = nx.max_weight_matching(graph)
    report.send((sum(graph.edges[pair]["weight"] for pair in matching), time.process_time() - began))


def networkx_within(limit: float, kind: str, edges: int, seed: int) -> tuple[int, float] | None:
    """The value and the time, or None if it takes longer than `limit` by the clock."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.Process(target=_solve_with_networkx, args=(kind, edges, seed, sender))
    child.start()
    sender.close()
    try:
        receiver.recv()
        return receiver.recv() if receiver.poll(limit) else None
    finally:
        child.kill()
        child.join()


def compare(kind: str, size: int, edges: int, limit: float, seed: int) -> None:
    ours(kind, 100, seed)  # compiles the kernels
    _, seconds, line = ours(kind, size, seed)
    print(f"{kind}\n  ours     {size:11,} edges: {line}", flush=True)
    ratio = None
    while finished := networkx_within(limit, kind, edges, seed):
        value, theirs = finished
        proved, same_size, _ = ours(kind, edges, seed)
        if proved != value:
            raise SystemExit(f"on {edges:,} edges networkx finds {value}, and we prove {proved}")
        print(f"  networkx {edges:11,} edges: {theirs:.2f} s (ours {same_size:.3f} s)", flush=True)
        ratio = (
            f"  networkx on {edges:,} edges takes {theirs / seconds:.1f} times as long as ours on {size:,}"
        )
        edges *= 2
    print(f"  networkx {edges:11,} edges: stopped after {limit:g} s")
    if ratio:
        print(ratio)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=1_000_000, help="for our max_matching")
    parser.add_argument("--weighted-edges", type=int, default=100_000, help="for our max_weight_matching")
    parser.add_argument("--networkx-from", type=int, default=2_000, help="edges in networkx's first graph")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each run of networkx")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if min(arguments.edges, arguments.weighted_edges, arguments.networkx_from, arguments.time_limit) <= 0:
        parser.error("sizes and the time limit must be positive")
    for kind, size in (("max_matching", arguments.edges), ("max_weight_matching", arguments.weighted_edges)):
        compare(kind, size, arguments.networkx_from, arguments.time_limit, arguments.seed)


if __name__ == "__main__":
    main()
