from streamverify_kafka.checks.parts.blossoms import NO_BLOSSOM
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse, lie
from tests.checks.lies.matchings import heaviest
from tests.checks.lies.spanning_forest import (
    NONE,
    PAIR,
    TIED,
    TRIANGLE,
    WIDE,
    Merge,
    forest,
    last_edge_merged_first,
    path_without_its_heavy_edge,
    triangle_by_its_last_edge,
    with_merges,
)
from tests.checks.lies.tsp import with_a_heavier_matching
from tests.checks.problem import UNDIRECTED, Problem, Sheet

PARENT = "the intervals disagree about a parent"
NAMED = "the edges and the intervals disagree about an interval"
EDGES, INTERVALS = 1, 2  # among a proof's sheets
PAID, FAR = (0, 3, 2), (3, 2, 2)  # blossoms


@lie("the nodes' positions are not 0 to n - 1")
def two_nodes_share_a_position():
    return path_without_its_heavy_edge({PAIR: NONE}, [PAIR, PAIR], positions=[0, 1, 1])


@lie("an edge names an interval that lacks one of its ends")
def edge_reaches_just_past_its_interval():
    return path_without_its_heavy_edge({PAIR: NONE}, [PAIR, PAIR])


@lie(NAMED)
def edge_names_an_interval_that_is_not_listed():
    return path_without_its_heavy_edge({PAIR: NONE}, [PAIR, WIDE])


@lie(PARENT)
def interval_counts_a_child_that_is_not_listed():
    problem, sheets = path_without_its_heavy_edge({WIDE: NONE}, [WIDE, WIDE])
    sheets[2].rows[0]["inner"] = 1
    return problem, sheets


def with_a_borrowed_child():
    problem = Problem("spanning_forest", [(1, 2, 2), (2, 3, 3), (4, 5, 1)], shape=UNDIRECTED)
    child, parent = Merge(3, 2, 1, 2), Merge(0, 3, 2, 0)
    sheets = forest(problem, [0, 1, 2, 3, 4], [1, 2], [4, 5])
    return problem, with_merges(sheets, {child: parent, parent: NONE}, [parent, parent, child])


@lie("an interval reaches outside its parent")
def child_borrowed_from_another_component():
    return with_a_borrowed_child()


def covered_for_nothing(monkeypatch, size: int, blossoms: list[dict], dual: int = 2):
    """The nodes' duals meet the heavier matching, and cover the edges with a dual that is never paid."""
    problem, sheets = with_a_heavier_matching(monkeypatch)
    _, nodes, edges, _, listed, *_ = sheets
    for node in nodes.rows:
        node["dual"] = -2
    for edge in edges.rows:
        edge |= {"low_dual": -2, "high_dual": -2}
        edge |= {"blossom_start": 0, "blossom_size": size, "blossom_dual": dual}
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


@lie("the duals do not cover an edge")
def heavier_perfect_matching_with_duals_of_its_own_weight(monkeypatch):
    return covered_for_nothing(monkeypatch, 0, [], dual=0)


@lie("a level belongs to no interval")
def dual_of_no_blossom_beside_an_edge_with_none():
    return heaviest([(0, 1, 1), (1, 2, 0)], [], [0] * 3, named=[(0, 0, 2), NO_BLOSSOM])


@abuse("a level belongs to no interval", Code.CHECK_FAILED)
def root_whose_parent_has_a_weight_but_no_place():
    problem = Problem("spanning_forest", [(1, 2, 1)], shape=UNDIRECTED)
    return problem, with_merges(forest(problem, [0, 1], [1, 2]), {PAIR: Merge(0, 0, 1, 0)}, [PAIR])


@lie("an edge names an interval that lacks one of its ends")
def edge_starts_just_before_its_interval():
    pair = Merge(1, 2, 1, 0)
    return path_without_its_heavy_edge({pair: NONE}, [pair, pair], positions=[2, 1, 0])


def path_matched_in_the_middle(child: tuple, parent: tuple, named: list[tuple]):
    """Only the parent's dual is paid, and the child covers the edge that the parent lacks."""
    path = [(0, 1, 1), (1, 2, 1), (2, 3, 1)]
    return heaviest(path, [(1, 2)], [0] * 4, {child: parent, parent: NO_BLOSSOM}, named)


