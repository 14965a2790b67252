import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

SAMPLES = [Problem("triangles", [(0, 1), (1, 0, 2), (1, "a"), ("a", 0), (1, 1)], {"round_variables": 1})]
SHORT_SAMPLES = [
    Problem(
        "triangles", [(0, 1), (1, 2), (2, 0), (2, 3)], {"round_variables": 1}, Shape(nodes=4), proof="short"
    )
]


def allows_short(problem):
    loops = any(update[0] == update[1] for update in problem.updates)
    return not loops and problem.truth.undirected.number_of_edges() == len(problem.truth.edges)


def confirm(truth, params, answer, table):
    assert (answer, table) == ({"value": sum(nx.triangles(truth.undirected).values()) // 3}, None)
