import networkx as nx

from tests.checks.problem import Problem

SAMPLES = [
    Problem("diameter", [(1, 2), (2, 3), (3, 2), (3, 4)]),
    Problem("diameter", [(1, 2), (2, 1)]),
]


def confirm(truth, params, answer, table):
    hops = dict(nx.all_pairs_shortest_path_length(truth.arcs))
    longest = max((each for row in hops.values() for each in row.values()), default=0)
    assert (answer.keys(), answer["value"], table) == ({"value", "ends"}, longest, None)
    if longest:
        start, end = answer["ends"]
        assert hops[start].get(end) == longest
    else:
        assert answer["ends"] is None
