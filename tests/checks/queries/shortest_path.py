from streamverify_kafka.wire.points import LIMIT
from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.queries import shortest_paths

SAMPLES = [
    Problem(
        "shortest_path", [(3, 1, 5), (1, "a", 7), (3, "a", 20)], {"source": 3, "target": "a"}, Shape(True, 1)
    ),
    Problem("shortest_path", [(1, 2), (3, 2)], {"source": 1, "target": 3}),
    Problem("shortest_path", [(1, 2, 4), (2, 3, -1)], {"source": 1, "target": 9}, UNDIRECTED),
]

TRADEOFF_SAMPLES = [
    Problem("shortest_path", [(0, 1, 5), (1, 2, 7), (0, 2, 20)], {"source": 0, "target": 2}, Shape(nodes=3)),
    Problem("shortest_path", [(0, 1), (2, 1)], {"source": 0, "target": 2}, Shape(nodes=3)),
    Problem("shortest_path", [(0, 1, -1)], {"source": 0, "target": 9}, Shape(False, nodes=2)),
]

may_decline = shortest_paths.may_decline


def allows_tradeoff(problem):
    """No distance or price is further from 0 than all the weights together."""
    edges, shape = problem.truth.listed, problem.shape
    simple = shape.nodes is not None and not shape.additive and all(edge.count == 1 for edge in edges)
    return simple and sum(abs(edge.weight) for edge in edges) < LIMIT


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
