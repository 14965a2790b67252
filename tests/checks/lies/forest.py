from streamverify_kafka.checks.kinds import components
from streamverify_kafka.checks.parts.distances import TREE, WITH_TREE
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import Problem


@lie("a node does not have exactly one edge to a parent")
def subtree_hangs_from_no_edge():
    problem, tree = Problem("components", [(1, 2), (3, 4)]), components.TREE
    draft = Draft(problem, components.REPLAY).label(root=[1] * 4, size=[4, 0, 0, 0], tree_depth=[0, 0, 1, 0])
    return problem, draft.chain(tree, 1, 2).chain(tree, 3, 4).sheets()


@lie("a parent is not one step nearer to the root")
def parents_in_a_cycle_of_zero_weight():
    problem = Problem("shortest_paths", [(1, 2, 9), (2, 3, 0), (3, 2, 0)], {"source": 1})
    draft = Draft(problem, WITH_TREE, case=0).label(reached=[1, 1, 1], distance=[0, 4, 4])
    return problem, draft.branch(TREE, 2, 3, depth=2).branch(TREE, 3, 2, depth=1).sheets()


@lie("a parent is not one step nearer to the root")
def node_is_its_own_parent():
    problem = Problem("shortest_paths", [(1, 2, 9), (2, 2, 0)], {"source": 1})
    draft = Draft(problem, WITH_TREE, case=0).label(reached=[1, 1], distance=[0, 4])
    return problem, draft.branch(TREE, 2, 2, depth=1).sheets()


@lie("a tree goes against an edge's direction")
def tree_climbs_a_one_way_edge():
    problem = Problem("bfs", [(2, 1)], {"source": 1})
    return problem, Draft(problem, WITH_TREE).label(reached=[1, 1], distance=[0, 1]).chain(
        TREE, 1, 2
    ).sheets()


@lie("a node does not have exactly one edge to a parent")
def second_parent_makes_up_for_an_orphan():
    problem, tree = Problem("components", [(1, 2), (1, 3), (2, 4), (3, 4), (5, 5)]), components.TREE
    draft = Draft(problem, components.REPLAY).label(root=[1] * 5, size=[5, 0, 0, 0, 0])
    draft.label(tree_depth=[0, 0, 0, 0, 2])
    return problem, draft.chain(tree, 1, 2, 4).chain(tree, 1, 3, 4).sheets()


def hung_from_its_loop(mark: int, **columns: list[int]):
    problem = Problem("shortest_paths", [(1, 2, 9), (2, 2, 0)], {"source": 1})
    draft = Draft(problem, WITH_TREE, case=0).label(reached=[1, 1], distance=[0, 4])
    return problem, draft.branch(TREE, 2, 2, depth=mark).label(**columns).sheets()


@lie("a node does not have exactly one edge to a parent")
def loop_marked_one_deeper_than_its_node():
    return hung_from_its_loop(2, tree_depth=[0, 1])


@lie("a parent is not one step nearer to the root")
def root_claims_the_child_of_a_loop():
    return hung_from_its_loop(1, tree_children=[1, 0])
