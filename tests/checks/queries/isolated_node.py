import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

SAMPLES = [
    Problem("isolated_node", [(0, 1), (2, 2), (3, 0, 1, -1)], shape=Shape(nodes=4)),
    Problem("isolated_node", [("a", "a")]),
]


def confirm(truth, params, answer, table):
    alone = {min(part) for part in nx.connected_components(truth.undirected) if len(part) == 1}
    nodes = [node for node in truth.nodes if node in alone]
    assert answer == {"value": nodes[0] if nodes else None, "isolated": len(nodes)}
    assert table == [(node,) for node in nodes]
