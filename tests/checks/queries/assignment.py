import networkx as nx

from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.problem import Problem
from tests.checks.queries import shortest_path

SAMPLES = [
    Problem("assignment", [(1, 1, 4), (1, 2, -1), (2, 1, 2), (2, 2, 3), (2, 3, 0, -1)], shape=Shape(nodes=4)),
    Problem("assignment", [(1, "a"), (2, "a")]),
    Problem("assignment", [(2, 1), (2, 3)]),
]
TRADEOFF_SAMPLES = [
    Problem("assignment", [(0, 0, 4), (0, 1, -1), (1, 0, 2)], shape=Shape(nodes=2)),
    Problem("assignment", [(0, 2), (1, 2)], shape=Shape(nodes=3)),
    Problem("assignment", [(1, 0), (1, 2)], shape=Shape(nodes=3)),
]

allows_tradeoff = shortest_path.allows_tradeoff


def sides(truth):
    return [sorted({edge[end] for edge in truth.edges}) for end in (0, 1)]


def least_weight(truth):
    """None if there is no assignment."""
    roles = nx.Graph()
    for source, target, weight in truth.arcs.edges(data="weight"):
        roles.add_edge((0, source), (1, target), weight=-weight)
    best = nx.max_weight_matching(roles, maxcardinality=True)
    return -sum(roles.edges[pair]["weight"] for pair in best) if 2 * len(best) == len(roles) else None


def may_decline(truth, params):
    """Two prices differ by the weights along a path, and all must fit between -2^62 and 2^62."""
    heavy = sum(abs(edge.weight) for edge in truth.edges) > 2 * MAX_WEIGHT
    return heavy and least_weight(truth) is not None


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "hall_side", "hall_set", "neighbours"}
    if (weight := least_weight(truth)) is not None:
        assert answer == dict.fromkeys(answer) | {"value": truth.amount(weight)}
        assert [sorted(row[end] for row in table) for end in (0, 1)] == sides(truth)
        assert set(table) <= {edge[:3] for edge in truth.edges}
        assert sum(row[2] for row in table) == weight
        return
    assert answer["value"] is None
    arcs = {"sources": truth.arcs, "targets": truth.arcs.reverse()}[answer["hall_side"]]
    members, neighbours = ([row[0] for row in table if row[column]] for column in (1, 2))
    assert all(arcs[member] for member in members)
    assert sorted(neighbours) == sorted({node for member in members for node in arcs[member]})
    assert len(set(members)) > len(neighbours)
    assert answer["hall_set"] == members[:MAX_WITNESS_NODES]
    assert answer["neighbours"] == neighbours[:MAX_WITNESS_NODES]
