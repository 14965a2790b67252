import networkx as nx

from tests.checks.problem import Problem

SAMPLES = [Problem("coloring", [(1, 2), (2, 1), (3, 1), (2, 3), (3, 3), (3, 4, 1, -1)])]


def confirm(truth, params, answer, table):
    graph = truth.undirected.copy()
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    colors = nx.greedy_color(graph, lambda *_: truth.nodes)
    loops = sum(edge.source == edge.target for edge in truth.edges)
    assert answer == {"value": len(set(colors.values())), "loops": loops}
    assert answer["value"] <= max(dict(graph.degree).values(), default=0) + 1
    assert table == truth.in_id_order(colors)
