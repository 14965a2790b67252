from streamverify_kafka.checks.parts.distances import APPROACH, CYCLE, TREE, WITH_CYCLE, WITH_TREE
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import MAX_WEIGHT
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import UNDIRECTED, Problem

ONE_EDGE = [(1, 2, 5)]
FAR_CYCLE = [(1, 2), (3, 4, -2), (4, 3, 1)]


def false_tree(updates: list[tuple], reached: list[int], distance: list[int], *chains: tuple, **options):
    problem = Problem("shortest_paths", updates, {"source": 1}, **options)
    draft = Draft(problem, WITH_TREE, case=0).label(reached=reached, distance=distance)
    for chain in chains:
        draft.chain(TREE, *chain)
    return problem, draft.sheets()


def false_cycle(updates: list[tuple], approach: tuple, cycle: tuple):
    problem = Problem("shortest_paths", updates, {"source": 1})
    return problem, Draft(problem, WITH_CYCLE, case=1).walk(APPROACH, *approach).walk(CYCLE, *cycle).sheets()


@lie("the source is not reached")
def source_treated_as_missing():
    return false_tree(ONE_EDGE, [0, 0], [0, 0])


@lie("the source is not at distance 0")
def every_distance_shifted():
    return false_tree(ONE_EDGE, [1, 1], [1, 6], (1, 2))


@lie("an edge leads to a node that is not reached")
def search_stopped_early():
    return false_tree(ONE_EDGE, [1, 0], [0, 0])


@lie("an edge leads to a node that is not reached")
def undirected_edge_taken_as_one_way():
    return false_tree([(0, 1)], [0, 1], [0, 0], shape=UNDIRECTED)


@lie("an edge shortens a distance")
def detour_shown_as_shortest():
    return false_tree([(1, 2, 1), (2, 3, 1), (1, 3, 1)], [1, 1, 1], [0, 1, 2], (1, 2, 3))


@lie("an edge shortens a distance")
def negative_cycle_concealed():
    return false_tree([(1, 2, 1), (2, 1, -2)], [1, 1], [0, 1], (1, 2))


@lie("a value is out of range", Code.MALFORMED)
def distances_wrap_around_a_negative_cycle():
    ring = [(node, node % 8 + 1, -(2**61)) for node in range(1, 9)]
    return false_tree(ring, [1] * 8, [-(2**61) * hops for hops in range(8)], tuple(range(1, 9)))


@lie("a node's parent is not reached")
def reached_through_an_unreached_parent():
    return false_tree([(1, 2), (3, 4)], [1, 1, 0, 1], [0, 1, 0, 1], (1, 2), (3, 4))


@lie("a distance is not its parent's plus the edge between them")
def distance_understated():
    return false_tree(ONE_EDGE, [1, 1], [0, 4], (1, 2))


@lie("a reached node has no path from the source")
def proof_for_another_source():
    return Problem("bfs", ONE_EDGE, {"source": 7}), Problem("bfs", ONE_EDGE, {"source": 1}).sheets()


@lie("the way to the cycle does not start at the source")
def unreachable_negative_cycle_as_an_excuse():
    return false_cycle(FAR_CYCLE, (3,), (3, 4))


@lie("the way to the cycle does not end on it")
def approach_stops_short_of_the_cycle():
    return false_cycle(FAR_CYCLE, (1, 2), (3, 4))


@lie("the cycle is not negative")
def zero_cycle_as_an_excuse():
    return false_cycle([(1, 2, -3), (2, 1, 3)], (1,), (1, 2))


@lie("the cycle is not negative")
def heavy_cycle_whose_sum_would_wrap():
    return false_cycle([(1, 2, MAX_WEIGHT), (2, 3, MAX_WEIGHT), (3, 1, MAX_WEIGHT)], (1,), (1, 2, 3))


@lie("the source is not at distance 0")
def every_distance_lowered():
    return false_tree(ONE_EDGE, [1, 1], [-1, 4], (1, 2))


@lie("a reached node has no path from the source")
def second_root_above_the_source():
    return false_tree([(1, 1), (2, 2)], [1, 1], [0, 0])


@lie("the way to the cycle does not start at the source")
def approach_starts_below_the_source():
    return false_cycle([(1, 2), (0, 0, -1)], (0,), (0,))


@lie("the way to the cycle does not end on it")
def approach_ends_above_the_cycle():
    return false_cycle([(1, 2), (0, 0, -1)], (1, 2), (0,))
