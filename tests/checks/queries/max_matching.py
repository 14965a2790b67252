import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

# A triangle, a star whose centre is the barrier, a loop and an absent edge.
SAMPLES = [
    Problem(
        "max_matching", [(1, 0), (1, 2), (2, 0), (3, 4), (5, 3), (5, 5), (2, 4, 1, -1)], shape=Shape(nodes=6)
    )
]


def assert_apart(table):
    ends = [end for row in table for end in row[:2]]
    assert len(set(ends)) == len(ends)


def confirm(truth, params, answer, table):
    assert_apart(table)
    assert set(table) <= {edge[:2] for edge in truth.edges}
    assert answer == {"value": len(table)}
    assert len(table) == len(nx.max_weight_matching(truth.undirected, weight=None))
