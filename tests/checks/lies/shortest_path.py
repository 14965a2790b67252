from dataclasses import replace

from streamverify_kafka.checks.kinds.shortest_path import PATH, REPLAY
from streamverify_kafka.wire.rejection import Code
from tests.checks.draft import Draft
from tests.checks.lies import abuse, lie
from tests.checks.problem import Problem

LINE = Problem("shortest_path", [(1, 2, 4), (2, 3, 1)], {"source": 1, "target": 3})


@lie("the path does not start at the source")
def first_step_left_out():
    return LINE, Draft(LINE, REPLAY, case=0).label(reached=[1, 1, 1], distance=[0, 0, 1]).walk(
        PATH, 2, 3
    ).sheets()


@lie("the path does not end at the target")
def proof_for_another_target_at_the_same_distance():
    problem = replace(LINE, updates=[(1, 2, 4), (1, 3, 4)])
    return problem, replace(problem, params={"source": 1, "target": 2}).sheets()


@lie("the path's weight is not the target's distance")
def detour_beside_true_distances():
    problem = replace(LINE, updates=[*LINE.updates, (1, 3, 2)])
    draft = Draft(problem, REPLAY, case=0).label(reached=[1, 1, 1], distance=[0, 4, 2])
    return problem, draft.walk(PATH, 1, 2, 3).sheets()


@abuse("the proved value is not the claimed one", Code.CLAIM_MISMATCH)
def true_proof_of_a_false_claim():
    return replace(LINE, claim="4"), LINE.sheets()


@lie("an edge shortens a distance")
def detour_with_distances_to_match():
    problem = replace(LINE, updates=[*LINE.updates, (1, 3, 2)])
    draft = Draft(problem, REPLAY, case=0).label(reached=[1, 1, 1], distance=[0, 4, 5])
    return problem, draft.walk(PATH, 1, 2, 3).sheets()


@lie("the path does not start at the source")
def path_from_a_node_below_the_source():
    problem = replace(LINE, updates=[(0, 3, 2), (1, 3, 5)])
    draft = Draft(problem, REPLAY, case=0).label(reached=[0, 1, 1], distance=[0, 0, 2])
    return problem, draft.walk(PATH, 0, 3).sheets()


@lie("the path does not end at the target")
def path_to_a_node_above_the_target():
    problem = replace(LINE, updates=[(1, 3, 5), (1, 4, 2)])
    draft = Draft(problem, REPLAY, case=0).label(reached=[1, 1, 1], distance=[0, 2, 2])
    return problem, draft.walk(PATH, 1, 4).sheets()
