"""Lies about which edge each key has."""

from streamverify_kafka.wire.rejection import Code
from tests.checks.key_tables import PLACE, Keying, row_of
from tests.checks.lies import lie
from tests.checks.lies.patches import ACROSS, NOT_THE_BASE, WITHIN

NOT_THE_RECORDS = "the listed records are not the stream's", Code.FINGERPRINT_MISMATCH
NO_RECORD = "a key has lost or gained an edge with no record", Code.FINGERPRINT_MISMATCH
NOT_LATER = "a row is outdone by one that is not later"
NO_WINNER = "a row is outdone by one that the table does not gain"

TWO = Keying(records=[("a", 1, 2), ("b", 3, 4)])
A, B = TWO.rows


@lie(*NOT_THE_RECORDS)
def replaced_edge_kept_and_its_record_left_out():
    problem = TWO.then(("a", 2, 3)).pretending((1, 2), (3, 4))
    return problem, problem.sheets([A, B], [])


@lie(*NOT_THE_RECORDS)
def tombstone_left_out():
    problem = TWO.then(("a",)).pretending((1, 2), (3, 4))
    return problem, problem.sheets([A, B], [])


@lie(*NOT_THE_RECORDS)
def record_given_another_edge():
    problem = TWO.then(("a", 2, 3)).pretending((2, 5), (3, 4))
    return problem, problem.sheets([row_of(2, "a", 2, 5), B], [A | {"by": 2}])


@lie(*NOT_THE_RECORDS)
def record_given_another_key():
    problem = TWO.then(("a", 2, 3)).pretending((1, 2), (2, 3), (3, 4))
    return problem, problem.sheets([A, B, row_of(2, "c", 2, 3)], [])


@lie(*NOT_THE_RECORDS)
def record_passed_off_as_a_tombstone():
    problem = TWO.then(("c", 0, 0, 0)).pretending((1, 2), (3, 4))
    return problem, problem.sheets([A, B, row_of(2, "c")], [])


@lie(*NOT_THE_RECORDS)
def offsets_of_two_records_swapped():
    problem = TWO.then(("a", 2, 3), ("a",)).pretending((2, 3), (3, 4))
    return problem, problem.sheets([row_of(3, "a", 2, 3), B], [A | {"by": 3}, row_of(2, "a") | {"by": 3}])


@lie(*NOT_THE_RECORDS)
def tombstone_made_up():
    problem = TWO.then().pretending((1, 2))
    return problem, problem.sheets([A, row_of(2, "b")])


@lie(*NO_RECORD)
def key_without_a_record_removed():
    problem = TWO.then(("a", 2, 5)).pretending((2, 5))
    return problem, problem.sheets([problem.rows[2]])


@lie(*NO_RECORD)
def key_without_a_record_given_another_edge():
    problem = TWO.then().pretending((1, 2), (2, 3))
    return problem, problem.sheets([A, row_of(1, "b", 2, 3)], [])


@lie(*NO_RECORD)
def key_left_out_of_a_restated_table():
    problem = TWO.then(restated=True).pretending((1, 2))
    return problem, problem.sheets([A])


@lie(*NO_RECORD)
def record_from_before_the_window_listed():
    """Its tombstone's row may be removed, so nothing in the table stands in its way."""
    problem = TWO.then(("a",)).then().pretending((1, 2), (3, 4))
    return problem, problem.sheets([A, B])


@lie(NOT_LATER)
def earlier_record_wins():
    problem = TWO.then(("a", 2, 3), ("a", 5, 6)).pretending((2, 3), (3, 4))
    return problem, problem.sheets([problem.rows[2], B])


@lie(NOT_LATER)
def tombstone_outdone_by_the_edge_that_it_deletes():
    problem = TWO.then(("b",), restated=True).pretending((1, 2), (3, 4))
    return problem, problem.sheets([A, B])


@lie(NO_WINNER)
def earlier_record_wins_by_an_offset_that_it_lacks():
    problem = Keying(records=[("a", 1, 2), ("a",)]).pretending((1, 2))
    sheets = problem.sheets([A], [problem.rows[1] | {"by": 2}])
    sheets[3].rows[0]["outdoes"] = 1
    return problem, sheets


@lie(NO_WINNER)
def tombstone_outdone_by_nothing():
    problem = TWO.then(("a",)).pretending((1, 2), (3, 4))
    return problem, problem.sheets([A, B], [problem.rows[2] | {"by": 3}])


@lie(NO_WINNER)
def key_without_a_record_outdone_by_another_key():
    problem = TWO.then(("c", 5, 6)).pretending((1, 2), (5, 6))
    return problem, problem.sheets([A, problem.rows[2]], [B | {"by": 2}])


def _outdone_by_a_key_that_differs_in(word: int):
    def tell():
        key = 1, 2, 3, PLACE
        other = tuple(each + (at == word) for at, each in enumerate(key))
        problem = Keying(records=[(other, 1, 2), (key, 3, 4)]).pretending((3, 4))
        return problem, problem.sheets([problem.rows[1]], [problem.rows[0] | {"by": 1}])

    return lie(NO_WINNER)(tell)


first_word_differs, second_word_differs, third_word_differs, partition_differs = map(
    _outdone_by_a_key_that_differs_in, range(4)
)


@lie(ACROSS)
def replaced_edge_kept_beside_the_new_one():
    problem = TWO.then(("a", 2, 3)).pretending((1, 2), (2, 3), (3, 4))
    return problem, problem.sheets(problem.rows)


@lie(ACROSS)
def deleted_edge_kept_beside_its_tombstone():
    problem = TWO.then(("a",)).pretending((1, 2), (3, 4))
    return problem, problem.sheets(problem.rows)


@lie(WITHIN)
def key_held_twice_from_the_start():
    problem = Keying(records=[("a", 1, 2), ("a", 3, 4)]).pretending((1, 2), (3, 4))
    return problem, problem.sheets(problem.rows, page_rows=2)


@lie(*NOT_THE_BASE)
def replaced_edge_hidden_by_a_base_that_lacks_it():
    problem = TWO.then(("a", 2, 3)).pretending((1, 2), (2, 3), (3, 4))
    other = Keying(records=[("c",), ("b", 3, 4)]).then().then(("a", 2, 3))
    return problem, other.sheets()
