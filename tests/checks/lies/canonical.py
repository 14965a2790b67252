"""Each of these witnesses is valid, or nearly so, but is not the canonical one."""

from streamverify_kafka.checks.kinds import coloring, first_edge, isolated_node
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import Problem

LADDER = "a node passes over a colour that no smaller neighbour has"
LOOPS = "a node does not have its stated number of loops"
ORDER = "a node is repeated or out of order"
TWO_EDGES = Problem("first_edge", [(1, 2), (3, 4)])


@lie("an edge is repeated or out of order")
def second_edge_listed_first():
    sheets = Draft(TWO_EDGES, first_edge.REPLAY).sheets()
    sheets[1].rows.reverse()
    return TWO_EDGES, sheets


@lie("the listed edges are not the stream's", Code.FINGERPRINT_MISMATCH)
def first_edge_left_out():
    return TWO_EDGES, Draft(Problem("first_edge", [(3, 4)]), first_edge.REPLAY).sheets()


@lie(ORDER)
def second_isolated_node_listed_first():
    problem = Problem("isolated_node", [], shape=Shape(nodes=2))
    sheets = Draft(problem, isolated_node.REPLAY).sheets()
    sheets[0].rows.reverse()
    return problem, sheets


@lie(LOOPS)
def first_isolated_node_passed_over():
    problem = Problem("isolated_node", [], shape=Shape(nodes=2))
    return problem, Draft(problem, isolated_node.REPLAY).label(loops=[1, 0]).sheets()


@lie(LOOPS)
def two_edges_passed_off_as_a_loop():
    problem = Problem("isolated_node", [(1, 2), (1, 3)])
    return problem, Draft(problem, isolated_node.REPLAY).label(loops=[1, 0, 0]).sheets()


def colored(updates: list[tuple], colors: list[int], rungs: list[int]):
    problem = Problem("coloring", updates)
    sheets = Draft(problem, coloring.REPLAY).label(color=colors).sheets()
    for row, rung in zip(sheets[1].rows, rungs, strict=True):
        row["rung"] = rung
    return problem, sheets


@lie("an edge joins two nodes of one colour")
def one_colour_for_all():
    return colored([(1, 2)], [0, 0], [0])


@lie(LADDER)
def colours_swapped():
    return colored([(1, 2)], [1, 0], [1])


@lie(LADDER)
def fewer_colours_than_greedy():
    return colored([(1, 3), (2, 4), (3, 4)], [0, 1, 1, 0], [1, 0, 0])


@lie(LADDER)
def parallel_edges_counted_as_two_colours():
    return colored([(1, 2), (2, 1)], [0, 2], [1, 1])


@lie(LADDER)
def loop_counted_as_a_neighbour():
    return colored([(1, 1)], [1], [1])


@lie(LADDER)
def spare_rung_lent_to_another_node():
    return colored([(1, 2), (2, 1), (3, 3)], [0, 1, 1], [1, 1, 0])


@lie(LOOPS)
def loop_credited_to_another_node():
    problem = Problem("isolated_node", [(1, 1), (2, 3), (2, 4)])
    return problem, Draft(problem, isolated_node.REPLAY).label(loops=[0, 1, 0, 0]).sheets()
