"""Whole processes on files."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.bench import Bench
from benchmarks.graphs import power_law
from benchmarks.rows import COMMAND, TIMES, Row, output_of, ratios, timed

LOAD_AND_SOLVE = """
import sys, numpy
from scipy.sparse import csgraph, csr_array
source, target, weight = numpy.loadtxt(sys.argv[1], numpy.int32, unpack=True)
nodes = max(source.max(), target.max()) + 1
matrix = csr_array((weight.astype(float), (source, target)), shape=(nodes, nodes))
print(numpy.isfinite(csgraph.dijkstra(matrix, indices=0)).sum())
"""


def commands(bench: Bench) -> Iterator[Row]:
    yield from verify_file(bench.folder, bench.edges // 2, bench.runs)
    yield from start_up(bench.folder, bench.runs)


def verify_file(folder: Path, edges: int, runs: int) -> Iterator[Row]:
    stream, graph, proof = power_law(edges), folder / "graph.txt", folder / "proof"
    with graph.open("w") as file:
        columns = stream.source.tolist(), stream.target.tolist(), stream.weight.tolist()
        file.writelines(map("{} {} {}\n".format, *columns))
    question = [graph, "shortest_paths", "--source", 0]
    output_of(*COMMAND, "prove", *question, "-o", proof)
    ours, theirs = [], []
    for _ in range(runs):
        seconds, verdict = timed(
            lambda: output_of(*COMMAND, "verify", *question, "--annotation", proof, "--json")
        )
        ours.append(seconds)
        seconds, reached = timed(lambda: output_of(sys.executable, "-c", LOAD_AND_SOLVE, graph))
        theirs.append(seconds)
        if json.loads(verdict)["answer"]["value"] != int(reached):
            raise SystemExit(f"scipy reaches {reached} nodes, but the verdict is {verdict}")
    measure = f"`verify shortest_paths` on a text file of {stream.label} edges, the whole process"
    detail = f"{median(ours):.3g} s; `numpy.loadtxt` and scipy {median(theirs):.3g} s"
    yield Row(measure, ratios(ours, theirs), TIMES, detail)


def start_up(folder: Path, runs: int) -> Iterator[Row]:
    tiny = folder / "tiny.txt"
    tiny.write_text("1 2\n2 3\n4 5\n")
    for measure, arguments in (
        ("`streamverify --help`", ["--help"]),
        ("`check components` on a tiny file, second run", ["check", tiny, "components"]),
        ("`check spanning_forest`, which loads numba, likewise", ["check", tiny, "spanning_forest"]),
    ):
        seconds = [timed(lambda: output_of(*COMMAND, *arguments))[0] for _ in range(runs + 1)]  # noqa: B023
        yield Row(measure, seconds[1:], " s")
