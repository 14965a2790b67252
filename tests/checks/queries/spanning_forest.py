from fractions import Fraction

import networkx as nx

from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

SAMPLES = [
    Problem(
        "spanning_forest",
        [(1, 0, 0), (1, 2, -3), (0, 2, 0), (3, 3, -9), (2, 3, 1, -1)],
        shape=Shape(weight_decimals=1, nodes=4),
    )
]


SHORT_SAMPLES = [
    Problem(
        "spanning_forest",
        [(1, 0, 1), (1, 2, 3), (0, 2, 3)],
        {"round_variables": 1},
        Shape(weight_decimals=1, nodes=3),
        proof="short",
    )
]


def canonical_forest(truth):
    def by_ends(edge):
        ends = node_id(edge.source), node_id(edge.target)
        return *sorted(ends), ends[0] > ends[1]

    # With its rank as each edge's weight, there is only one least forest for networkx to find.
    ranked = sorted(truth.edges, key=lambda edge: (edge.weight, by_ends(edge)))
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from((edge.source, edge.target, rank) for rank, edge in enumerate(ranked))
    forest = [ranked[rank] for *_, rank in nx.minimum_spanning_tree(graph).edges(data="weight")]
    return sorted(forest, key=by_ends)


def confirm(truth, params, answer, table):
    forest = canonical_forest(truth)
    assert table == [edge[:3] for edge in forest]
    assert answer == {
        "value": truth.amount(sum(edge.weight for edge in forest)),
        "trees": nx.number_connected_components(truth.undirected),
    }


def confirm_short(truth, params, answer, table):
    assert answer.keys() == {"value", "trees", "lower_bound"}
    assert set(table) <= {edge[:3] for edge in truth.edges}
    forest = nx.MultiGraph([row[:2] for row in table])
    forest.add_nodes_from(truth.nodes)
    assert nx.is_forest(forest)
    assert answer["trees"] == len(forest) - len(table) == nx.number_connected_components(truth.undirected)
    value, bound = Fraction(answer["value"]), Fraction(answer["lower_bound"])
    assert value == truth.amount(sum(row[2] for row in table))
    assert bound <= truth.amount(sum(edge.weight for edge in canonical_forest(truth))) <= value
    assert value == bound or value <= (1 + Fraction(params.epsilon)) * bound
