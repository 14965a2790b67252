import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

SAMPLES = [
    Problem("dag", [(0, 1), (2, 1), (0, 2)], shape=Shape(nodes=4)),
    Problem("dag", [("a", 1), (1, 2), (2, "a"), (2, 3)]),
]


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "cycle"}
    assert answer["value"] is nx.is_directed_acyclic_graph(truth.arcs)
    if not answer["value"]:
        truth.walk(answer["cycle"], table, closed=True)
        return
    assert answer["cycle"] is None
    assert [node for node, _ in table] == truth.nodes
    rank = dict(table)
    assert all(rank[source] < rank[target] for source, target in truth.arcs.edges)
    assert not any(rank[node] for node in nx.isolates(truth.arcs))
