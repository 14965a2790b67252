"""The tables of `checks.parts.linear.program`, sent only once they meet the verifier's own conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from math import lcm
from time import thread_time

import numpy as np
from flint import fmpq
from scipy.sparse import csr_array

from streamverify_kafka.algebra.columns import Wide
from streamverify_kafka.checks.parts.linear import optimality
from streamverify_kafka.checks.parts.linear import program as cases
from streamverify_kafka.checks.parts.linear.program import CASE, DOES_NOT_APPLY, SCALES, frame_of, passes
from streamverify_kafka.checks.query import Precision
from streamverify_kafka.proofs.parts.linear.matrix import Matrix
from streamverify_kafka.proofs.parts.linear.product import Sparse
from streamverify_kafka.proofs.parts.listing import Declined, Listing, one_row
from streamverify_kafka.solvers.block_triangular import Integers, Rationals, Singular
from streamverify_kafka.solvers.convexity import downward_direction
from streamverify_kafka.solvers.programs import active_set, solve
from streamverify_kafka.solvers.programs.active_set import Effort, Outcome
from streamverify_kafka.solvers.programs.program import Bounds, Program
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.tables import WIDE_BITS, Rows

PIVOT_SECONDS = 120
# Dense blocks of these sizes are solved exactly: always, and if no rounded answer will do.
EXACT_BLOCKS = (400, 2000)
_ROUNDED_PLACES = (20, 30, 45, 70, 120, 300, 1000)


@dataclass(frozen=True)
class Scaled:
    numbers: Wide
    scale: int

    @classmethod
    def exactly(cls, vector: Rationals, bits: int) -> "Scaled | None":
        """None if a number would have more bits."""
        scale = 1
        for denominator in {int(each.denominator) for each in vector}:
            if (scale := lcm(scale, denominator)).bit_length() > bits:
                return None
        numbers = np.array([int((each * scale).numerator) for each in vector], object)
        return cls(numbers, scale) if abs(numbers).max(initial=0).bit_length() <= bits else None


@dataclass(frozen=True)
class Certificate:
    case: int
    vectors: list[tuple[Rationals, Rationals]]  # x and y of each pass
    bits: int = WIDE_BITS


def certify(matrix: Matrix, params: Precision, linear: bool) -> Iterator[Listing]:
    for certificate in _candidates(matrix, params, linear):
        if (tables := _checked_tables(matrix, params, linear, certificate)) is not None:
            return tables
    raise Declined(
        "the numbers that show the objective not to be convex are too long; use fewer decimals in Q"
    )


def _candidates(matrix: Matrix, params: Precision, linear: bool) -> Iterator[Certificate]:
    """The best first. Raises `Declined` when a program that the query applies to has no more."""
    program, no_price = _program(matrix), np.zeros(len(matrix.rows), object)
    if linear and len(matrix.q.row):
        yield Certificate(DOES_NOT_APPLY, [(np.zeros(program.columns, object), no_price)])
    elif (direction := downward_direction(program.h)) is not None:
        yield Certificate(DOES_NOT_APPLY, [(direction, no_price)])
        for places in _ROUNDED_PLACES:
            yield Certificate(DOES_NOT_APPLY, [(_rounded(direction, places), no_price)])
    else:
        yield from _solutions(program, params)


def _program(matrix: Matrix) -> Program:
    """The rows stay in the stream's units, and the objective is in half units, so that H is whole."""
    sign, step = -1 if matrix.scalars["maximize"] > 0 else 1, fmpq(1, 10**matrix.shape.weight_decimals)
    columns, rows = optimality.Bounds.of_columns(matrix.columns), optimality.Bounds.of_rows(matrix.rows)
    bounds = Bounds(columns.lower * step, columns.upper * step, columns.has_lower, columns.has_upper)
    q, cost = _compressed(matrix.q), matrix.columns.c.astype(object) * (2 * sign)
    return Program(
        _compressed(matrix.a), csr_array((q + q.T) * sign), cost, bounds.then(Bounds(**vars(rows)))
    )


def _compressed(sparse: Sparse) -> Integers:
    shape = len(sparse.row_ids), len(sparse.column_ids)
    return csr_array((sparse.amount, (sparse.row, sparse.column)), shape=shape, dtype=np.int64)


def _solutions(program: Program, params: Precision) -> Iterator[Certificate]:
    deadline = thread_time() + PIVOT_SECONDS
    for block in EXACT_BLOCKS if params.tolerance else EXACT_BLOCKS[-1:]:
        try:
            outcome = solve(program, Effort(block, deadline))
        except Singular:
            continue
        yield from _forms(outcome, params)
        if outcome.exact:
            raise Declined(_too_long(outcome, params))
        if thread_time() > deadline:
            raise Declined(
                f"repairing the floating-point solution took over {PIVOT_SECONDS} s; "
                "rescale the program, or raise tolerance"
            )
    raise Declined(
        f"an exact answer needs over {EXACT_BLOCKS[-1]} equations solved together, and no rounded one will "
        "do; raise tolerance if the program has an optimum"
    )


def _forms(outcome: Outcome, params: Precision) -> Iterator[Certificate]:
    point, price = outcome.point, outcome.price * fmpq(1, 2)  # the program's objective is in half units
    if outcome.ray is not None:
        yield Certificate(cases.UNBOUNDED, [(each, np.zeros_like(price)) for each in (point, outcome.ray)])
    elif outcome.case != active_set.OPTIMAL:
        yield Certificate(cases.INFEASIBLE, [(np.zeros_like(point), price)])
    else:
        if outcome.exact:
            yield Certificate(cases.OPTIMAL, [(point, price)], params.max_bits)
        for places in _ROUNDED_PLACES if params.tolerance else ():
            yield Certificate(cases.OPTIMAL, [(_rounded(point, places), _rounded(price, places))])


def _too_long(outcome: Outcome, params: Precision) -> str:
    if outcome.case == active_set.OPTIMAL:
        return f"the exact optimum needs numbers of over {params.max_bits} bits; raise tolerance or max_bits"
    return (
        f"the program has no optimum, but the proof needs numbers of over {WIDE_BITS} bits; "
        "use fewer decimals"
    )


def _rounded(vector: Rationals, places: int) -> Rationals:
    """In decimal, so that a column at its bound stays there."""
    scale = 10**places
    return np.array([fmpq((each * scale + fmpq(1, 2)).floor(), scale) for each in vector], object)


def _checked_tables(
    matrix: Matrix, params: Precision, linear: bool, certificate: Certificate
) -> Iterator[Listing] | None:
    tables: Iterator[Listing] = iter([one_row(CASE, case=certificate.case)])
    for begin, vectors in zip(passes(certificate.case, params, linear), certificate.vectors, strict=True):
        point, price = (Scaled.exactly(each, certificate.bits) for each in vectors)
        if point is None or price is None:
            return None
        scales = {"point_scale": point.scale, "price_scale": price.scale}
        rest = matrix.tables(point.numbers, price.numbers, point.scale)
        scalars, columns, rows = islice(rest, 3)
        rows.columns = {**rows.columns, "scale": np.full(len(rows), price.scale, object)}
        evidence = begin(frame_of(matrix.shape.weight_decimals, matrix.scalars, scales))
        try:
            evidence.add_columns(_whole(columns))
            evidence.add_rows(_whole(rows))
            evidence.finish()
        except Rejected:
            return None
        tables = chain(tables, [one_row(SCALES, **scales), scalars, columns, rows], rest)
    return tables


def _whole(listing: Listing) -> Rows:
    return Rows({name: column[:] for name, column in listing.columns.items()})
