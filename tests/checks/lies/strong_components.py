from streamverify_kafka.checks.kinds.strong_components import INWARD, OUTWARD, REPLAY
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import UNDIRECTED, Problem

BOTH_WAYS = Problem("strong_components", [(1, 2), (2, 1)])
ONE_WAY = Problem("strong_components", [(1, 2)])


def hang(draft: Draft, tree, edge: int, child: int, parent: int) -> list:
    """Mark one edge by its row, for `Draft.branch` would prefer one that leads away from the parent."""
    nodes, edges, names = draft.sheets()
    rows = {row["id"]: row for row in nodes.rows}
    rows[child][tree.depth] = 1
    rows[parent][tree.children] += 1
    edges.rows[edge][tree.name] = tree.heading
    return [nodes, edges, names]


@lie("a root is not its strong component's least node")
def component_named_after_another_member():
    draft = Draft(BOTH_WAYS, REPLAY).label(root=[2, 2], size=[0, 2]).chain(OUTWARD, 2, 1)
    return BOTH_WAYS, hang(draft, INWARD, 0, child=1, parent=2)


@lie("a node is not joined to its root")
def member_with_no_way_back():
    return ONE_WAY, Draft(ONE_WAY, REPLAY).label(root=[1, 1], size=[2, 0]).chain(OUTWARD, 1, 2).sheets()


@lie("a node is not joined to its root")
def member_that_the_root_does_not_reach():
    problem = Problem("strong_components", [(2, 1)])
    return problem, Draft(problem, REPLAY).label(root=[1, 1], size=[2, 0]).chain(INWARD, 1, 2).sheets()


@lie("a tree leaves its strong component")
def way_back_leads_to_another_root():
    problem = Problem("strong_components", [(1, 2), (2, 3)])
    draft = Draft(problem, REPLAY).label(root=[1, 1, 3], size=[2, 0, 1], rank=[0, 0, 1])
    return problem, draft.chain(OUTWARD, 1, 2).chain(INWARD, 3, 2).sheets()


@lie("a tree leaves its strong component")
def way_out_comes_from_another_root():
    problem = Problem("strong_components", [(3, 2), (2, 1)])
    draft = Draft(problem, REPLAY).label(root=[1, 1, 3], size=[2, 0, 1], rank=[1, 1, 0])
    return problem, draft.chain(OUTWARD, 3, 2).chain(INWARD, 1, 2).sheets()


@lie("strong components are not ranked in order")
def cycle_split_where_the_lower_end_has_the_greater_root():
    problem = Problem("strong_components", [(1, 3), (3, 1), (2, 3), (3, 2)])
    draft = Draft(problem, REPLAY).label(root=[1, 2, 1], size=[2, 1, 0]).chain(OUTWARD, 1, 3)
    return problem, hang(draft, INWARD, 1, child=3, parent=1)


@lie("strong components are not ranked in order")
def undirected_edge_ranked_one_way():
    problem = Problem("strong_components", [(1, 2)], shape=UNDIRECTED)
    return problem, Draft(problem, REPLAY).label(root=[1, 2], size=[1, 1], rank=[0, 1]).sheets()


@lie("strong components are not ranked in order")
def cycle_split_at_equal_rank():
    return BOTH_WAYS, Draft(BOTH_WAYS, REPLAY).label(root=[1, 2], size=[1, 1]).sheets()


@lie("strong components are not ranked in order")
def rank_falls_within_a_class():
    problem = Problem("strong_components", [(1, 2), (2, 1), (2, 3), (3, 1)])
    draft = Draft(problem, REPLAY).label(root=[1, 1, 3], size=[2, 0, 1], rank=[2, 0, 1]).chain(OUTWARD, 1, 2)
    return problem, hang(draft, INWARD, 1, child=2, parent=1)
