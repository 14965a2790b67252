from tests.checks.problem import Problem
from tests.checks.queries import shortest_paths

SAMPLES = [
    Problem("all_pairs", [(2, 1, 3), (1, 3, -2), (2, 3, 5)]),
    Problem("all_pairs", [(2, 3, -2), (3, 1, 0), (1, 2, 1)]),
]


def may_decline(truth, params):
    starts = (Problem("shortest_paths", [], {"source": node}).task.params for node in truth.nodes)
    return any(shortest_paths.may_decline(truth, start) for start in starts)


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "negative_cycle"}
    distances = {source: truth.distances(source) for source in truth.nodes}
    if answer["value"] is None or None in distances.values():
        assert answer["value"] is None
        assert truth.walk(answer["negative_cycle"], table, closed=True) < 0
        return
    rows = [(source, *row) for source in truth.nodes for row in truth.in_id_order(distances[source])]
    assert table == [row for row in rows if row[0] != row[1]]
    assert answer == {"value": len(table), "negative_cycle": None}
