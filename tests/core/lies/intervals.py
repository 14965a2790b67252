from tests.core.lies import lie
from tests.core.lies.spanning_forest import (
    NONE,
    PAIR,
    WIDE,
    Merge,
    forest,
    path_without_its_heavy_edge,
    with_merges,
)
from tests.core.problem import UNDIRECTED, Problem


@lie("the nodes' positions are not 0 to n - 1")
def two_nodes_share_a_position():
    return path_without_its_heavy_edge({PAIR: NONE}, [PAIR, PAIR], positions=[0, 1, 1])


@lie("an edge names an interval that lacks one of its ends")
def edge_reaches_just_past_its_interval():
    return path_without_its_heavy_edge({PAIR: NONE}, [PAIR, PAIR])


@lie("the edges and the intervals disagree about an interval")
def edge_names_an_interval_that_is_not_listed():
    return path_without_its_heavy_edge({PAIR: NONE}, [PAIR, WIDE])


@lie("the intervals disagree about a parent")
def interval_counts_a_child_that_is_not_listed():
    problem, sheets = path_without_its_heavy_edge({WIDE: NONE}, [WIDE, WIDE])
    sheets[2].rows[0]["inner"] = 1
    return problem, sheets


@lie("an interval reaches outside its parent")
def child_borrowed_from_another_component():
    problem = Problem("spanning_forest", [(1, 2, 2), (2, 3, 3), (4, 5, 1)], shape=UNDIRECTED)
    child, parent = Merge(3, 2, 1, 2), Merge(0, 3, 2, 0)
    sheets = forest(problem, [0, 1, 2, 3, 4], [1, 2], [4, 5])
    return problem, with_merges(sheets, {child: parent, parent: NONE}, [parent, parent, child])
