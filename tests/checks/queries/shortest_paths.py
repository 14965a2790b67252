from streamverify_kafka.wire.updates import MAX_WEIGHT
from tests.checks.problem import Problem

SAMPLES = [
    Problem("shortest_paths", [(2, 1, 0), (1, 3, -2), (2, 3, 5), (4, 3, 1)], {"source": 2}),
    Problem("shortest_paths", [(1, 2, 1), (2, 3, -2), (3, 2, 1)], {"source": 1}),
]


def may_decline(truth, params):
    """Distances are 63-bit numbers, and so are the sums on the way to a negative cycle."""
    distances = truth.distances(params.source)
    if distances is None:
        return sum(abs(edge.weight) for edge in truth.edges) > MAX_WEIGHT
    return any(abs(distance) > MAX_WEIGHT for distance in distances.values())


def confirm_negative_cycle(truth, source, answer, table):
    assert answer["value"] is None
    assert truth.walk(answer["negative_cycle"], table, closed=True) < 0
    assert answer["negative_cycle"][0] in truth.reachable(source)


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "missing", "negative_cycle"}
    assert answer["missing"] == truth.missing(params.source)
    distances = truth.distances(params.source)
    if distances is None:
        assert answer["negative_cycle"]
        confirm_negative_cycle(truth, params.source, answer, table)
        return
    assert (answer["value"], answer["negative_cycle"]) == (len(distances), None)
    assert table == truth.in_id_order(distances)
