import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

SAMPLES = [
    Problem("bipartite", [(0, 1), (2, 1)], shape=Shape(False, nodes=4)),
    Problem("bipartite", [(1, 2), (1, 3), (2, 3), (4, 3)]),
]


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "odd_cycle"}
    assert answer["value"] is nx.is_bipartite(truth.undirected)
    if not answer["value"]:
        truth.walk(answer["odd_cycle"], table, closed=True, directed=False)
        assert len(table) % 2 == 1
        return
    assert answer["odd_cycle"] is None
    assert [node for node, _ in table] == truth.nodes
    side = dict(table)
    assert all({side[source], side[target]} == {0, 1} for source, target in truth.arcs.edges)
    assert not any(side[node] for node in nx.isolates(truth.arcs))
