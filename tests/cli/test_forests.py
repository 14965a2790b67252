"""Spanning forests and tours of public graphs, against the figures published for them."""

import math
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest


def test_the_roads_of_rome(run, datasets):
    answer = run(
        "check --json --undirected --table out.csv", datasets / "graphs/rome99.gr", "spanning_forest"
    ).answer
    header, *rows = Path("out.csv").read_text().splitlines()
    assert header == "source,target,weight"
    assert answer["value"] == sum(int(row.split(",")[2]) for row in rows) == 1_215_457
    assert len(rows) == answer["nodes"] - answer["trees"]


@pytest.mark.parametrize(
    ("name", "best"), {"eil51": 426, "berlin52": 7542, "kroA100": 21282, "a280": 2579}.items()
)
def test_tsplib_tours(run, datasets, name, best):
    path = datasets / "tsp" / f"{name}.tsp"
    answer = run("check --json --table out.csv", path, "tsp").answer
    assert answer["lower_bound"] <= best <= answer["value"] <= 1.5 * best

    rows = [line.split() for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
    points = {city: (float(x), float(y)) for city, x, y in rows}
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (a, b, int(math.dist(points[a], points[b]) + 0.5)) for a, b in combinations(points, 2)
    )
    _, *tour = Path("out.csv").read_text().splitlines()
    assert tour == answer["tour"] and sorted(tour) == sorted(points)
    assert answer["value"] == nx.path_weight(graph, tour + tour[:1], "weight")
    assert answer["lower_bound"] == nx.minimum_spanning_tree(graph).size("weight")
