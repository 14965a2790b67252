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
from tests.core.lies.tsp import with_a_heavier_matching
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


def covered_for_nothing(monkeypatch, size: int, blossoms: list[dict]):
    """The nodes' duals meet the heavier matching, and cover the edges with a dual that is never paid."""
    problem, sheets = with_a_heavier_matching(monkeypatch)
    _, nodes, edges, _, listed, *_ = sheets
    for node in nodes.rows:
        node["dual"] = -2
    for edge in edges.rows:
        edge |= {"low_dual": -2, "high_dual": -2, "blossom_start": 0, "blossom_size": size, "blossom_dual": 2}
    listed.rows = blossoms
    return problem, sheets


@lie("a level belongs to no interval")
def dual_of_no_blossom(monkeypatch):
    return covered_for_nothing(monkeypatch, 0, [])


@lie("an interval is as large as its parent")
def blossom_inherits_its_dual_from_itself(monkeypatch):
    own = {"start": 0, "size": 5, "dual": 2}
    parent = {f"parent_{field}": value for field, value in own.items()}
    return covered_for_nothing(monkeypatch, 5, [own | parent | {"inner": 4, "edges": 6}])
