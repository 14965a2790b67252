from fractions import Fraction
from itertools import combinations

import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.queries.eigenvalue import has_unit_counts

KIND, ENDS = "effective_resistance", {"source": 2, "target": 1}
SAMPLES = [
    Problem(KIND, [(2, 3, 2, 2), (1, 3, 3), (3, 3, 5)], ENDS),
    Problem(KIND, [(2, 1, 3)], ENDS | {"weights": "resistance"}, UNDIRECTED),
    Problem(KIND, [(2, 1, 0)], ENDS),
    Problem(KIND, [(2, 1, -2)], ENDS),
]
TRADEOFF_SAMPLES = [Problem(KIND, [(0, 2, 2), (0, 1, 3)], ENDS, Shape(nodes=3))]


def random_params(random, names):
    params = {"source": random.choice(names), "target": random.choice(names)}
    if random.random() < 0.3:
        params["weights"] = "resistance"
    if random.random() < 0.3:
        params["tolerance"] = random.choice(["1e-40", "2.5e-14", "0.01", "300"])
    return params


def unfit_edges(truth, params):
    return [list(edge[:2]) for edge in truth.edges if edge.weight < (params.weights == "resistance")]


def allows_tradeoff(problem):
    params = problem.task.params
    return (
        has_unit_counts(problem)
        and params.weights == "conductance"
        and not unfit_edges(problem.truth, params)
    )


def connect(graph, one, other, conductance):
    before = graph.get_edge_data(one, other, {"conductance": 0})["conductance"]
    graph.add_edge(one, other, conductance=before + conductance)


def circuit(truth, params):
    graph = nx.Graph()
    graph.add_nodes_from(truth.nodes)
    for source, target, weight, count in truth.edges:
        if weight and source != target:
            each = truth.amount(weight) ** (-1 if params.weights == "resistance" else 1)
            connect(graph, source, target, each * (1 if truth.shape.additive else count))
    return graph


def resistance(truth, params):
    """Exactly, by turning the star around each other node into a mesh."""
    graph, ends = circuit(truth, params), (params.source, params.target)
    for node in [node for node in graph if node not in ends]:
        star = {other: held["conductance"] for other, held in graph[node].items()}
        graph.remove_node(node)
        for one, other in combinations(star, 2):
            connect(graph, one, other, star[one] * star[other] / sum(star.values()))
    return 1 / graph.edges[ends]["conductance"] if graph.has_edge(*ends) else None


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "tolerance", "missing", "does_not_apply", "edge"} and table is None
    assert answer["missing"] == truth.missing(params.source, params.target)
    shown = answer["value"], answer["tolerance"]
    if unfit := unfit_edges(truth, params):
        assert (
            shown == (None, None) and params.weights in answer["does_not_apply"] and answer["edge"] in unfit
        )
        return
    assert (answer["does_not_apply"], answer["edge"]) == (None, None)
    if params.source == params.target and not answer["missing"]:
        assert shown == (0, 0)
    elif answer["missing"] or (exact := resistance(truth, params)) is None:
        assert shown == (None, None)
    else:
        assert None not in shown
        value, tolerance = map(Fraction, shown)
        assert abs(value - exact) <= min(tolerance, exact / 1000)
        assert tolerance <= exact / 10**8 if params.tolerance is None else tolerance == params.tolerance
