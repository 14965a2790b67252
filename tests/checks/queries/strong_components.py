import networkx as nx

from streamverify_kafka.wire.names import node_id
from tests.checks.problem import Problem

SAMPLES = [Problem("strong_components", [(2, 3), (3, 2), (3, 1), (1, 2, 1, -1)])]


def confirm(truth, params, answer, table):
    components = list(nx.strongly_connected_components(truth.arcs))
    assert answer == {"value": len(components), "largest": max(map(len, components), default=0)}
    least = {node: root for part in components for root in [min(part, key=node_id)] for node in part}
    assert table == truth.in_id_order(least)
