"""A matrix stream, with a vector x over its columns, a vector y over its rows, and their products.

The prover lists the scalars, the columns and the rows, each in rising order and with its totals in every
object but A and Q. Those have the stream's fingerprint, so they are true, and what is not listed is 0.

A replay then lists the entries of A and Q, once each, as part of the same fingerprint. Each repeats the
x or y of its row and column, which a balance ties to the tables as in `replay`. `product` shows that
`activity` is Ax, `pull` is A'y and `curve` is (Q + Q')x.
"""

from collections.abc import AsyncIterator, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, Mask
from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.linear.product import Product
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.banks import Bank
from streamverify_kafka.wire.matrices import (
    BY_COLUMN,
    BY_ROW,
    COUNTED,
    SCALARS,
    Object,
    matrix_fingerprint,
)
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.tables import AMOUNT, COUNT, FLAG, NODE, WIDE, WIDE_SUM, Range, Rows, Table


def total_column(of: Object) -> str:
    return of.name.lower()


def count_column(of: Object) -> str:
    return f"{total_column(of)}_count"


def _stated(objects: Sequence[Object]) -> dict[str, Range]:
    counts = [count_column(each) for each in objects if each in COUNTED]
    return dict.fromkeys([*map(total_column, objects), *counts], AMOUNT)


# `scale` is whatever the check says that a full answer's numbers are to be divided by.
_LINE = {"id": NODE, "degree": COUNT, "scale": WIDE}
TOTALS = Table("scalars", _stated(SCALARS))
COLUMNS = Table("columns", _LINE | _stated(BY_COLUMN) | {"point": WIDE, "pull": WIDE_SUM, "curve": WIDE_SUM})
ROWS = Table("rows", _LINE | _stated(BY_ROW) | {"price": WIDE, "activity": WIDE_SUM})
ENTRIES = Table(
    "matrix",
    {"object": FLAG, "row": NODE, "column": NODE, "amount": AMOUNT, "row_value": WIDE, "column_value": WIDE},
)
VALUES = Balance("values", "an entry and the tables disagree about a row or a column")


def is_stated(lines: Rows, of: Object) -> Mask:
    stated: Mask = lines[total_column(of)] != 0
    return stated | (lines[count_column(of)] != 0) if of in COUNTED else stated


def _mentioned(lines: Rows, objects: Sequence[Object]) -> Mask:
    mentioned: Mask = np.any([lines.degree > 0, *(is_stated(lines, each) for each in objects)], axis=0)
    return mentioned


class Matrix:
    """A check reads `scalars`, `columns` (x is `point`) and `rows` (y is `price`), then calls `finish`."""

    product = Product

    def __init__(self, annotation: Annotation) -> None:
        self._annotation = annotation
        self._fingerprint = 0
        self._activity, self._pull, self._curve = (
            self.product(annotation, bank) for bank in (Bank.A, Bank.A_TRANSPOSED, Bank.Q)
        )

    async def scalars(self) -> dict[str, int]:
        totals = await self._annotation.one_row(TOTALS)
        nowhere = np.zeros(1, np.uint64)
        self._add_stated(Rows({name: np.array([totals[name]]) for name in totals}), SCALARS, nowhere, nowhere)
        return totals

    async def columns(self, scale: int) -> AsyncIterator[Rows]:
        async for columns in self._lines(COLUMNS, BY_COLUMN, scale):
            self._add_stated(columns, BY_COLUMN, np.zeros_like(columns.id), columns.id)
            self._annotation.add(
                VALUES, [np.ones_like(columns.id), columns.id, columns.point], columns.degree
            )
            self._activity.claim(columns.id, factor=columns.point)
            self._pull.claim(columns.id, result=columns.pull)
            self._curve.claim(columns.id, columns.point, columns.curve)
            yield columns

    async def rows(self, scale: int) -> AsyncIterator[Rows]:
        async for rows in self._lines(ROWS, BY_ROW, scale):
            self._add_stated(rows, BY_ROW, rows.id, np.zeros_like(rows.id))
            self._annotation.add(VALUES, [np.zeros_like(rows.id), rows.id, rows.price], rows.degree)
            self._activity.claim(rows.id, result=rows.activity)
            self._pull.claim(rows.id, factor=rows.price)
            yield rows

    async def finish(self) -> bool:
        """Returns whether Q has an entry."""
        annotation = self._annotation
        wanted, quadratic = await self._entries()
        require(
            self._fingerprint % PRIME == wanted,
            "the listed matrix is not the stream's",
            code=Code.FINGERPRINT_MISMATCH,
        )
        annotation.settle(VALUES)
        for product in (self._activity, self._pull, self._curve):
            await product.finish()
        annotation.tied = True
        return bool(quadratic)

    async def _lines(self, table: Table, objects: Sequence[Object], scale: int) -> AsyncIterator[Rows]:
        order = Increasing()
        async for lines in self._annotation.rows(table, 2 * self._annotation.sketch.updates):
            require(order.continues(lines.id), "a row or a column is repeated or out of order")
            require(lines.scale == scale, "a row or a column has another scale")
            self._require_mentioned(lines, objects)
            yield lines

    def _require_mentioned(self, lines: Rows, objects: Sequence[Object]) -> None:
        require(_mentioned(lines, objects), "a listed row or column is not in the stream")

    def _add_stated(self, lines: Rows, objects: Sequence[Object], row: Ids, column: Ids) -> None:
        for each in objects:
            total = lines[total_column(each)]
            count = lines[count_column(each)] if each in COUNTED else total
            self._add(np.full(len(total), each, np.int64), row, column, total, count)

    def _add(self, objects: Ints, row: Ids, column: Ids, amount: Ints, count: Ints) -> None:
        self._fingerprint += matrix_fingerprint(self._annotation.secret, objects, row, column, amount, count)

    async def _entries(self) -> tuple[int, int]:
        """Returns the fingerprint that all that was listed must have, and the number of entries in Q."""
        order, quadratic = Increasing(), 0
        async for entries in self._annotation.rows(ENTRIES, self._annotation.sketch.updates):
            self._check_entries(entries, order)
            quadratic += int(entries["object"].sum())
        return self._annotation.sketch.edges, quadratic

    def _check_entries(self, entries: Rows, order: Increasing) -> None:
        place = entries["object"], entries.row, entries.column
        require(order.continues(*place), "an entry of A or Q is repeated or out of order")
        require(entries.amount != 0, "a listed entry of A or Q is 0")
        self._add(*place, entries.amount, entries.amount)
        # An entry of Q has a column in place of a row, and its object is 1.
        self._annotation.remove(VALUES, [entries["object"], entries.row, entries.row_value])
        self._annotation.remove(VALUES, [np.ones_like(entries.row), entries.column, entries.column_value])
        a, q = (entries.where(entries["object"] == each) for each in (Object.A, Object.Q))
        self._activity.replay(a.row, a.amount, a.column_value)
        self._pull.replay(a.column, a.amount, a.row_value)
        self._curve.replay(q.row, q.amount, q.column_value)
        self._curve.replay(q.column, q.amount, q.row_value)
