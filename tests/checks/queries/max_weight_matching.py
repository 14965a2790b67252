import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem
from tests.checks.queries.max_matching import assert_apart

# A blossom with a parallel edge, a heavy loop and a heavy absent edge.
SAMPLES = [
    Problem(
        "max_weight_matching",
        [(1, 0, 5), (0, 1, 5), (1, 2, 5), (2, 0, 5), (3, 3, 9), (2, 3, 9, -1)],
        shape=Shape(weight_decimals=1),
    )
]


def confirm(truth, params, answer, table):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edge[:3] for edge in sorted(truth.edges, key=lambda edge: edge.weight))
    best = sum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))
    assert_apart(table)
    assert set(table) <= {edge[:3] for edge in truth.edges}
    assert sum(weight for *_, weight in table) == best
    assert answer == {"value": truth.amount(best)}
