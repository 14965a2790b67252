from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem

SAMPLES = [Problem("first_edge", [(0, 1, 1, -1), ("a", 1, 25), ("a", 1, 7)], shape=Shape(True, 1))]


def confirm(truth, params, answer, table):
    def rank(edge):
        ends = node_id(edge.source), node_id(edge.target)
        return min(ends), max(ends), ends[0], edge.weight

    assert table is None
    if first := min(truth.edges, key=rank, default=None):
        assert answer == {"value": [first.source, first.target], "weight": truth.amount(first.weight)}
    else:
        assert answer == {"value": None, "weight": None}
