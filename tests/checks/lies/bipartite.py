from dataclasses import replace

from streamverify_kafka.checks.kinds.bipartite import CYCLE, CYCLIC, SIDED
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import abuse, lie
from tests.checks.lies.short import adding, halving, listing_only, short
from tests.checks.problem import Problem

TRIANGLE = Problem("bipartite", [(1, 2), (2, 3), (3, 1)])


@lie("an edge stays on one side")
def triangle_on_two_sides():
    return TRIANGLE, Draft(TRIANGLE, SIDED, case=0).label(side=[0, 1, 0]).sheets()


@lie("a value is out of range", Code.MALFORMED)
def triangle_on_three_sides():
    return TRIANGLE, Draft(TRIANGLE, SIDED, case=0).label(side=[0, 1, 2]).sheets()


@lie("the cycle's length is even")
def square_shown_as_an_odd_cycle():
    problem = Problem("bipartite", [(1, 2), (2, 3), (3, 4), (4, 1)])
    return problem, Draft(problem, CYCLIC, case=1).walk(CYCLE, 1, 2, 3, 4).sheets()


@abuse("a node on no edge is on side 1", Code.CHECK_FAILED)
def isolated_node_put_on_side_one():
    problem = Problem("bipartite", [(0, 1)], shape=Shape(nodes=3))
    return problem, Draft(problem, SIDED, case=0).label(side=[0, 1, 1]).sheets()


@lie("an edge that is not listed breaks the certificate")
def edge_within_side_one_left_unlisted():
    problem = short("bipartite", [(0, 1), (0, 2), (1, 2)], nodes=3)
    draft = Draft(replace(problem, updates=[(0, 1), (1, 2)]), SIDED, case=0).label(side=[1, 0, 1])
    return problem, adding(halving(-1, 0, 2), listing_only(draft.sheets(), SIDED))
