import networkx as nx

from tests.checks.problem import UNDIRECTED, Problem

SAMPLES = [
    Problem("bfs", [(2, 1), (1, 3), (4, 3)], {"source": 2}, UNDIRECTED),
    Problem("bfs", [(1, 2)], {"source": "nobody"}),
]


def confirm(truth, params, answer, table):
    missing = truth.missing(params.source)
    hops = {} if missing else nx.single_source_shortest_path_length(truth.arcs, params.source)
    assert answer == {"value": len(hops), "missing": missing}
    assert table == truth.in_id_order(hops)
