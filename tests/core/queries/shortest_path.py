from streamverify_kafka.wire.updates import Shape
from tests.core.problem import UNDIRECTED, Problem
from tests.core.queries import shortest_paths

SAMPLES = [
    Problem(
        "shortest_path", [(3, 1, 5), (1, "a", 7), (3, "a", 20)], {"source": 3, "target": "a"}, Shape(True, 1)
    ),
    Problem("shortest_path", [(1, 2), (3, 2)], {"source": 1, "target": 3}),
    Problem("shortest_path", [(1, 2, 4), (2, 3, -1)], {"source": 1, "target": 9}, UNDIRECTED),
]

may_decline = shortest_paths.may_decline


def confirm(truth, params, answer, table):
    assert answer.keys() == {"value", "path", "missing", "negative_cycle"}
    assert answer["missing"] == truth.missing(params.source, params.target)
    distances = truth.distances(params.source)
    if distances is None:
        assert answer["negative_cycle"] and answer["path"] is None
        shortest_paths.confirm_negative_cycle(truth, params.source, answer, table)
        return
    assert answer["negative_cycle"] is None
    if params.target not in distances:
        assert (answer["value"], answer["path"], table) == (None, None, None)
        return
    assert answer["value"] == truth.amount(distances[params.target])
    assert truth.walk(answer["path"], table, closed=False) == distances[params.target]
    assert table[0] + table[-1] == (params.source, params.target)
