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


def test_the_roads_of_rome_within_a_tenth(run, datasets):
    options = "check --json --table out.csv --proof short --nodes 3354"
    answer = run(options, datasets / "graphs/rome99.gr", "spanning_forest").answer
    _, *rows = Path("out.csv").read_text().splitlines()
    assert answer["value"] == sum(int(row.split(",")[2]) for row in rows)
    assert answer["lower_bound"] <= 1_215_457 <= answer["value"] <= 1.1 * answer["lower_bound"]


@pytest.mark.parametrize(
    ("name", "best"), {"eil51": 426, "berlin52": 7542, "kroA100": 21282, "a280": 2579}.items()
)
@pytest.mark.parametrize("proof", ["replay", "short"])
def test_tsplib_tours(run, datasets, name, best, proof):
    path = datasets / "tsp" / f"{name}.tsp"
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
    points = {city: (float(x), float(y)) for city, x, y in rows}
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (a, b, int(math.dist(points[a], points[b]) + 0.5)) for a, b in combinations(points, 2)
    )
    options = ""
    if proof == "short":  # It needs nodes that count from 0.
        graph = nx.convert_node_labels_to_integers(graph)
        graph, path = nx.relabel_nodes(graph, str), Path("cities.txt")
        nx.write_weighted_edgelist(graph, path)
        options = f"--proof short --nodes {len(graph)}"
    answer = run(f"check --json --table out.csv {options}", path, "tsp").answer
    assert answer["lower_bound"] <= best <= answer["value"] <= 1.5 * best
    _, *tour = Path("out.csv").read_text().splitlines()
    assert tour == answer["tour"] and sorted(tour) == sorted(graph)
    assert answer["value"] == nx.path_weight(graph, tour + tour[:1], "weight")
    tree = nx.minimum_spanning_tree(graph).size("weight")
    if proof == "replay":
        assert answer["lower_bound"] == tree
    else:
        assert answer["value"] / 1.6 <= answer["lower_bound"] <= tree
        assert answer["matching_weight"] is None
