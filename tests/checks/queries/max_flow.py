from collections import Counter

import networkx as nx

from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.problem import UNDIRECTED, Problem

ENDS = {"source": 3, "target": 1}
SAMPLES = [
    Problem(
        "max_flow", [(3, 2, 2, 2), (2, 1, 3), (1, 2, 1), (2, 2, 5), (3, 1, -4, -1)], ENDS, Shape(nodes=4)
    ),
    Problem("max_flow", [(3, "a", 2), ("a", 1, 3)], ENDS, UNDIRECTED),
    Problem("max_flow", [(3, 2, -2)], ENDS),
]


def random_params(random, names):
    source = random.choice(names)
    return {"source": source, "target": random.choice([name for name in names if name != source])}


def capacity(truth, edge):
    return edge.weight * (1 if truth.shape.additive else edge.count)


def network(truth, params, most=float("inf")):
    graph = nx.DiGraph() if truth.shape.directed else nx.Graph()
    graph.add_nodes_from([params.source, params.target])
    for edge in truth.edges:
        if edge.source != edge.target:
            before = graph.get_edge_data(*edge[:2], {"capacity": 0})["capacity"]
            graph.add_edge(*edge[:2], capacity=before + min(capacity(truth, edge), most))
    return graph


def greatest(truth, params, most=float("inf")):
    return nx.maximum_flow_value(network(truth, params, most), params.source, params.target)


def may_decline(truth, params):
    """Only if every maximum flow puts more on some edge than a cell can hold."""
    applies = all(edge.weight >= 0 for edge in truth.edges)
    return applies and greatest(truth, params, MAX_WEIGHT) < greatest(truth, params)


def confirm_value(truth, params, answer, table):
    """Returns the value in units, or None if the query does not apply."""
    assert answer.keys() == {"value", "missing", "does_not_apply", "edge"}
    assert answer["missing"] == truth.missing(params.source, params.target)
    if negative := [list(edge[:2]) for edge in truth.edges if edge.weight < 0]:
        assert (answer["value"], table) == (None, None)
        assert answer["does_not_apply"] == "an edge has a negative capacity" and answer["edge"] in negative
        return None
    value = greatest(truth, params)
    assert (answer["value"], answer["does_not_apply"], answer["edge"]) == (truth.amount(value), None, None)
    return value


def confirm(truth, params, answer, table):
    if (value := confirm_value(truth, params, answer, table)) is None:
        return
    graph, gained = network(truth, params), Counter()
    for source, target, flow in table:
        assert graph.has_edge(source, target)
        assert 0 < flow <= graph.edges[source, target]["capacity"]
        graph.edges[source, target]["capacity"] -= flow
        gained[source] -= flow
        gained[target] += flow
    assert gained == Counter({params.source: -value, params.target: value})
