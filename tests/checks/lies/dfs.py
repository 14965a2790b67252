from streamverify_kafka.checks.kinds.dfs import REPLAY
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import UNDIRECTED, Problem

TRIANGLE = [(1, 2), (1, 3), (2, 3)]


def search(updates: list[tuple], visits: list[tuple], source: int = 1, **options):
    """`visits` holds each node's (parent, entry, exit). A branch with no edge under it goes unmarked."""
    problem = Problem("dfs", updates, {"source": source}, **options)
    parent, entry, left = map(list, zip(*visits, strict=True))
    nodes, edges, names = Draft(problem, REPLAY).label(parent=parent, entry=entry, exit=left).sheets()
    parents = {row["id"]: row["parent"] for row in nodes.rows if row["id"] != source}
    for row in edges.rows:
        row["tree"] = int(parents.get(row["high_id"]) == row["low_id"])
    return problem, [nodes, edges, names]


@lie("the search does not begin at the source")
def clock_starts_late():
    return search([(1, 2)], [(1, 1, 4), (1, 2, 3)])


@lie("the search does not begin at the source")
def source_given_a_parent():
    return search([(1, 2)], [(2, 0, 3), (1, 1, 2)])


@lie("the search does not begin at the source")
def source_given_a_lesser_parent():
    return search([(2, 3), (1, 1)], [(0, 0, 0), (1, 0, 3), (2, 1, 2)], source=2)


@lie("the entries and exits are not one tour")
def node_visited_within_the_first_tick():
    return search([(1, 2)], [(1, 0, 1), (1, 0, 1)])


@lie("the entries and exits are not one tour")
def siblings_open_at_once():
    return search(TRIANGLE, [(1, 0, 5), (1, 1, 3), (1, 2, 4)])


@lie("the entries and exits are not one tour")
def source_treated_as_unreached():
    return search([(1, 2)], [(1, 0, 0), (0, 0, 0)])


@lie("the entries and exits are not one tour")
def tour_from_a_missing_source():
    return search([(1, 2)], [(0, 0, 0), (1, 1, 2)], source=7)


@lie("a node is not entered over an edge from its parent")
def search_jumps_to_another_component():
    return search([(1, 1), (2, 2)], [(1, 0, 3), (1, 1, 2)])


def jump_over_a_loop(row: int):
    problem, sheets = search([(1, 1), (2, 2)], [(1, 0, 3), (1, 1, 2)])
    sheets[1].rows[row]["tree"] = 1
    return problem, sheets


@lie("a node is not entered over an edge from its parent")
def branch_that_leaves_the_parent_for_another_node():
    return jump_over_a_loop(0)


@lie("a node is not entered over an edge from its parent")
def branch_that_enters_the_child_from_another_node():
    return jump_over_a_loop(1)


@lie("a node is not entered over an edge from its parent")
def search_climbs_a_one_way_edge():
    problem, sheets = search([(2, 1)], [(1, 0, 3), (1, 1, 2)])
    sheets[1].rows[0]["tree"] = -1
    return problem, sheets


@lie("the search misses a node")
def search_stopped_early():
    return search([(1, 2)], [(1, 0, 1), (0, 0, 0)])


@lie("the search turns back too early")
def breadth_first_tree():
    return search(TRIANGLE, [(1, 0, 5), (1, 1, 2), (1, 3, 4)])


@lie("the search turns back too early")
def undirected_edge_taken_as_a_cross_edge():
    return search(TRIANGLE, [(1, 0, 5), (1, 3, 4), (1, 1, 2)], shape=UNDIRECTED)
