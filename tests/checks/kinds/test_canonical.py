"""Canonical answers depend on the graph alone. `lies/canonical.py` has the witnesses that are not first."""

from random import Random

import pytest

from streamverify_kafka.wire.rejection import Code, Rejected
from tests.checks.kinds.test_answers import confirmed
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.streams import FAMILIES

PARAMS = {"first_edge": {}, "isolated_node": {}, "coloring": {}, "find_subgraph": {"pattern": "a-b,b-c,c-a"}}


@pytest.mark.parametrize("kind", PARAMS)
def test_every_history_of_one_graph_gives_one_answer_and_digest(kind):
    random = Random(kind)
    edges = [("c", 5), (5, "b"), ("b", "c"), (9, 5), (9, "c"), (9, 2), (2, 5), ("z", "z"), ("y", "y")]
    answer = confirmed(Problem(kind, edges, PARAMS[kind], UNDIRECTED))
    assert answer["value"] is not None
    for _ in range(6):
        passing = [(random.randrange(4), random.randrange(12), 1) for _ in range(5)]
        updates = [tuple(random.sample(edge, 2)) for edge in edges]
        updates += [(*edge, delta) for edge in passing for delta in (1, -1)]
        problem = Problem(kind, random.sample(updates, len(updates)), PARAMS[kind], UNDIRECTED)
        assert problem.judge(problem.chunks(random.randint(1, 9))).answer == answer


@pytest.mark.parametrize(
    "pattern", ["a>b", "a>b,b>a", "a>b,b>c,c>a", "a>b,c>b,a-c", "a>b,a>c,b>d,c>d", "a>a,b>a", "a>b,c>d,c>b"]
)
def test_arcs_match_the_reference(pattern):
    found = set()
    for seed, family in enumerate(["empty", "text names", *["plain", "dense"] * 6]):
        updates = FAMILIES[family].updates(Random(seed))
        found.add(confirmed(Problem("find_subgraph", updates, {"pattern": pattern}))["value"] is None)
    assert found == {True, False}


def test_the_largest_pattern_may_have_spaces():
    ring = [(node, (node + 1) % 8) for node in range(8)]
    problem = Problem("find_subgraph", ring, {"pattern": ", ".join(f"n{b} > n{a}" for a, b in ring)})
    assert problem.judge(problem.chunks()).answer["value"] == list("01765432")


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        *((text, "is not an edge") for text in ["", "a", "a-b,", "a-b-c", "a->b", "a<b", "é-b", "a b-c"]),
        *((text, "repeats an edge") for text in ["a-b,b-a", "a>b,a>b", "a>b,b-a", "b-a,a>b", "a>a,a-a"]),
        ("a-b,c-d,e-f,g-h,h-i", "over 8 nodes"),
        ("a-b,b>c", "needs a directed graph"),
        (7, "string"),
    ],
)
def test_a_senseless_pattern_is_invalid(pattern, words):
    with pytest.raises(Rejected, match=words) as refused:
        Problem("find_subgraph", [], {"pattern": pattern}, UNDIRECTED).judge([])
    assert refused.value.code == Code.INVALID_QUERY
