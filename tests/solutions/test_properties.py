"""On random graphs, rows are accepted just when networkx finds them right, whatever the prover does."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from streamverify_kafka.checks.registry import BUILT_IN, find_query
from streamverify_kafka.wire.solution import Layout
from tests.checks.problem import encode
from tests.checks.streams import FAMILIES
from tests.solutions.liar import Solved
from tests.solutions.oracles import ORACLES

SOME = [
    "plain",
    "empty",
    "dense",
    "zero weights",
    "negative weights",
    "text names",
    "fixed nodes",
    "additive",
]
STRANGER = "stranger"


def problem_of(kind: str, random: Random) -> Solved:
    family = FAMILIES[random.choice(SOME)]
    updates, directed = family.updates(random), kind == "assignment" or random.random() < 0.5
    if kind == "max_flow":
        updates = [(*ends, abs(weight), abs(delta)) for *ends, weight, delta in updates]
    if kind == "assignment" and random.random() < 0.8:
        names = random.sample(family.names, 4)
        updates = [(one, other, random.choice(family.weights)) for one in names[:2] for other in names[2:]]
    names = sorted({str(end) for update in updates for end in update[:2]} | {"0", "1"})
    params = dict(zip(find_query(kind).params.model_fields, random.sample(names, 2), strict=False))
    return Solved(kind, updates, params, family.shape(directed))


def changed(problem: Solved, random: Random) -> list[tuple]:
    """The rows after one change, which may leave them right."""
    rows, layout = list(problem.rows), problem.task.query.solution.layout
    node, other = (random.choice([*problem.truth.nodes, STRANGER]) for _ in range(2))
    if problem.truth.edges and random.random() < 0.6:
        node, other, *_ = random.choice(problem.truth.edges)
    value = random.randint(-1, 3)
    fresh = {
        Layout.LABELS: (node, random.choice([*(row[1] for row in rows), "new"])),
        Layout.PAIRS: (node, other),
        Layout.FLOWS: (node, other, value),
    }.get(layout, (node, random.choice([None, value])))
    if not rows:
        return [fresh]
    old = rows.pop(random.randrange(len(rows)))
    ways = [[], [old, old], [old, fresh], [fresh], [(*old[:-1], fresh[-1])]]
    if layout == Layout.PAIRS and rows:
        second = rows.pop()
        ways = [[*way, second] for way in ways] + [[(old[0], second[1]), (second[0], old[1])]] * 2
    return rows + random.choice(ways)


def test_every_kind_with_a_solution_has_an_oracle():
    assert {kind for kind in BUILT_IN if find_query(kind).solution} == set(ORACLES)


@pytest.mark.parametrize("kind", ORACLES)
def test_rows_are_accepted_just_when_they_are_right(kind):
    random, seen = Random(kind), Counter()
    for _ in range(30):
        problem = problem_of(kind, random)
        oracle = ORACLES[kind](problem.truth, problem.params)
        rows = oracle.solution(random)
        best = replace(problem, rows=random.sample(rows, len(rows)))
        for asked in [best, *(replace(best, rows=changed(best, random)) for _ in range(3))]:
            verdict, right = asked.judge(asked.chunks(random.choice([5, 1000]))), oracle.is_right(asked.rows)
            assert verdict.accepted == right, (asked, verdict.reason)
            seen[right] += 1
            if not right:
                assert verdict.reason.code == "prover_declined", (asked, verdict.reason)
            if not right and oracle.is_right(best.rows):
                # A prover that proves the right solution instead, listing its rows or the user's.
                assert not asked.judge(best.chunks()).accepted, asked
                assert not asked.judge(encode(best.passing_off(asked.rows)[1])).accepted, asked
    assert min(seen[True], seen[False]) >= 20
