"""Lies about the edges that a tradeoff proof leaves out.

Most start from the honest proof of another graph, whose labels are the best that a liar could find. Every
pair of nodes has a lane to itself, unless a lie says otherwise.
"""

from streamverify_kafka.checks.kinds import assignment, shortest_path
from streamverify_kafka.checks.modes.tradeoff.slack import SHIFTED, SOURCES, UNSHIFTED, Inequality
from streamverify_kafka.checks.modes.tradeoff.unlisted import EDGE_PAIRS, LISTED_PAIRS
from streamverify_kafka.proofs.modes.tradeoff.unlisted import list_slack
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.tables import Rows
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.lies import abuse, lie
from tests.checks.lies.matrices import rows_of
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Problem, Sheet

COUNTS = "the lanes do not show counts of 0 or 1"
LISTED = "the lanes lack a listed edge"
BREAKS = "a term shows an edge that breaks the certificate"
ARCS = "the listed terms are not those of the arcs"

LINE = [(0, 1, 5), (1, 2, 5), (2, 3, 0)]
SHORTCUT = (0, 2, 1)
SPARE = [(3, 3, 1, 1), (3, 3, 1, -1)]  # leaves room for rows that a lie adds
NODES, EDGES = shortest_path.REPLAY.node_table, shortest_path.REPLAY.edge_table


def route(*updates: tuple, memory: int = 1024, directed: bool = True) -> Problem:
    ends = {"source": 0, "target": 2}
    return traded(Problem("shortest_path", [*updates, *SPARE], ends, Shape(directed, nodes=4)), memory)


def pairing(*updates: tuple) -> Problem:
    return traded(Problem("assignment", updates, shape=Shape(nodes=4)), 1024)


def with_true_arcs(problem: Problem, believed: Problem, rule=shortest_path.SHORTCUT) -> list[Sheet]:
    """The other graph's certificate, and the terms that its labels give on the real one."""
    *before, _, _, _, names = believed.sheets()
    labels = Rows(dict(next(sheet for sheet in before if sheet.table.name == "nodes").listing().columns))
    graph, inequality = WindowGraph.of(problem.shape, [problem.columns]).graph, Inequality(rule)
    terms = list_slack(graph, inequality.of_sources(labels), inequality.of_targets(labels))
    return [*before, *map(Sheet.of, terms), names]


def detour() -> tuple[Problem, list[Sheet], dict]:
    """Also the term that gives it away."""
    problem = route(*LINE, SHORTCUT)
    sheets = with_true_arcs(problem, route(*LINE))
    (term,) = (row for row in rows_of(sheets, UNSHIFTED) if row["near"] + row["source_near"] < 0)
    return problem, sheets, term


def changed(table) -> tuple[Problem, list[Sheet]]:
    problem = route(*LINE, (0, 2, 11), (1, 0, 3), memory=128)
    sheets = problem.sheets()
    rows_of(sheets, table)[0]["coefficient"] += 1
    return problem, sheets


@lie(COUNTS)
def over_deleted_edge_that_hides_a_shortcut():
    """Both leave node 0 with the same slack, so their terms cancel."""
    return route(*LINE, SHORTCUT, (0, 3, 1, -1)), route(*LINE).sheets()


@lie("a listed term is the constant one")
def excess_of_the_squared_counts_among_the_terms():
    sheets = route(*LINE).sheets()
    rows_of(sheets, EDGE_PAIRS).append({"shift": 0, "weight": 0, "direction": 0, "coefficient": 1})
    return route(*LINE, SHORTCUT, (0, 3, 1, -1)), sheets


@abuse(COUNTS, Code.CHECK_FAILED)
def parallel_edges_kept_quiet():
    problem = route(*LINE, (0, 1, 6))
    sheets = problem.sheets()
    rows_of(sheets, EDGE_PAIRS).clear()
    return problem, sheets


@abuse(COUNTS, Code.CHECK_FAILED)
def one_coefficient_of_the_counts_changed():
    return changed(EDGE_PAIRS)


@abuse(LISTED, Code.CHECK_FAILED)
def one_coefficient_of_the_listed_edges_changed():
    return changed(LISTED_PAIRS)


@abuse(ARCS, Code.CHECK_FAILED)
def one_shifted_coefficient_changed():
    return changed(SHIFTED)


@lie(LISTED)
def phantom_path_edge():
    return route(*LINE), with_true_arcs(route(*LINE), route(*LINE, SHORTCUT))


@lie(LISTED)
def path_edge_made_lighter():
    problem = route(*LINE)
    return problem, with_true_arcs(problem, route((0, 1, 4), *LINE[1:]))


@lie(LISTED)
def path_against_an_edge():
    problem = route(*LINE, (2, 0, 1))
    return problem, with_true_arcs(problem, route(*LINE, SHORTCUT))


@lie(LISTED)
def phantom_negative_cycle():
    return route(*LINE), route(*LINE, (3, 1, -6)).sheets()


@abuse(LISTED, Code.CHECK_FAILED)
def listed_edge_counted_twice():
    sheets = route(*LINE).sheets()
    rows_of(sheets, EDGES)[0]["count"] = 2
    return route(*LINE), sheets


