"""Lies about vector streams."""

from dataclasses import replace

import numpy as np

from streamverify_kafka.algebra.field import P, elements
from streamverify_kafka.checks.modes.short.counting import HEAVY, RADIUS, counting_terms
from streamverify_kafka.proofs.modes.short.sumcheck import reply
from streamverify_kafka.proofs.modes.short.vectors import play_sum
from streamverify_kafka.proofs.parts.listing import one_row
from streamverify_kafka.wire.rejection import Code
from tests.checks.draft import name_sheet
from tests.checks.lies import lie
from tests.checks.problem import Problem, Sheet, editing
from tests.checks.vectors import vector_shape

STREAM = [(1, 0, 3), (1, 0, 2), (2, 0, 1)]
TAKEN_BACK = [*STREAM, *((*update, -1) for update in STREAM)]


def moment(proof: str = "replay") -> Problem:
    return Problem("frequency_moment", STREAM, {}, vector_shape(4), proof=proof)


@lie("the listed entries are not the stream's", Code.FINGERPRINT_MISMATCH)
def change_a_total():
    sheets = moment().sheets()
    sheets[0].rows[0]["total_0"] = 6
    return moment(), sheets


# In these two, one of the fingerprints is 0, so which is the greater does not depend on the key.
@lie("the listed entries are not the stream's", Code.FINGERPRINT_MISMATCH)
def list_no_entry():
    sheets = moment().sheets()
    sheets[0].rows.clear()
    return moment(), sheets


@lie("the listed entries are not the stream's", Code.FINGERPRINT_MISMATCH)
def list_entries_that_were_taken_back():
    return replace(moment(), updates=TAKEN_BACK), moment().sheets()


@lie("an index is repeated or out of order")
def split_an_entry():
    sheets = moment().sheets()
    whole = sheets[0].rows[0]
    sheets[0].rows[:1] = [whole | {"total_0": part, "count_0": 1} for part in (3, 2)]
    return moment(), sheets


def of_another_stream(game):
    return game.honest([*STREAM, (3, 0, 1)])


@lie("the stated entries do not match the stream")
def prove_the_moment_of_another_stream():
    return moment("short"), of_another_stream


@lie("the stated entries do not match the stream")
def prove_a_moment_of_entries_that_were_taken_back():
    return replace(moment("short"), updates=TAKEN_BACK), of_another_stream


@lie("the last round does not match the stated entries")
def end_those_rounds_with_the_true_entries():
    def tell_the_truth_at_last(sheet, game):
        if sheet.table.name == "reply" and len(sheet.rows) == 2:
            low, high = game.heard[-1]
            sheet.rows[0]["value"] = (5 * low * (1 - high) + (1 - low) * high) % P

    return moment("short"), editing(tell_the_truth_at_last, of_another_stream)


def listing_heavy(heavy: list[tuple[int, int]], light: int = 0, radius: int = 0):
    """Counts the fives among (0, 5, 0, 0), and plays every round true to this list."""
    problem = Problem(
        "inverse_frequency", [(1, 0, 5), (0, 1), (0, 1)], {"value": 5}, vector_shape(4), proof="short"
    )

    def prover(game):
        honest = game.honest()
        while (part := next(honest)).table is not RADIUS:
            yield part
        yield one_row(RADIUS, radius=radius)
        yield Sheet(HEAVY, [{"index": index, "total": total} for index, total in heavy])
        yield reply([light])
        mix, *weights = yield from game.channel.receive()
        tables = np.array([[0, 5, 0, 0], [2, 0, 0, 0], [0] * 4, [0] * 4])
        for index, total in heavy:
            tables[2:, index % 4] += 1, total
        terms = counting_terms(5, radius, mix)
        yield from play_sum(game.channel, np.arange(4), elements(tables), terms, weights)
        yield name_sheet(problem)

    return problem, prover


# Listed twice, an entry has M = 2, and (1 - M) x + M x - H = 0 holds if its totals add up to x.
@lie("a heavy entry is repeated or out of order")
def split_a_heavy_entry():
    return listing_heavy([(1, 2), (1, 3)])


@lie("a heavy entry's index is not below the dimension")
def split_it_under_an_index_that_wraps():
    return listing_heavy([(1, 2), (5, 3)])


@lie("a heavy entry's index is not below the dimension")
def split_a_zero_under_the_dimension_itself():
    return listing_heavy([(0, 5), (1, 5), (4, -5)])


@lie("a round does not add up to the claim before it")
def list_a_heavy_entry_with_its_powers_added():
    return listing_heavy([(1, 5 + 5**2 + 5**3)], radius=1)
