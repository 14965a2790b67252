from dataclasses import replace

from streamverify_kafka.checks.parts.flows import PLAIN, REPLAY
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import UNDIRECTED, Problem

ENDS = {"source": 1, "target": 3}
LINE = Problem("max_flow", [(1, 2, 5), (2, 3, 3)], ENDS)
NOT_FULL = "the flow does not fill the cut"


def network(problem: Problem, sides: list[int], flows: list[int]):
    """Sides are in id order, and flows in the order of the replay."""
    sheets = Draft(problem, REPLAY, case=0).label(side=sides).sheets()
    for row, flow in zip(sheets[2].rows, flows, strict=True):
        row["flow"] = flow
    return problem, sheets


@lie("the source is on the target's side of the cut")
def no_flow_and_an_empty_side():
    return network(LINE, [0, 0, 0], [0, 0])


@lie("the target is on the source's side of the cut")
def worse_flow_with_all_that_it_can_still_reach():
    return network(LINE, [1, 1, 1], [2, 2])


@lie(NOT_FULL)
def worse_flow_beside_the_least_cut():
    return network(LINE, [1, 1, 0], [2, 2])


@lie(NOT_FULL)
def worse_cut_beside_the_greatest_flow():
    return network(replace(LINE, kind="min_cut"), [1, 0, 0], [3, 3])


@lie(NOT_FULL)
def blocking_flow_that_comes_back_across_the_cut():
    problem = Problem("max_flow", [(1, 2), (1, 4), (2, 3), (2, 4), (4, 3)], ENDS)
    return network(problem, [1, 0, 0, 1], [1, 0, 0, 1, 1])


@lie(NOT_FULL)
def undirected_edge_taken_as_one_way():
    return network(replace(LINE, params={"source": 3, "target": 1}, shape=UNDIRECTED), [0, 0, 1], [0, 0])


@lie(NOT_FULL)
def repeated_edge_filled_once():
    return network(Problem("max_flow", [(1, 3, 5, 2)], ENDS), [1, 0], [5])


@lie(NOT_FULL)
def capacity_that_wraps_to_a_small_one():
    return network(Problem("max_flow", [(1, 3, 2**61 + 1, 8)], ENDS), [1, 0], [8])


@lie("a flow is over its edge's capacity")
def narrow_edge_overfilled():
    return network(LINE, [1, 0, 0], [5, 5])


@lie("a flow is over its edge's capacity")
def undirected_edge_overfilled_from_its_high_end():
    return network(
        replace(LINE, params={"source": 3, "target": 1}, shape=UNDIRECTED, updates=[(1, 2, 3), (2, 3, 5)]),
        [0, 0, 1],
        [-5, -5],
    )


@lie("a flow is over its edge's capacity")
def additive_weight_multiplied_by_its_count():
    problem = replace(LINE, updates=[(1, 2, 5), (2, 3, 1), (2, 3, 2)], shape=Shape(additive=True))
    return network(problem, [1, 0, 0], [5, 5])


@lie("a flow runs against its edge")
def one_way_edge_taken_backward():
    return network(replace(LINE, updates=[(1, 2, 5), (3, 2, 5)]), [1, 0, 0], [5, -5])


@lie("a node does not pass on the flow that it gets")
def flow_that_leaks():
    return network(LINE, [1, 0, 0], [5, 3])


@lie("a node does not pass on the flow that it gets")
def leak_of_exactly_2_to_the_64():
    wide = [(1, 2, 2**61 + step) for step in (-4, -3, -2, -1, 1, 2, 3, 4)]
    flows = [weight for *_, weight in wide]
    return network(replace(LINE, updates=[*wide, (2, 3, 3)]), [1, 0, 0], [*flows, 0])


@lie("a node does not pass on the flow that it gets")
def flow_into_a_target_that_is_not_there():
    return network(replace(LINE, params={"source": 1, "target": 9}), [1, 1, 0], [3, 3])


@lie("a loop carries flow")
def row_added_to_the_table_by_a_loop():
    return network(replace(LINE, updates=[*LINE.updates, (2, 2, 1)]), [1, 1, 0], [3, 1, 3])


@lie("a network with a flow has a negative capacity")
def negative_capacity_that_wraps_to_zero():
    return network(replace(LINE, updates=[*LINE.updates, (2, 1, -(2**61), 8)]), [1, 1, 0], [3, 0, 3])


@lie("no capacity is negative")
def deleted_negative_edge_as_an_excuse():
    problem = replace(LINE, updates=[*LINE.updates, (2, 1, -1, -1)])
    return problem, Draft(problem, PLAIN, case=1).sheets()


@lie("no capacity is negative")
def zero_capacity_as_an_excuse():
    problem = replace(LINE, updates=[*LINE.updates, (2, 1, 0)])
    return problem, Draft(problem, PLAIN, case=1).sheets()


@lie("a flow is over its edge's capacity")
def edge_overfilled_by_one():
    return network(replace(LINE, updates=[(1, 2, 4), (2, 3, 3)]), [1, 0, 0], [4, 4])


@lie("a flow runs against its edge")
def one_unit_sent_backward():
    return network(replace(LINE, updates=[(1, 2), (3, 2)]), [1, 0, 0], [1, -1])


@lie("a node does not pass on the flow that it gets")
def flow_that_jumps_a_gap():
    return network(replace(LINE, updates=[(1, 2), (4, 3)]), [1, 0, 0, 0], [1, 1])