@abuse(LISTED, Code.CHECK_FAILED)
def undirected_edge_in_both_spellings():
    problem = route(*LINE, directed=False)
    sheets = problem.sheets()
    edges = rows_of(sheets, EDGES)
    edges.insert(1, edges[0] | {"reversed": 1, "path": 0})
    for node in rows_of(sheets, NODES)[:2]:
        node["degree"] += 1
    return problem, sheets


@abuse("the edges and the node table disagree about a node", Code.CHECK_FAILED)
def id_beyond_the_nodes_at_a_real_edges_position():
    sheets = route(*LINE).sheets()
    edges = rows_of(sheets, EDGES)
    edges.insert(1, edges[0] | {"high_id": 1 * 4 + 2, "path": 0})
    return route(*LINE), sheets


@lie(BREAKS)
def longer_path_with_labels_that_it_meets():
    return detour()[:2]


@lie(BREAKS)
def path_that_is_longer_by_one():
    problem = route(*LINE, (0, 2, 9))
    return problem, with_true_arcs(problem, route(*LINE))


@lie(BREAKS)
def longer_path_beside_a_shortcut_from_the_higher_end():
    problem = route((0, 3, 1), (2, 3, 1), (0, 2, 9), directed=False)
    return problem, with_true_arcs(problem, route((0, 3, 1), (0, 2, 9), directed=False))


@lie(BREAKS)
def no_path_although_the_heaviest_edge_leads_there():
    problem = route((0, 1, 5), (1, 2, MAX_WEIGHT))
    return problem, with_true_arcs(problem, route((0, 1, 5)))


@lie(BREAKS)
def heavier_assignment_with_prices_that_it_meets():
    worse = [(0, 3, 3), (1, 2, 4), (1, 3, 2)]
    problem = pairing((0, 2, 1), *worse)
    return problem, with_true_arcs(problem, pairing(*worse), assignment.UNDERCUTS)


@lie(BREAKS)
def dearest_pair_left_out():
    problem = pairing((0, 2, 1), (1, 3, MAX_WEIGHT))
    return problem, with_true_arcs(problem, pairing((0, 2, 1)), assignment.UNDERCUTS)


@lie(BREAKS)
def crowded_sources_with_a_neighbour_left_out():
    problem = pairing((0, 2), (1, 2), (1, 3, 7))
    (rule,) = assignment.CROWDED_BY_CASE[assignment.CROWDED_SOURCES].forbidden
    return problem, with_true_arcs(problem, pairing((0, 2), (1, 2)), rule)


@lie(BREAKS)
def crowded_targets_with_a_neighbour_left_out():
    problem = pairing((0, 2), (0, 3), (1, 3, 7))
    (rule,) = assignment.CROWDED_BY_CASE[assignment.CROWDED_TARGETS].forbidden
    return problem, with_true_arcs(problem, pairing((0, 2), (0, 3)), rule)


@lie(ARCS)
def shortcut_left_out_of_the_terms():
    return route(*LINE, SHORTCUT), route(*LINE).sheets()


@lie("an edge's own term is listed among the shifted ones")
def shortcut_among_the_shifted_terms():
    problem, sheets, term = detour()
    rows_of(sheets, UNSHIFTED).remove(term)
    rows_of(sheets, SOURCES)[0]["terms"] -= 1
    rows_of(sheets, SHIFTED).append(term | {"shift": 0})
    return problem, sheets


@lie("a term and the sources disagree about a node")
def shortcut_from_a_source_that_seems_far_away():
    problem, sheets, term = detour()
    term["source_far"] = 2
    return problem, sheets


@lie("a term and the sources disagree about a node")
def shortcut_from_a_source_with_another_distance():
    problem, sheets, term = detour()
    term["source_near"] += 9
    return problem, sheets


@lie("a term and the sources disagree about a node")
def shortcut_with_another_sources_distance():
    problem, sheets, term = detour()
    first, *_, last = rows_of(sheets, SOURCES)
    term["source_near"] = last["source_near"]
    first["terms"] -= 1
    last["terms"] += 1
    return problem, sheets


def with_shares(sheets: list[Sheet], source: int, **shares: int) -> list[Sheet]:
    for row in rows_of(sheets, SOURCES) + rows_of(sheets, UNSHIFTED):
        if row["source"] == source:
            row.update(shares)
    return sheets


@lie("the sources and the node table disagree about a node")
def source_with_another_distance_in_all_its_terms():
    problem, sheets, _ = detour()
    return problem, with_shares(sheets, 0, source_near=9)


@lie("the sources and the node table disagree about a node")
def source_that_seems_far_away_in_all_its_terms():
    problem, sheets, _ = detour()
    return problem, with_shares(sheets, 0, source_far=2)


@lie("the sources and the node table disagree about a node")
def distances_of_two_sources_swapped():
    problem, sheets, _ = detour()
    return problem, with_shares(with_shares(sheets, 0, source_near=10), 3, source_near=0)


@lie("this stream allows no tradeoff proof", Code.MALFORMED)
def tradeoff_on_a_graph_without_fixed_nodes():
    """Its lanes are empty, as they would be for a graph with no edge."""
    sheets = pairing().sheets()
    for table in (assignment.PRICED.node_table, SOURCES):
        rows_of(sheets, table).clear()
    return traded(Problem("assignment", [(0, 1, 5)])), sheets
