"""A window's matrix stream as a solver wants it, and the tables of `checks.parts.linear.matrix`."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, Wide
from streamverify_kafka.checks.parts.linear.matrix import (
    COLUMNS,
    ENTRIES,
    ROWS,
    TOTALS,
    count_column,
    total_column,
)
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.linear.product import Sparse
from streamverify_kafka.proofs.parts.listing import Gather, Listing, one_row
from streamverify_kafka.wire.matrices import BY_COLUMN, BY_ROW, COUNTED, SCALARS, Object
from streamverify_kafka.wire.tables import Rows
from streamverify_kafka.wire.updates import Shape


class Matrix:
    """Rows and columns are numbered in id order. `rows` and `columns` hold the ids and stated totals.

    A mode may give `prove_product`, whose tables then stand in for the list of entries.
    """

    def __init__(
        self, graph: Graph, prove_product: Callable[[Sparse, Wide, Shape], Listing] | None = None
    ) -> None:
        self.shape, self._prove_product, listed = graph.shape, prove_product, graph.listed
        objects = np.zeros_like(listed.weight) if listed.object is None else listed.object
        entries = Rows(
            {
                "of": objects,
                "row": np.where(listed.reversed, listed.high, listed.low),
                "column": np.where(listed.reversed, listed.low, listed.high),
                "amount": listed.weight,
                "count": listed.count,
            }
        ).where((listed.weight != 0) | np.isin(objects, COUNTED))
        by = {each: entries.where(entries.of == each) for each in Object}
        row_ids = _distinct([by[each].row for each in (Object.A, *BY_ROW)])
        column_ids = _distinct(
            [by[Object.Q].row, *(by[each].column for each in (Object.A, Object.Q, *BY_COLUMN))]
        )
        self.a = _sparse(by[Object.A], row_ids, column_ids)
        self.q = _sparse(by[Object.Q], column_ids, column_ids)
        self.scalars = {total_column(each): int(by[each].amount.sum()) for each in SCALARS}
        self.rows = _stated(row_ids, {each: (by[each].row, by[each]) for each in BY_ROW})
        self.columns = _stated(column_ids, {each: (by[each].column, by[each]) for each in BY_COLUMN})

    def tables(self, point: Wide | None, price: Wide | None, scale: int) -> Iterator[Listing]:
        """All that `checks.linear.matrix.Matrix` reads. None is a vector of zeros."""
        a, q, symmetric = self.a, self.q, self.q + self.q.transposed
        point = np.zeros(len(self.columns), object) if point is None else point
        price = np.zeros(len(self.rows), object) if price is None else price
        yield one_row(TOTALS, **self.scalars)
        products = {"point": point, "pull": a.transposed.times(price), "curve": symmetric.times(point)}
        yield Listing(COLUMNS, self._lines(self.columns, [a.column, symmetric.row], scale) | products)
        products = {"price": price, "activity": a.times(point)}
        yield Listing(ROWS, self._lines(self.rows, [a.row], scale) | products)
        if self._prove_product:
            for matrix, vector in ((a, point), (a.transposed, price), (symmetric, point)):
                yield self._prove_product(matrix, vector, self.shape)
            return
        row, column = np.concatenate([a.row, len(price) + q.row]), np.concatenate([a.column, q.column])
        entries: dict[str, Column | Gather] = {
            "object": np.repeat([Object.A, Object.Q], [len(a.row), len(q.row)]),
            "row": Gather(np.concatenate([self.rows.id, self.columns.id]), row),
            "column": Gather(self.columns.id, column),
            "amount": np.concatenate([a.amount, q.amount]),
            "row_value": Gather(np.concatenate([price, point]), row),
            "column_value": Gather(point, column),
        }
        yield Listing(ENTRIES, entries)

    def _lines(self, stated: Rows, places: Sequence[Column], scale: int) -> dict[str, Column]:
        degree = np.bincount(np.concatenate(places), minlength=len(stated)) * (not self._prove_product)
        return stated.columns | {"degree": degree, "scale": np.full(len(stated), scale, object)}


def _distinct(ids: Sequence[Ids]) -> Ids:
    return np.unique(np.concatenate(ids))


def _sparse(entries: Rows, row_ids: Ids, column_ids: Ids) -> Sparse:
    row, column = np.searchsorted(row_ids, entries.row), np.searchsorted(column_ids, entries.column)
    order = np.argsort(row * len(column_ids) + column)
    return Sparse(row_ids, column_ids, row[order], column[order], entries.amount[order])


def _stated(ids: Ids, objects: dict[Object, tuple[Ids, Rows]]) -> Rows:
    columns: dict[str, Column] = {"id": ids}
    for each, (own_ids, entries) in objects.items():
        total: Ints = np.zeros(len(ids), np.int64)
        count, places = np.zeros_like(total), np.searchsorted(ids, own_ids)
        total[places], count[places] = entries.amount, entries.count
        columns |= {total_column(each): total, count_column(each): count}
    return Rows(columns)
