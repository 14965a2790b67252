"""Lies about a matrix and its products, told of `matvec`."""

from dataclasses import replace

from streamverify_kafka.checks.parts.linear.matrix import COLUMNS, ENTRIES, ROWS
from streamverify_kafka.wire import chunks
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse, lie
from tests.checks.matrices import matrix_shape
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Problem, Sheet, encode

ENTRY = [("A", 1, 1, 2), ("A", 1, 3, 5), ("A", 2, 3, 7)]
X = [("x", None, 1, 10), ("x", None, 3, 100)]
SPARE = [("A", 9, 9, 1, 1), ("A", 9, 9, 1, -1)]  # leaves room for rows that a lie adds
PRODUCT = Problem("matvec", [*ENTRY, *X, *SPARE], shape=matrix_shape())


def rows_of(sheets: list[Sheet], table) -> list[dict]:
    return next(sheet.rows for sheet in sheets if sheet.table is table)


def sheets_for(*updates: tuple) -> list[Sheet]:
    return replace(PRODUCT, updates=updates).sheets()


@lie("the listed matrix is not the stream's", Code.FINGERPRINT_MISMATCH)
def dropped_row():
    return PRODUCT, sheets_for(*ENTRY[:2], *X)


# In these two, one of the fingerprints is 0, so which is the greater does not depend on the key.
@lie("the listed matrix is not the stream's", Code.FINGERPRINT_MISMATCH)
def nothing_listed():
    return PRODUCT, sheets_for(*SPARE)


@lie("the listed matrix is not the stream's", Code.FINGERPRINT_MISMATCH)
def matrix_from_updates_that_cancel():
    return replace(PRODUCT, updates=SPARE), sheets_for(ENTRY[0], X[0])


@lie("the listed matrix is not the stream's", Code.FINGERPRINT_MISMATCH)
def another_vector_in_a_tradeoff():
    return traded(PRODUCT), traded(replace(PRODUCT, updates=[*ENTRY, X[0], ("x", None, 3, 99)])).sheets()


@lie("a product with the matrix is wrong")
def wrong_product():
    sheets = PRODUCT.sheets()
    rows_of(sheets, ROWS)[1]["activity"] += 1
    return PRODUCT, sheets


@lie("a product with the matrix is wrong")
def product_off_by_both_public_primes():
    sheets = traded(PRODUCT).sheets()
    rows_of(sheets, ROWS)[1]["activity"] += (2**61 - 1) * (2**127 - 1)
    return traded(PRODUCT), sheets


@abuse("a product with the matrix is wrong", Code.CHECK_FAILED)
def polynomial_changed_in_one_coefficient():
    sheets = traded(PRODUCT).sheets()
    next(sheet for sheet in sheets if sheet.table.name == "terms").rows[0]["coefficient"] += 1
    return traded(PRODUCT), sheets


@lie("a listed term is part of the product itself")
def part_of_the_product_among_the_terms():
    sheets = traded(PRODUCT).sheets()
    rows_of(sheets, ROWS)[0]["activity"] -= 4
    terms = next(sheet for sheet in sheets if sheet.table.name == "terms")
    terms.rows.append({"row": 1, "shift": 0, "coefficient": 4})
    return traded(PRODUCT), sheets


@lie("an entry and the tables disagree about a row or a column")
def entry_multiplied_by_another_number():
    sheets = PRODUCT.sheets()
    rows_of(sheets, ENTRIES)[2]["column_value"] = 1
    rows_of(sheets, ROWS)[1]["activity"] = 7
    return PRODUCT, sheets


@lie("an entry and the tables disagree about a row or a column")
def entry_multiplied_by_another_columns_number():
    sheets = PRODUCT.sheets()
    first, second, _ = rows_of(sheets, ENTRIES)
    first["column_value"], second["column_value"] = 100, 10
    rows_of(sheets, ROWS)[0]["activity"] = 2 * 100 + 5 * 10
    return PRODUCT, sheets


@lie("an entry and the tables disagree about a row or a column")
def row_and_column_of_one_name_swapped():
    problem = replace(PRODUCT, updates=[ENTRY[0], X[0]])
    sheets = problem.sheets()
    rows_of(sheets, ENTRIES)[0].update(row_value=10, column_value=3)
    rows_of(sheets, ROWS)[0].update(price=3, activity=2 * 3)
    rows_of(sheets, COLUMNS)[0]["pull"] = 2 * 10
    return problem, sheets


@lie("the vector is not the stream's x")
def product_with_a_greater_vector():
    sheets = sheets_for(*ENTRY, X[0], ("x", None, 3, 101))
    rows_of(sheets, COLUMNS)[1]["x"] = 100
    return PRODUCT, sheets


@lie("the vector is not the stream's x")
def product_with_another_vector():
    sheets = sheets_for(*ENTRY, X[0], ("x", None, 3, 1))
    rows_of(sheets, COLUMNS)[1]["x"] = 100
    return PRODUCT, sheets


@lie("a row or a column is repeated or out of order")
def row_in_two_halves():
    sheets = PRODUCT.sheets()
    rows = rows_of(sheets, ROWS)
    rows[:1] = [rows[0] | {"degree": 1, "activity": part} for part in (20, 500)]
    return PRODUCT, sheets


@lie("a row or a column has another scale")
def table_in_other_units():
    sheets = PRODUCT.sheets()
    rows_of(sheets, ROWS)[0]["scale"] = 10
    return PRODUCT, sheets


@lie("a row or a column has another scale")
def table_with_a_decimal_too_few():
    problem = replace(PRODUCT, shape=matrix_shape(1))
    sheets = problem.sheets()
    rows_of(sheets, ROWS)[0]["scale"] = 10
    return problem, sheets


def with_phantom_row(*amounts: int) -> list[Sheet]:
    sheets = PRODUCT.sheets()
    rows_of(sheets, ROWS).append(
        dict.fromkeys(ROWS.columns, 0) | {"id": 8, "scale": 1, "degree": len(amounts)}
    )
    rows_of(sheets, COLUMNS)[0]["degree"] += len(amounts)
    entries = rows_of(sheets, ENTRIES)
    entries += [entries[0] | {"row": 8, "amount": amount} for amount in amounts]
    return sheets


@abuse("a listed row or column is not in the stream", Code.CHECK_FAILED)
def phantom_row():
    return PRODUCT, with_phantom_row()


@abuse("a listed entry of A or Q is 0", Code.CHECK_FAILED)
def phantom_row_with_a_zero():
    return PRODUCT, with_phantom_row(0)


@abuse("an entry of A or Q is repeated or out of order", Code.CHECK_FAILED)
def phantom_row_with_entries_that_cancel():
    return PRODUCT, with_phantom_row(1, -1)


@abuse("a wide column has too many words")
def wide_numbers_that_expand_beyond_a_chunk(monkeypatch):
    size = chunks.MAX_WORDS // 60
    problem = Problem("matvec", [("x", None, column, 1) for column in range(size)], shape=matrix_shape())
    sheets = problem.sheets()
    with monkeypatch.context() as patched:
        patched.setattr(chunks, "MAX_WORDS", 2**30)
        patched.setattr("streamverify_kafka.prover.encoding._words", lambda values: 61)
        return problem, encode(sheets)
