"""An edge misquotes one label of an end, and all else agrees. One lie for each label of each replay."""

from dataclasses import replace

from streamverify_kafka.checks.kinds import bipartite, coloring, components, dag
from streamverify_kafka.checks.parts import distances, flows
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import Lie, abuse, lie
from tests.checks.lies.short import short
from tests.checks.problem import UNDIRECTED, Problem, Sheet

DISAGREE = "the edges and the node table disagree about a node"


def rows_of(sheets: list[Sheet], table: str) -> list[dict]:
    return next(sheet.rows for sheet in sheets if sheet.table.name == table)


def showing(problem: Problem, draft: Draft, edge: int, **columns: int):
    sheets = draft.sheets()
    rows_of(sheets, "edges")[edge] |= columns
    return problem, sheets


@lie(DISAGREE)
def stranger_listed_in_place_of_a_node():
    problem = Problem("dag", [(1, 2)])
    draft = Draft(Problem("dag", [(1, 3)]), dag.RANKED, case=0).label(rank=[0, 1])
    return showing(problem, draft, 0, high_id=2)


@lie(DISAGREE)
def bridge_shows_one_root_for_two_components():
    problem = Problem("components", [(1, 2)])
    return showing(problem, Draft(problem, components.REPLAY).label(root=[1, 2], size=[1, 1]), 0, high_root=1)


@lie(DISAGREE)
def loop_shows_its_node_on_both_sides():
    problem = Problem("bipartite", [(1, 1)])
    return showing(problem, Draft(problem, bipartite.SIDED, case=0), 0, high_side=1)


@lie(DISAGREE)
def edge_shows_two_colours_where_there_is_one():
    problem = Problem("coloring", [(1, 2)])
    return showing(problem, Draft(problem, coloring.REPLAY), 0, high_color=1)


@lie(DISAGREE)
def edge_across_the_cut_shows_one_side():
    problem = Problem("max_flow", [(1, 2)], {"source": 1, "target": 2})
    return showing(problem, Draft(problem, flows.REPLAY, case=0).label(side=[1, 0]), 0, high_side=1)


@lie(DISAGREE)
def edge_shows_an_unreached_node_as_reached():
    problem = Problem("bfs", [(1, 2)], {"source": 1})
    return showing(problem, Draft(problem, distances.WITH_TREE).label(reached=[1, 0]), 0, high_reached=1)


@lie(DISAGREE)
def edge_shows_the_true_distance_and_the_table_another():
    problem = Problem("bfs", [(1, 2)], {"source": 1})
    draft = Draft(problem, distances.WITH_TREE).label(reached=[1, 1], distance=[0, 7])
    return showing(problem, draft.chain(distances.TREE, 1, 2), 0, high_distance=1)


@lie(DISAGREE)
def edges_show_two_nodes_in_each_others_place():
    problem = Problem("find_subgraph", [(1, 2), (3, 3)], {"pattern": "a-b"}, UNDIRECTED)
    sheets = replace(problem, updates=[(1, 3), (2, 2)]).sheets()
    for row in rows_of(sheets, "edges"):
        row |= {end: {2: 3, 3: 2}.get(row[end], row[end]) for end in ("low_id", "high_id")}
    for row, degree in zip(rows_of(sheets, "nodes"), [1, 1, 2], strict=True):
        row["degree"] = degree
    return problem, sheets


def misquoted(problem: Problem, edge: int, **changes: int) -> Lie:
    """The honest proof, with these amounts added to one edge's labels, where no other check minds them."""

    @abuse(DISAGREE, Code.CHECK_FAILED)
    def tell():
        sheets = problem.sheets()
        for column, change in changes.items():
            rows_of(sheets, "edges")[edge][column] += change
        return problem, sheets

    return tell


DIAMETER = Problem("diameter", [(1, 2), (2, 3), (3, 2), (3, 4)])
times_found_misquoted = misquoted(DIAMETER, 0, high_found=1)
bound_misquoted = misquoted(DIAMETER, 0, low_bound=1)
deferral_misquoted = misquoted(DIAMETER, 1, low_defers=1)
anchor_misquoted = misquoted(DIAMETER, 0, low_anchor=1)

DFS = Problem("dfs", [(2, 1), (1, 3), (2, 3), (4, 3)], {"source": 2})
entry_time_misquoted = misquoted(DFS, 1, low_entry=1)
exit_time_misquoted = misquoted(DFS, 1, low_exit=1)

STRONG = Problem("strong_components", [(2, 3), (3, 2), (3, 1)])
strong_root_misquoted = misquoted(STRONG, 0, low_root=1)
strong_rank_misquoted = misquoted(STRONG, 0, low_rank=1)

TOUR = Problem("tsp", [(1, 2, 3), (3, 1, 4), (2, 3, 9), (3, 2, 5)])
merge_position_misquoted = misquoted(TOUR, 0, low_merge_position=1)
blossom_position_misquoted = misquoted(TOUR, 0, low_blossom_position=1)
matched_flag_misquoted = misquoted(TOUR, 0, low_matched=1)
dual_misquoted = misquoted(TOUR, 0, low_dual=1)
apart_flag_misquoted = misquoted(Problem("tsp", [(1, 2), (2, 3)], shape=UNDIRECTED), 0, low_apart=-1)

MATCHING = Problem("max_matching", [(0, 1), (0, 2), (1, 2)])
barrier_flag_misquoted = misquoted(MATCHING, 0, low_barrier=1)
class_misquoted = misquoted(MATCHING, 0, low_class=1, high_class=1)

PRICED = Problem("assignment", [(1, 1, 4), (1, 2, -1), (2, 1, 2), (2, 2, 3)], shape=Shape(nodes=4))
source_flag_misquoted = misquoted(PRICED, 1, high_is_source=-1)
target_flag_misquoted = misquoted(PRICED, 1, low_is_target=-1)
source_price_misquoted = misquoted(PRICED, 1, high_source_price=1)
target_price_misquoted = misquoted(PRICED, 1, low_target_price=1)

CROWDED = Problem("assignment", [(1, 3), (2, 3)])
member_flag_misquoted = misquoted(CROWDED, 0, high_member=1)
neighbour_flag_misquoted = misquoted(CROWDED, 0, low_neighbour=1)

LIGHT = short("spanning_forest", [(1, 0, 1), (1, 2, 3), (0, 2, 3)], nodes=3)
part_misquoted = misquoted(LIGHT, 1, high_part_1=1)
light_root_misquoted = misquoted(LIGHT, 0, low_root=1, high_root=1)

number_misquoted = misquoted(Problem("triangles", [(0, 1), (1, 0, 2), (1, 2)]), 0, low_number=1)
vector_entry_misquoted = misquoted(
    Problem("effective_resistance", [(1, 2), (2, 2)], {"source": 1, "target": 2}), 1, low_entry=1
)
