"""Searches whose rows agree in every column but one. The plainer lies are in `all_pairs`."""

from streamverify_kafka.wire.updates import Shape
from tests.checks.lies import lie
from tests.checks.lies.all_pairs import ONE_EDGE, ROOT, TRUE, searched, told
from tests.checks.problem import Problem
from tests.checks.search_draft import search_rows

STOPPED = {1: {1: ROOT}, 2: {2: ROOT}}


def move(proof, column: str, amount: int, start: tuple, end: tuple):
    """Moves part of a count from one (root, node) to another."""
    _, (*_, pairs, _, _) = proof
    for pair in pairs.rows:
        key = pair["root"], pair["node"]
        pair[column] += amount * ((key == end) - (key == start))
    return proof


@lie("a search does not start at its root, at distance 0")
def every_distance_lowered():
    return searched(ONE_EDGE, TRUE | {1: {1: (-1, None, 0), 2: (4, 1, 1)}})


@lie("a search does not start at its root, at distance 0")
def lesser_node_as_a_second_root():
    problem = Problem("all_pairs", [], shape=Shape(nodes=2))
    return searched(problem, {0: {0: ROOT}, 1: {0: ROOT, 1: ROOT}})


@lie("a node miscounts the searches that find it")
def tail_passes_its_count_to_a_node_without_arcs():
    return searched(ONE_EDGE, STOPPED, found=[0, 2])


def arc_moved(tail: int, head: int):
    """The only arc is from 0 to 1, and the searches are those of a graph with this one in its place."""
    real, other = (Problem("all_pairs", [(*arc, 5)], shape=Shape(nodes=3)) for arc in ((0, 1), (tail, head)))
    trees = {node: {node: ROOT} for node in range(3)}
    trees[tail][head] = 5, tail, 1
    return told(real, *search_rows(other, trees))


@lie("the steps are not the arcs out of the nodes that were found")
def arc_given_another_tail():
    return arc_moved(2, 1)


@lie("the steps are not the arcs out of the nodes that were found")
def arc_given_another_head():
    return arc_moved(0, 2)


def head_left_out(stand_in: tuple):
    """Search 1 takes its arc, but does not list the head, for which another pair at distance 0 answers."""
    pairs, _ = search_rows(ONE_EDGE, STOPPED)
    _, steps = search_rows(ONE_EDGE, TRUE | {1: {1: ROOT, 2: ROOT}})
    return move(told(ONE_EDGE, pairs, steps), "uses", 1, (1, 2), stand_in)


@lie("the steps and the pairs disagree about a distance")
def distance_borrowed_from_another_search():
    return head_left_out((2, 2))


@lie("the steps and the pairs disagree about a distance")
def distance_borrowed_from_another_node():
    return head_left_out((1, 1))


def understated(looped: int, root: int, branch: int):
    """Node 2 is put at distance 4 and depth 1 from node 1. The only branch is a loop of weight 0."""
    problem = Problem("all_pairs", [(1, 2, 5), (looped, looped, 0)])
    pairs, steps = search_rows(problem, TRUE | {1: {1: ROOT, 2: (4, None, 1)}})
    (loop,) = (step for step in steps if (step["weight"], step["root"]) == (0, root))
    loop["branch"] = branch
    return told(problem, pairs, steps)


@lie("a pair does not have exactly one step from a parent")
def branch_borrowed_from_another_search():
    return understated(looped=2, root=2, branch=1)


@lie("a pair does not have exactly one step from a parent")
def branch_borrowed_from_another_node():
    return understated(looped=1, root=1, branch=1)


@lie("a pair does not have exactly one step from a parent")
def branch_deeper_than_its_own_pair():
    return understated(looped=2, root=1, branch=2)


@lie("a pair's parent is not one step nearer to the root")
def parent_borrowed_from_another_search():
    return move(understated(looped=2, root=1, branch=1), "children", 1, (1, 2), (2, 2))


@lie("a pair's parent is not one step nearer to the root")
def parent_borrowed_from_another_node():
    return move(understated(looped=2, root=1, branch=1), "children", 1, (1, 2), (1, 1))
