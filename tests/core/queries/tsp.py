from functools import cache
from itertools import combinations

import networkx as nx

from streamverify_kafka.checks.answers import MAX_WITNESS_NODES
from streamverify_kafka.wire.updates import Shape
from tests.core.problem import UNDIRECTED, Problem
from tests.core.queries.spanning_forest import canonical_forest

SAMPLES = [
    Problem("tsp", [(1, 2, 3), (3, 1, 4), (2, 3, 9), (3, 2, 5)], shape=Shape(weight_decimals=1)),
    Problem("tsp", [(1, 2), (2, 3)], shape=UNDIRECTED),
    Problem("tsp", [(2, 1, -1)]),
]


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
    assert answer.keys() == {"value", "tour", "lower_bound", "matching_weight", "does_not_apply", "pair"}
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
    triangles = (
        [cost[frozenset(side)] for side in combinations(corners, 2)] for corners in combinations(tour, 3)
    )
    if all(2 * max(sides) <= sum(sides) for sides in triangles):
        assert length(cost, tour) <= bound + paired
