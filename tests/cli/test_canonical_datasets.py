"""The canonical queries on public graphs, against networkx and the data's own description."""

import csv
import gzip
from pathlib import Path

import networkx as nx


def test_the_nodes_of_rome_that_are_on_no_road(run, datasets):
    answer = run(
        "check --json --undirected --nodes 3354", datasets / "graphs/rome99.gr", "isolated_node"
    ).answer
    # 23 components are published; 5 have an edge.
    assert (answer["value"], answer["isolated"]) == ("0", 23 - 5)


def test_facebook(run, datasets):
    path = datasets / "graphs/facebook_combined.txt.gz"
    graph = nx.parse_edgelist(gzip.decompress(path.read_bytes()).decode().splitlines(), nodetype=int)

    def value(kind: str, *more: str):
        return run("check --json --undirected", path, kind, *more).answer["value"]

    assert value("first_edge") == list(map(str, min(map(sorted, graph.edges))))
    triangles = ((a, b, c) for a in sorted(graph) for b in sorted(graph[a]) for c in sorted(graph[b]))
    first = next(nodes for nodes in triangles if graph.has_edge(nodes[0], nodes[2]))
    assert value("find_subgraph", "--param", "pattern=a-b,b-c,c-a") == list(map(str, first))
    colors = nx.greedy_color(graph, lambda *_: sorted(graph))
    assert value("coloring", "--table", "out.csv") == max(colors.values()) + 1
    _, *rows = csv.reader(Path("out.csv").read_text().splitlines())
    assert {int(node): int(color) for node, color in rows} == colors
