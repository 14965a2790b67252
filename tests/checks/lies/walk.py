from streamverify_kafka.checks.kinds.dag import CYCLE, CYCLIC
from streamverify_kafka.checks.parts.walk import ALONG
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import Problem

STEPS = "a walk's steps are not the marked edges"


def false_cycle(updates: list[tuple], *nodes: int):
    problem = Problem("dag", updates)
    return problem, Draft(problem, CYCLIC, case=1).walk(CYCLE, *nodes).sheets()


@lie(STEPS)
def cycle_that_does_not_close():
    return false_cycle([(1, 2), (2, 3)], 1, 2, 3)


@lie(STEPS)
def cycle_with_a_gap_in_the_middle():
    return false_cycle([(1, 2), (3, 4), (4, 1)], 1, 2, 3, 4)


@lie(STEPS)
def cycle_over_a_marked_but_absent_edge():
    problem, sheets = false_cycle([(1, 2), (2, 3), (3, 1, 1, -1)], 1, 2, 3)
    sheets[2].rows[1]["cycle"] = 1
    return problem, sheets


@lie("a walk repeats a node, or visits one that is not there")
def figure_of_eight_shown_as_a_cycle():
    return false_cycle([(1, 2), (2, 1), (1, 3), (3, 1), (3, 4)], 1, 2, 1, 3)


@lie("a walk goes against an edge's direction")
def cycle_returns_up_a_one_way_edge():
    return false_cycle([(1, 2), (2, 3), (1, 3)], 1, 2, 3)


@lie("a walk is empty")
def cycle_of_no_nodes():
    return false_cycle([(1, 2)])


def cycle_over_every_edge(updates: list[tuple], *nodes: int):
    problem, sheets = false_cycle(updates, *nodes)
    for row in sheets[2].rows:
        row["cycle"] = ALONG
    return problem, sheets


@lie(STEPS)
def marked_edges_only_end_where_the_steps_do():
    return cycle_over_every_edge([(1, 2), (1, 3)], 2, 3)


@lie(STEPS)
def marked_edges_only_start_where_the_steps_do():
    return cycle_over_every_edge([(1, 3), (2, 3)], 1, 2)


@lie("a walk repeats a node, or visits one that is not there")
def second_visit_booked_to_a_bystander():
    problem, sheets = false_cycle([(1, 2), (2, 1), (1, 3), (3, 1), (3, 4)], 1, 2, 1, 3)
    sheets[1].rows[3]["cycle"] = 1
    return problem, sheets