@lie("an interval reaches outside its parent")
def child_starts_just_before_its_parent():
    child, parent = (0, 2, 2), (1, 3, 2)
    return path_matched_in_the_middle(child, parent, [child, parent, parent])


@lie("an interval reaches outside its parent")
def child_ends_just_past_its_parent():
    child, parent = (2, 2, 2), (0, 3, 2)
    return path_matched_in_the_middle(child, parent, [parent, parent, child])


def misquoting(told: tuple[Problem, list[Sheet]], table: int, row: int, **columns: int):
    """One row misquotes an interval, which still counts that row as its own."""
    problem, sheets = told
    sheets[table].rows[row] |= columns
    return problem, sheets


def far_edge_unmatched(parents: dict[tuple, tuple], named: tuple):
    """PAID covers the path 0-1-2 and meets its matched edge. The edge 3-4 names `named`."""
    edges = [(0, 1, 1), (1, 2, 1), (3, 4, 1)]
    return heaviest(edges, [(0, 1)], [0] * 5, parents | {PAID: NO_BLOSSOM}, [PAID, PAID, named])


@lie(PARENT)
def blossom_moves_its_parent():
    return misquoting(far_edge_unmatched({FAR: PAID}, FAR), INTERVALS, 0, parent_start=2)


@lie(PARENT)
def blossom_stretches_its_parent():
    return misquoting(far_edge_unmatched({FAR: PAID}, FAR), INTERVALS, 0, parent_size=5)


@lie(PARENT)
def blossom_inherits_a_dual_that_its_parent_lacks():
    child, parent = (0, 2, 2), (0, 3, 0)
    told = heaviest([(0, 1, 1), (1, 2, 0)], [], [0] * 3, {child: parent, parent: NO_BLOSSOM}, [child, parent])
    return misquoting(told, INTERVALS, 0, parent_dual=2)


@lie(NAMED)
def edge_moves_its_blossom():
    return misquoting(far_edge_unmatched({}, PAID), EDGES, 2, blossom_start=2)


@lie(NAMED)
def edge_stretches_its_blossom():
    return misquoting(far_edge_unmatched({}, PAID), EDGES, 2, blossom_size=5)


@lie(NAMED)
def edge_raises_the_dual_of_its_blossom():
    pair = (0, 2, 0)
    return misquoting(heaviest([(0, 1, 1)], [], [0, 0], {pair: NO_BLOSSOM}, [pair]), EDGES, 0, blossom_dual=2)


@lie(PARENT)
def merge_moves_its_parent():
    return misquoting(with_a_borrowed_child(), INTERVALS, 0, parent_start=2)


@lie(PARENT)
def merge_stretches_its_parent():
    return misquoting(with_a_borrowed_child(), INTERVALS, 0, parent_size=5)


@lie(PARENT)
def merge_makes_its_parent_heavier():
    return misquoting(last_edge_merged_first(TRIANGLE, Merge(1, 2, 3, 2)), INTERVALS, 0, parent_weight=4)


@lie(PARENT)
def merge_makes_its_parent_later():
    return misquoting(last_edge_merged_first(TIED, Merge(1, 2, 1, 2)), INTERVALS, 0, parent_place=2)


@lie(NAMED)
def edge_moves_its_merge():
    return misquoting(path_without_its_heavy_edge({PAIR: NONE}, [PAIR, PAIR]), EDGES, 1, merge_start=1)


@lie(NAMED)
def edge_stretches_its_merge():
    return misquoting(path_without_its_heavy_edge({PAIR: NONE}, [PAIR, PAIR]), EDGES, 1, merge_size=3)


@lie(NAMED)
def edge_makes_its_merge_lighter():
    return misquoting(triangle_by_its_last_edge(TRIANGLE, Merge(0, 3, 3, 2)), EDGES, 1, merge_weight=1)


@lie(NAMED)
def edge_makes_its_merge_earlier():
    return misquoting(triangle_by_its_last_edge(TIED, Merge(0, 3, 1, 2)), EDGES, 1, merge_place=1)
