from streamverify_kafka.checks.kinds.components import REPLAY, TREE
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import Problem

ONE_EDGE = Problem("components", [(1, 2)])


@lie("a root is not its component's least node")
def component_named_after_another_member():
    return ONE_EDGE, Draft(ONE_EDGE, REPLAY).label(root=[2, 2], size=[0, 2]).chain(TREE, 2, 1).sheets()


@lie("a tree does not start at its root")
def two_components_share_a_root():
    problem = Problem("components", [(1, 2), (3, 4)])
    draft = Draft(problem, REPLAY).label(root=[1] * 4, size=[4, 0, 0, 0])
    return problem, draft.chain(TREE, 1, 2).chain(TREE, 3, 4).sheets()


@lie("a component's size is not its number of nodes")
def largest_component_inflated():
    return ONE_EDGE, Draft(ONE_EDGE, REPLAY).label(root=[1, 1], size=[3, 0]).chain(TREE, 1, 2).sheets()


@lie("an edge joins two components")
def component_split_in_two():
    return ONE_EDGE, Draft(ONE_EDGE, REPLAY).label(root=[1, 2], size=[1, 1]).sheets()


@lie("an edge joins two components")
def component_split_where_the_lower_end_has_the_greater_root():
    problem = Problem("components", [(1, 3), (2, 3)])
    return problem, Draft(problem, REPLAY).label(root=[1, 2, 1], size=[2, 1, 0]).chain(TREE, 1, 3).sheets()


@lie("a component's size is not its number of nodes")
def one_component_counts_the_nodes_of_another():
    problem = Problem("components", [(1, 1), (2, 2)])
    return problem, Draft(problem, REPLAY).label(root=[1, 2], size=[2, 0]).sheets()
