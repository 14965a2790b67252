"""Each passes off a wrong solution. The answer beside it is true, so they are listed as abuses."""

from dataclasses import replace

from streamverify_kafka.checks.kinds import max_matching
from streamverify_kafka.checks.parts.answers import TableDigest
from streamverify_kafka.checks.parts.solutions import CLASSES, NAME_ROSTER, NODE_ROSTER, OBJECTION, SOLUTION
from streamverify_kafka.verifier import attempt
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse
from tests.checks.problem import Problem, Sheet
from tests.solutions.liar import Solved, sheet

FAILED = Code.CHECK_FAILED
HOPS = Solved("bfs", [(1, 2), (3, 1)], {"source": "1"}, rows=[(1, 0), (2, 1)])
PARTS = Solved("components", [(1, 2), (3, 4)], rows=[(1, 7), (2, 7), (3, 8), (4, 8)])
PAIR = Solved("max_matching", [(1, 2), (2, 3)], rows=[(1, 2)])
HEAVY_PAIR = Solved("max_weight_matching", [(1, 2, 5)], rows=[(1, 2, 5)])

OTHER_ROWS = abuse("the proof is about other rows than the solution's", Code.FINGERPRINT_MISMATCH)
NOT_PROVED = abuse("the solution is not the one that the certificate proves", FAILED)
ABOUT_NOTHING = abuse("a row of the solution is repeated, or about nothing in the graph", FAILED)
OTHER_ROSTER = abuse("the roster is not the graph's", FAILED)
SHARED_LABEL = abuse("one label of the solution is on two components", FAILED)
NO_SOLUTION = abuse("the query has no solution on this graph", FAILED)
OTHER_WEIGHT = abuse("a pair's weight is not the stated one", FAILED)


def with_classes(labels: list[int], *classes: tuple[int, int, int]):
    asked, sheets = PARTS.passing_off(list(enumerate(labels, 1)))
    blank = dict.fromkeys(CLASSES.columns, 0)
    sheet(sheets, CLASSES).rows = [
        blank | {"second": label, "proved": root, "size": size} for label, root, size in classes
    ]
    return asked, sheets


def wrong_hops_by_digest() -> list[Solved]:
    wrong = (replace(HOPS, rows=[(1, 0), (2, hops)]) for hops in range(2, 40))
    return sorted(wrong, key=lambda asked: asked.task.question.solution.digest)


@OTHER_ROWS
def right_solution_substituted_for_one_with_a_lower_digest():
    return wrong_hops_by_digest()[0], HOPS.sheets()


@OTHER_ROWS
def right_solution_substituted_for_one_with_a_higher_digest():
    return wrong_hops_by_digest()[-1], HOPS.sheets()


@NOT_PROVED
def wrong_rows_beside_a_right_certificate():
    return HOPS.passing_off([(1, 0), (2, 5)])


@NOT_PROVED
def two_nodes_trade_distances():
    return HOPS.passing_off([(1, 1), (2, 0)])


@NOT_PROVED
def fraction_of_a_hop_taken_for_zero():
    return HOPS.passing_off([(1, 0.5), (2, 1)])


@NOT_PROVED
def pair_with_another_lower_end():
    return PAIR.passing_off([(0, 2)])


@NOT_PROVED
def pair_with_another_higher_end():
    """The weight is beside the point: a matching by size proves none."""
    return PAIR.passing_off([(1, 3, 1)])


@ABOUT_NOTHING
def phantom_node_counted_as_an_unreachable_one():
    asked, sheets = HOPS.passing_off([(1, 0), (2, 1), (9, None)])
    sheet(sheets, NODE_ROSTER).rows[-1]["uses"] = 1
    return asked, sheets


@ABOUT_NOTHING
def node_both_reached_and_unreachable():
    return HOPS.passing_off([(1, 0), (2, 1), (2, None)])


@OTHER_ROSTER
def phantom_node_in_the_roster():
    asked, sheets = HOPS.passing_off([(1, 0), (2, 1), (9, None)])
    sheet(sheets, NODE_ROSTER).rows[-1] = {"first": 9, "uses": 1}
    return asked, sheets


@SHARED_LABEL
def components_merged_behind_two_classes():
    return with_classes([7, 7, 7, 7], (7, 1, 2), (8, 3, 2))


@SHARED_LABEL
def labels_of_the_right_sizes_across_components():
    return with_classes([7, 8, 7, 8], (7, 1, 2), (8, 3, 2))


def merged_behind_classes_that_differ_in(word: str):
    asked, sheets = with_classes([7, 7, 7, 7], (7, 1, 2), (7, 3, 2))
    sheet(sheets, CLASSES).rows[1][word] = 1
    return asked, sheets


@SHARED_LABEL
def merged_behind_a_class_with_another_second_word():
    return merged_behind_classes_that_differ_in("second_1")


@SHARED_LABEL
def merged_behind_a_class_with_another_third_word():
    return merged_behind_classes_that_differ_in("second_2")


@SHARED_LABEL
def merged_behind_a_class_with_another_fourth_word():
    return merged_behind_classes_that_differ_in("second_3")


@abuse("a label is repeated or out of order", FAILED)
def one_label_listed_for_each_component():
    return with_classes([7, 7, 7, 7], (7, 1, 2), (7, 3, 2))


@abuse("the solution does not have one label for each component", FAILED)
def component_split_between_labels():
    return with_classes([6, 7, 8, 8], (6, 1, 1), (7, 1, 1), (8, 3, 2))


@NO_SOLUTION
def no_rows_for_a_negative_cycle():
    asked = Solved("shortest_paths", [(1, 1, -1)], {"source": "1"})
    *certificate, names = Problem(asked.kind, asked.updates, asked.params).sheets()
    tie = [Sheet(table, []) for table in (SOLUTION, NODE_ROSTER, NAME_ROSTER)]
    return asked, [Sheet(OBJECTION, []), *certificate, *tie, names]


def pair_under_a_check_that_ends_with(monkeypatch, value, output):
    """A custom query may have these endings, though no built-in one has."""

    async def check(annotation, params):
        await max_matching.check(annotation, params)
        annotation.output = output and TableDigest(output)
        return {"value": value}

    sheets = PAIR.sheets()
    monkeypatch.setattr(attempt, "find_query", lambda kind: replace(max_matching.QUERY, check=check))
    return replace(PAIR), sheets


@NO_SOLUTION
def rows_for_an_answer_without_a_value(monkeypatch):
    return pair_under_a_check_that_ends_with(monkeypatch, None, max_matching.PAIRS)


@NO_SOLUTION
def rows_for_an_answer_without_a_table(monkeypatch):
    return pair_under_a_check_that_ends_with(monkeypatch, 1, None)


@NO_SOLUTION
def rows_for_an_answer_with_another_table(monkeypatch):
    return pair_under_a_check_that_ends_with(monkeypatch, 1, replace(max_matching.PAIRS, name="other"))


@OTHER_WEIGHT
def right_pair_with_more_weight():
    return HEAVY_PAIR.passing_off([(1, 2, 6)])


@OTHER_WEIGHT
def right_pair_with_less_weight():
    return HEAVY_PAIR.passing_off([(1, 2, 4)])


@OTHER_WEIGHT
def fraction_of_a_weight_taken_for_zero():
    return Solved("assignment", [(1, 2, 0)], rows=[(1, 2, 0)]).passing_off([(1, 2, 0.5)])
