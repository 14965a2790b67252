from fractions import Fraction
from functools import cache
from itertools import combinations

import networkx as nx

from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES
from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.queries.spanning_forest import canonical_forest

SAMPLES = [
    Problem("tsp", [(1, 2, 3), (3, 1, 4), (2, 3, 9), (3, 2, 5)], shape=Shape(weight_decimals=1)),
    Problem("tsp", [(1, 2), (2, 3)], shape=UNDIRECTED),
    Problem("tsp", [(2, 1, -1)]),
]
SHORT_SAMPLES = [
    Problem("tsp", updates, {"round_variables": 1}, Shape(nodes=3), proof="short")
    for updates in ([(0, 1), (1, 2)], [(2, 1, 1), (0, 1), (0, 2)])
]
FIELDS = {"value", "tour", "lower_bound", "matching_weight", "does_not_apply", "pair"}


def allows_short(problem):
    """Of complete graphs, this leaves out some that break the triangle inequality, and yet might do."""
    truth, cost = problem.truth, lightest_edges(problem.truth)
    if any(update[0] == update[1] for update in problem.updates):
        return False
    if any(frozenset(pair) not in cost for pair in combinations(truth.nodes, 2)):
        return True
    return len(cost) == len(truth.edges) and min(cost.values(), default=0) >= 0 and metric(cost, truth.nodes)


def metric(cost: dict, nodes: list) -> bool:
    triangles = (
        [cost[frozenset(side)] for side in combinations(corners, 2)] for corners in combinations(nodes, 3)
    )
    return all(2 * max(sides) <= sum(sides) for sides in triangles)


def shortest_tour(cost: dict, nodes: list) -> int:
    @cache
    def onward(at: str, rest: frozenset) -> int:
        if not rest:
            return cost.get(frozenset([at, nodes[0]]), 0)
        return min(cost[frozenset([at, node])] + onward(node, rest - {node}) for node in rest)

    return onward(nodes[0], frozenset(nodes[1:]))


def may_decline(truth, params):
    return any(edge.weight > 2**60 for edge in truth.edges)


def lightest_edges(truth) -> dict[frozenset, int]:
    edges = sorted(truth.edges, key=lambda edge: -edge.weight)
    return {frozenset(edge[:2]): edge.weight for edge in edges if edge.source != edge.target}


def length(cost: dict, tour: list) -> int:
    return sum(cost[frozenset(step)] for step in nx.utils.pairwise(tour, cyclic=True)) if tour[1:] else 0


def lightest_pairing(cost: dict, nodes: frozenset) -> int:
    @cache
    def least(rest: frozenset) -> int:
        pairs = [frozenset([min(rest), other]) for other in rest if other != min(rest)]
        return min((cost[pair] + least(rest - pair) for pair in pairs), default=0)

    return least(nodes)


def confirm(truth, params, answer, table):
    assert answer.keys() == FIELDS
    cost = lightest_edges(truth)
    if answer["does_not_apply"]:
        assert {field for field in answer if answer[field] is not None} == {"does_not_apply", "pair"}
        pair = frozenset(answer["pair"])
        assert table is None and len(pair) == 2 and pair <= set(truth.nodes)
        causes = {
            "the graph is not complete": pair not in cost,
            "an edge has a negative weight": cost.get(pair, 0) < 0,
        }
        assert causes[answer["does_not_apply"]]
        return
    assert all(cost.get(frozenset(pair), -1) >= 0 for pair in combinations(truth.nodes, 2))
    tour = [node for (node,) in table]
    assert sorted(tour) == sorted(truth.nodes)
    tree = canonical_forest(truth)
    odd = frozenset(node for node, degree in nx.Graph(edge[:2] for edge in tree).degree if degree % 2)
    bound, paired = sum(edge.weight for edge in tree), lightest_pairing(cost, odd)
    assert answer == {
        "value": truth.amount(length(cost, tour)),
        "tour": tour[:MAX_WITNESS_NODES],
        "lower_bound": truth.amount(bound),
        "matching_weight": truth.amount(paired),
        "does_not_apply": None,
        "pair": None,
    }
    if metric(cost, tour):
        assert length(cost, tour) <= bound + paired


def confirm_short(truth, params, answer, table):
    if answer["does_not_apply"]:
        confirm(truth, params, answer, table)
        return
    cost, tour = lightest_edges(truth), [node for (node,) in table]
    assert answer.keys() == FIELDS and answer["pair"] is None
    assert sorted(tour) == sorted(truth.nodes) and answer["tour"] == tour
    assert all(cost.get(frozenset(pair), -1) >= 0 for pair in combinations(tour, 2))
    value, bound = Fraction(answer["value"]), Fraction(answer["lower_bound"])
    ratio, best = Fraction(3, 2) + Fraction(params.epsilon), truth.amount(shortest_tour(cost, tour))
    assert value == truth.amount(length(cost, tour))
    assert bound <= truth.amount(sum(edge.weight for edge in canonical_forest(truth)))
    if answer["matching_weight"] is None:
        assert value <= ratio * bound
    elif metric(cost, tour):
        assert value <= ratio * best and 2 * Fraction(answer["matching_weight"]) <= best
