"""Each passes off a wrong solution. The answer beside it is true, so they are listed as abuses."""

from dataclasses import replace

from streamverify_kafka.checks import solutions
from streamverify_kafka.checks.solutions import CLASSES, NAME_ROSTER, NODE_ROSTER, OBJECTION, SOLUTION
from streamverify_kafka.wire import solution
from streamverify_kafka.wire.rejection import Code
from tests.core.lies import abuse
from tests.core.problem import UNDIRECTED, Problem, Sheet
from tests.solutions.liar import Solved, sheet

FAILED = Code.CHECK_FAILED
HOPS = Solved("bfs", [(1, 2), (3, 1)], {"source": "1"}, rows=[(1, 0), (2, 1)])
PARTS = Solved("components", [(1, 2), (3, 4)], rows=[(1, 7), (2, 7), (3, 8), (4, 8)])
NAMED = Solved("bfs", [("a", "b")], {"source": "a"}, rows=[("a", 0), ("b", 1)])


def with_classes(labels: list[int], *classes: tuple[int, int, int]):
    asked, sheets = PARTS.passing_off(list(enumerate(labels, 1)))
    blank = dict.fromkeys(CLASSES.columns, 0)
    sheet(sheets, CLASSES).rows = [
        blank | {"second": label, "proved": root, "size": size} for label, root, size in classes
    ]
    return asked, sheets


@abuse("the proof is about other rows than the solution's", Code.FINGERPRINT_MISMATCH)
def right_solution_substituted():
    return replace(HOPS, rows=[(1, 0), (2, 5)]), HOPS.sheets()


@abuse("the solution is not the one that the certificate proves", FAILED)
def wrong_rows_beside_a_right_certificate():
    return HOPS.passing_off([(1, 0), (2, 5)])


@abuse("a row of the solution is repeated, or about nothing in the graph", FAILED)
def node_both_reached_and_unreachable():
    return HOPS.passing_off([(1, 0), (2, 1), (2, None)])


@abuse("the roster is not the graph's", FAILED)
def phantom_node_in_the_roster():
    asked, sheets = HOPS.passing_off([(1, 0), (2, 1), (9, None)])
    sheet(sheets, NODE_ROSTER).rows[-1] = {"first": 9, "uses": 1}
    return asked, sheets


@abuse("one label of the solution is on two components", FAILED)
def components_merged_behind_two_classes():
    return with_classes([7, 7, 7, 7], (7, 1, 2), (8, 3, 2))


@abuse("a label is repeated or out of order", FAILED)
def one_label_listed_for_each_component():
    return with_classes([7, 7, 7, 7], (7, 1, 2), (7, 3, 2))


@abuse("the solution does not have one label for each component", FAILED)
def component_split_between_labels():
    return with_classes([6, 7, 8, 8], (6, 1, 1), (7, 1, 1), (8, 3, 2))


@abuse("the query has no solution on this graph", FAILED)
def no_rows_for_a_negative_cycle():
    asked = Solved("shortest_paths", [(1, 1, -1)], {"source": "1"})
    *certificate, names = Problem(asked.kind, asked.updates, asked.params).sheets()
    tie = [Sheet(table, []) for table in (SOLUTION, NODE_ROSTER, NAME_ROSTER)]
    return asked, [Sheet(OBJECTION, []), *certificate, *tie, names]


def impostor(monkeypatch):
    """The solution speaks of "z", whose digest begins like that of "b"."""
    true = solution.name_digest

    def digest(name: bytes) -> bytes:
        return true(b"b")[:8] + true(name)[8:] if name == b"z" else true(name)

    for module in (solution, solutions):
        monkeypatch.setattr(module, "name_digest", digest)
    return NAMED.passing_off([("a", 0), ("z", 1)])


@abuse("a name in the solution is not the graph's", FAILED)
def name_that_shares_an_id(monkeypatch):
    return impostor(monkeypatch)


@abuse("the roster of names is not the stream's", Code.FINGERPRINT_MISMATCH)
def name_that_shares_an_id_in_the_roster(monkeypatch):
    asked, sheets = impostor(monkeypatch)
    next(row for row in sheet(sheets, NAME_ROSTER).rows if row["text"] == b"b")["text"] = b"z"
    return asked, sheets


@abuse("a pair's weight is not the stated one", FAILED)
def right_pair_with_another_weight():
    return Solved("max_weight_matching", [(1, 2, 5)], rows=[(1, 2, 5)]).passing_off([(1, 2, 6)])


def with_flows_that_cancel(*ends: int):
    right = [(1, 2, 3), (*ends, 0), (*ends, 0)]
    problem = Solved("max_flow", [(1, 2, 3), (1, 1, 1)], {"source": "1", "target": "2"}, rows=right)
    if ends[0] == ends[1]:
        problem = replace(problem, shape=UNDIRECTED)
    return problem.passing_off([(1, 2, 3), (*ends, 97), (*ends, -97)])


@abuse("a row of the solution runs against its edge", FAILED)
def excess_flow_cancelled_by_a_negative_row():
    return with_flows_that_cancel(1, 2)


@abuse("a row of the solution has flow on a loop", FAILED)
def flows_on_a_loop_that_cancel():
    return with_flows_that_cancel(1, 1)
