import networkx as nx

from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

SAMPLES = [
    Problem("components", [(0, 1), (2, 1), (3, 3), (2, 3, 1, -1)], shape=Shape(nodes=5)),
    Problem("components", [("a", "b", 2), ("b", "a", 3), (1, "b")], shape=Shape(False, additive=True)),
]


def confirm(truth, params, answer, table):
    components = list(nx.connected_components(truth.undirected))
    assert answer == {"value": len(components), "largest": max(map(len, components), default=0)}
    least = {node: root for part in components for root in [min(part, key=node_id)] for node in part}
    assert table == truth.in_id_order(least)
