from streamverify_kafka.checks.kinds.all_pairs import CYCLIC, REPLAY, SEARCHES
from streamverify_kafka.checks.parts.distances import CYCLE
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import Problem
from tests.checks.search_draft import count_by, search_rows, search_sheets

ROOT = (0, None, 0)
ONE_EDGE = Problem("all_pairs", [(1, 2, 5)])
TRUE = {1: {1: ROOT, 2: (5, 1, 1)}, 2: {2: ROOT}}
SHORTCUT = Problem("all_pairs", [(1, 2), (2, 3), (1, 3)])
DETOUR = {1: {1: ROOT, 2: (1, 1, 1), 3: (2, 2, 2)}, 2: {2: ROOT, 3: (1, 2, 1)}, 3: {3: ROOT}}


def told(problem: Problem, pairs: list[dict], steps: list[dict], found: list[int] | None = None):
    draft = Draft(problem, REPLAY, case=0).label(found=found or count_by(pairs, "node", problem))
    *replay, names = draft.sheets()
    return problem, [*replay, *search_sheets(SEARCHES, pairs, steps), names]


def searched(problem: Problem, trees: dict, found: list[int] | None = None):
    return told(problem, *search_rows(problem, trees), found)


@lie("a node has no search of its own")
def source_left_out():
    return searched(ONE_EDGE, {2: {2: ROOT}})


@lie("the cycle that stands in for the distances is not negative")
def zero_cycle_as_an_excuse():
    problem = Problem("all_pairs", [(1, 2, -3), (2, 1, 3)])
    return problem, Draft(problem, CYCLIC, case=1).walk(CYCLE, 1, 2).sheets()


@lie("a pair is repeated or out of order")
def one_search_counted_for_two():
    pairs, steps = search_rows(ONE_EDGE, {2: {2: ROOT}})
    return told(ONE_EDGE, [*pairs, dict(pairs[0])], steps)


@lie("a search does not start at its root, at distance 0")
def every_distance_shifted():
    return searched(ONE_EDGE, TRUE | {1: {1: (1, None, 0), 2: (6, 1, 1)}})


@lie("a search does not start at its root, at distance 0")
def unreachable_node_as_a_second_root():
    problem = Problem("all_pairs", [], shape=Shape(nodes=2))
    return searched(problem, {0: {0: ROOT, 1: ROOT}, 1: {1: ROOT}})


@lie("a node miscounts the searches that find it")
def arc_excused_because_its_tail_was_never_found():
    return searched(ONE_EDGE, {1: {1: ROOT}, 2: {2: ROOT}}, found=[0, 1])


@lie("the steps are not the arcs out of the nodes that were found")
def search_stopped_early():
    return searched(ONE_EDGE, {1: {1: ROOT}, 2: {2: ROOT}})


@lie("the steps are not the arcs out of the nodes that were found")
def arc_made_lighter():
    pairs, steps = search_rows(ONE_EDGE, TRUE | {1: {1: ROOT, 2: (4, 1, 1)}})
    return told(ONE_EDGE, pairs, [steps[0] | {"weight": 4}])


@lie("a step is repeated or out of order")
def one_search_takes_an_arc_for_two():
    problem = Problem("all_pairs", [(1, 2), (2, 3)])
    pairs, steps = search_rows(problem, DETOUR | {1: {1: ROOT, 2: (1, 1, 1)}})
    return told(problem, pairs, [*steps, steps[-1] | {"branch": 0}])


@lie("the steps and the pairs disagree about a distance")
def table_differs_from_what_was_checked():
    pairs, steps = search_rows(ONE_EDGE, TRUE)
    pairs[1]["distance"] = 4
    return told(ONE_EDGE, pairs, steps)


@lie("a step shortens a distance")
def detour_shown_as_shortest():
    return searched(SHORTCUT, DETOUR)


@lie("a step shortens a distance")
def negative_cycle_concealed():
    problem = Problem("all_pairs", [(1, 2, 1), (2, 1, -2)])
    return searched(problem, {1: {1: ROOT, 2: (1, 1, 1)}, 2: {1: (-2, 2, 1), 2: ROOT}})


@lie("a step from a parent is not tight")
def distance_understated():
    return searched(ONE_EDGE, TRUE | {1: {1: ROOT, 2: (4, 1, 1)}})


@lie("a pair does not have exactly one step from a parent")
def distance_hangs_from_no_step():
    return searched(ONE_EDGE, TRUE | {1: {1: ROOT, 2: (4, None, 1)}})


@lie("a pair's parent is not one step nearer to the root")
def node_is_its_own_parent_over_a_free_loop():
    problem = Problem("all_pairs", [(1, 2, 5), (2, 2, 0)])
    return searched(problem, TRUE | {1: {1: ROOT, 2: (4, 2, 1)}})
