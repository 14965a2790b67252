"""Two accepted provers give the same forest and the same components, in whatever order the updates came."""

from dataclasses import replace
from itertools import permutations
from random import Random

import pytest

from streamverify_kafka.checks.kinds import components
from tests.checks.draft import Draft
from tests.checks.kinds.test_answers import confirmed
from tests.checks.lies.spanning_forest import NONE, TIED, Merge, forest, with_merges
from tests.checks.problem import UNDIRECTED, Problem, encode


@pytest.mark.parametrize("kind", ["spanning_forest", "components"])
def test_the_digest_does_not_depend_on_the_order_of_updates(kind):
    random = Random(kind)
    names = [*range(30), *(f"n{node}" for node in range(30))]
    edges = [(*random.sample(part, 2), random.randrange(2)) for part in (names[::2], names[1::2]) * 80]
    updates = edges + [(*edge, -1) for edge in edges[:20]]
    answers = []
    for _ in range(5):
        random.shuffle(updates)
        turned = [(*random.sample(update[:2], 2), *update[2:]) for update in updates]
        answers.append(confirmed(Problem(kind, turned, shape=UNDIRECTED)))
    assert answers[0]["table"]["rows"] > 50
    assert answers == answers[:1] * 5


def test_of_three_least_forests_only_the_canonical_one_is_accepted():
    accepted = set()
    for path in permutations([1, 2, 3]):
        for positions in permutations(range(3)):
            for first, second in permutations(range(3), 2):
                pair, whole = Merge(0, 2, 1, first), Merge(0, 3, 1, second)
                inside = [max(positions[end - 1] for end in edge[:2]) < 2 for edge in TIED.updates]
                named = [pair if fits and first <= place else whole for place, fits in enumerate(inside)]
                sheets = with_merges(forest(TIED, positions, path), {pair: whole, whole: NONE}, named)
                if answer := TIED.judge(encode(sheets)).answer:
                    accepted.add(tuple(TIED.full_table(answer, sheets)))
    assert accepted == {(("1", "2", 1), ("1", "3", 1))}


def test_of_three_names_for_a_component_only_the_least_is_accepted():
    problem, accepted = replace(TIED, kind="components"), set()
    for path in permutations([1, 2, 3]):
        sizes = [3 * (node == path[0]) for node in (1, 2, 3)]
        draft = Draft(problem, components.REPLAY).label(root=[path[0]] * 3, size=sizes)
        sheets = draft.chain(components.TREE, *path).sheets()
        if answer := problem.judge(encode(sheets)).answer:
            accepted.add(tuple(problem.full_table(answer, sheets)))
    assert accepted == {(("1", "1"), ("2", "1"), ("3", "1"))}
