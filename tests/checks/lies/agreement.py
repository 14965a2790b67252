"""Lies in the polynomial agreement of a tradeoff proof."""

from streamverify_kafka.algebra.field import P
from streamverify_kafka.checks.modes.tradeoff import agreement
from streamverify_kafka.checks.modes.tradeoff.agreement import COEFFICIENTS
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse, lie
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Problem, Sheet
from tests.checks.vectors import SAMPLE, vector_shape


def moment(updates, k=2, dimension=20):
    return traded(Problem("frequency_moment", updates, {"k": k}, vector_shape(dimension)))


def with_polynomial(*coefficients):
    opening, _, names = moment(SAMPLE).sheets()
    return [opening, Sheet(COEFFICIENTS, [{"coefficient": each} for each in coefficients]), names]


@lie("the polynomial does not agree with the stream")
def polynomial_changed_in_one_coefficient():
    sheets = moment(SAMPLE).sheets()
    sheets[1].rows[0]["coefficient"] += 1
    return moment(SAMPLE), sheets


@lie("the amounts are so large that the sum could wrap", Code.INVALID_QUERY)
def square_that_wraps():
    return moment([(0, 0, 2**40)], dimension=2), with_polynomial(2**80 % P)


@lie("the amounts are so large that the sum could wrap", Code.INVALID_QUERY)
def least_square_that_wraps():
    return moment([(0, 0, 2**30)], dimension=2), with_polynomial(2**60)


@abuse("the dimension is too large for this memory", Code.INVALID_QUERY)
def one_coefficient_beyond_the_most(monkeypatch):
    sheets = moment(SAMPLE).sheets()
    monkeypatch.setattr(agreement, "MOST_COEFFICIENTS", len(sheets[1].rows) - 1)
    return moment(SAMPLE), sheets


@abuse("the dimension is too large for this memory", Code.INVALID_QUERY)
def degree_beyond_the_promised_soundness():
    return moment([(0, 0, 0)], dimension=2**21 + 4), with_polynomial(0)


@lie("the count of entries that are not 0 has no tradeoff proof", Code.MALFORMED)
def zeros_counted_as_entries():
    return moment(SAMPLE, k=0, dimension=5), with_polynomial(4)
