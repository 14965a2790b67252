from typing import NamedTuple

from streamverify_kafka.checks.kinds.spanning_forest import MERGES, REPLAY, TREE
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import UNDIRECTED, Problem, Sheet


class Merge(NamedTuple):
    start: int
    size: int
    weight: int
    place: int


NONE = Merge(0, 0, 0, 0)


def with_merges(sheets: list[Sheet], parents: dict[Merge, Merge], named: list[Merge]) -> list[Sheet]:
    """Lists these merges after the edges, which name `named`. The counts are filled in to match."""
    at = next(at for at, sheet in enumerate(sheets) if sheet.table.name == "edges")
    for edge, merge in zip(sheets[at].rows, named, strict=True):
        edge |= {f"merge_{field}": value for field, value in merge._asdict().items()}
    rows = [
        merge._asdict()
        | {f"parent_{field}": value for field, value in parent._asdict().items()}
        | {"inner": sum(child.size - 1 for child in parents if parents[child] == merge)}
        | {"edges": named.count(merge)}
        for merge, parent in parents.items()
    ]
    return [*sheets[: at + 1], Sheet(MERGES.table, rows), *sheets[at + 1 :]]


def forest(problem: Problem, positions: list[int], *chains: list[int]) -> list[Sheet]:
    draft = Draft(problem, REPLAY).label(merge_position=positions)
    for chain in chains:
        draft.chain(TREE, *chain)
    return draft.sheets()


PATH = Problem("spanning_forest", [(1, 2, 1), (2, 3, 5)], shape=UNDIRECTED)
TRIANGLE = Problem("spanning_forest", [(1, 2, 1), (1, 3, 2), (2, 3, 3)], shape=UNDIRECTED)
TIED = Problem("spanning_forest", [(1, 2, 1), (1, 3, 1), (2, 3, 1)], shape=UNDIRECTED)
PAIR, WIDE = Merge(0, 2, 1, 0), Merge(0, 3, 1, 0)


def path_without_its_heavy_edge(parents, named, positions=(0, 1, 2)):
    return PATH, with_merges(forest(PATH, positions, [1, 2]), parents, named)


def triangle_by_its_last_edge(problem: Problem, whole: Merge):
    return problem, with_merges(
        forest(problem, [0, 1, 2], [1, 2, 3]), {PAIR: whole, whole: NONE}, [PAIR, whole, whole]
    )


@lie("an edge comes before the merge that it names")
def heavier_tree_with_its_own_merges():
    return triangle_by_its_last_edge(TRIANGLE, Merge(0, 3, 3, 2))


@lie("the merges' levels are not the forest's edges")
def heavier_tree_with_the_true_merges():
    return triangle_by_its_last_edge(TRIANGLE, Merge(0, 3, 2, 1))


@lie("an edge comes before the merge that it names")
def least_but_not_canonical_with_its_own_merges():
    return triangle_by_its_last_edge(TIED, Merge(0, 3, 1, 2))


@lie("the merges' levels are not the forest's edges")
def least_but_not_canonical_with_the_true_merges():
    return triangle_by_its_last_edge(TIED, Merge(0, 3, 1, 1))


def last_edge_merged_first(problem: Problem, last: Merge):
    return problem, with_merges(
        forest(problem, [0, 1, 2], [1, 2, 3]), {last: WIDE, WIDE: NONE}, [WIDE, WIDE, last]
    )


@lie("a merge comes after its parent")
def heavy_edge_hidden_below_a_light_merge():
    return last_edge_merged_first(TRIANGLE, Merge(1, 2, 3, 2))


@lie("a merge comes after its parent")
def least_but_not_canonical_with_merges_out_of_turn():
    return last_edge_merged_first(TIED, Merge(1, 2, 1, 2))


@lie("an edge names no merge")
def forest_that_does_not_span():
    return path_without_its_heavy_edge({PAIR: NONE}, [PAIR, NONE])


@lie("a merge does not join exactly two parts")
def one_edge_joins_three_nodes():
    return path_without_its_heavy_edge({WIDE: NONE}, [WIDE, WIDE])


@lie("the merges' levels are not the forest's edges")
def heavy_edge_merged_at_a_lighter_weight():
    return triangle_by_its_last_edge(TRIANGLE, Merge(0, 3, 1, 2))


@lie("an edge comes before the merge that it names")
def heavier_edge_taken_for_being_listed_first():
    problem = Problem("spanning_forest", [(1, 2, 3), (1, 3, 1), (2, 3, 2)], shape=UNDIRECTED)
    pair, whole = Merge(0, 2, 1, 1), Merge(0, 3, 3, 0)
    sheets = forest(problem, [0, 2, 1], [1, 2], [1, 3])
    return problem, with_merges(sheets, {pair: whole, whole: NONE}, [whole, pair, whole])
