"""Rows to columns. Whatever its shape, a record's rows are held to the guarantees of `Updates` here."""

from collections.abc import Callable, Iterable, Sequence
from operator import index
from typing import Any, NamedTuple

import msgspec
import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids
from streamverify_kafka.ingest.fixed_point import magnitude
from streamverify_kafka.ingest.matrices import check_parts, object_named
from streamverify_kafka.ingest.records.limits import check_size
from streamverify_kafka.ingest.records.nodes import Name, NameColumn, both_ends, check_ends
from streamverify_kafka.ingest.records.objects import check_objects
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.updates import (
    MAX_DECIMALS,
    MAX_DELTA,
    MAX_WEIGHT,
    BadRecord,
    Batch,
    Shape,
    Updates,
)

WEIGHT_RANGE = f"a weight is out of range: the limit is {MAX_WEIGHT} units"
DELTA_RANGE = f"a delta is out of range: the limit is {MAX_DELTA}"
PRODUCT_RANGE = f"weight times delta is out of range: the limit is {MAX_WEIGHT} units"


class Row(msgspec.Struct, gc=False):
    """One update as a record states it, not yet checked."""

    source: Name
    target: Name
    weight: int  # in units of 10^-weight_decimals
    delta: int
    rounded: bool = False
    object: Object = Object.A  # means something only in a matrix stream
    unweighted: bool = False


def place(word: Any, row: Any, column: Any, has_amount: bool) -> tuple[Object, Any, Any]:
    """The object, source and target of a matrix update whose absent parts are None. Raises ValueError."""
    if not isinstance(word, str | None):
        raise ValueError('the object must be text, such as "A"')
    member = object_named(word)
    check_parts(member, row=row is not None, column=column is not None, amount=has_amount)
    return member, 0 if row is None else row, 0 if column is None else column


class HaltingRecordError(ValueError):
    """A bad record after which counting on would give a wrong graph."""


def check_row(row: Row, shape: Shape) -> None:
    """Raises ValueError with the cause."""
    check_ends(row.source, row.target, shape)
    if abs(row.weight) > MAX_WEIGHT:
        raise ValueError(WEIGHT_RANGE)
    if abs(row.delta) > MAX_DELTA:
        raise ValueError(DELTA_RANGE)
    if shape.additive and abs(row.weight * row.delta) > MAX_WEIGHT:
        raise ValueError(PRODUCT_RANGE)


class Reading(NamedTuple):
    """A batch, with the names that its updates came from: those in the `kept` rows of the columns."""

    batch: Batch
    ends: tuple[NameColumn, NameColumn]
    kept: Column | slice = slice(None)

    def words(self) -> tuple[Ids, Ids]:
        return self.ends[0].words(self.kept), self.ends[1].words(self.kept)


def _ends(rows: Sequence[Row]) -> tuple[NameColumn, NameColumn]:
    return NameColumn([row.source for row in rows]), NameColumn([row.target for row in rows])


def _updates(rows: Sequence[Row], ends: tuple[NameColumn, NameColumn], shape: Shape) -> Updates:
    source, target, mentions = both_ends(*ends)
    return Updates(
        source,
        target,
        np.array([row.weight for row in rows], np.int64),
        np.array([row.delta for row in rows], np.int64),
        mentions,
        np.array([row.object for row in rows], np.int64) if shape.matrix else None,
        0 if shape.matrix else sum(row.unweighted for row in rows),
    )


def read_rows(
    values: Sequence[bytes | None], rows_at: Callable[[int, bytes], Sequence[Row]], shape: Shape
) -> Reading:
    """Reads any shape of record, given a function from a record's index and value to its rows.

    That function raises ValueError with the cause of a bad record. Any other error, such as an outage,
    is not the record's fault and passes through.
    """
    rows: list[Row] = []
    record: list[int] = []
    bad: list[BadRecord] = []
    tombstones = 0
    for position, value in enumerate(values):
        if value is None:
            tombstones += 1
            continue
        try:
            check_size(value)
            stated = rows_at(position, value)
            for row in stated:
                check_row(row, shape)
        except ValueError as error:
            bad.append(BadRecord(position, str(error), isinstance(error, HaltingRecordError)))
            continue
        rows += stated
        record += [position] * len(stated)
    rounded = sum(row.rounded for row in rows)
    ends = _ends(rows)
    updates = _updates(rows, ends, shape)
    return Reading(Batch(updates, np.array(record, np.int64), bad, tombstones, rounded), ends)


class RowReader:
    """`read_rows` for a function that needs only the value."""

    def __init__(self, rows_of: Callable[[bytes], Sequence[Row]], shape: Shape) -> None:
        self._rows_of, self._shape = rows_of, shape

    def read(self, values: Sequence[bytes | None]) -> Batch:
        return read_rows(values, lambda _, value: self._rows_of(value), self._shape).batch


def collect_updates(rows: Iterable[tuple[str | int, str | int, int, int]]) -> Updates:
    """Columns from (source, target, weight in units, delta). Raises ValueError with the cause."""
    stated = [
        Row(plain_name(source), plain_name(target), _integer(weight, "weight"), _integer(delta, "delta"))
        for source, target, weight, delta in rows
    ]
    return _collected(stated, Shape())


def collect_matrix_updates(rows: Iterable[tuple[Object, str | int, str | int, int, int]]) -> Updates:
    """As `collect_updates`, with the three results of `place` in front of the weight."""
    stated = [
        Row(
            plain_name(row),
            plain_name(column),
            _integer(amount, "weight"),
            _integer(delta, "delta"),
            object=member,
        )
        for member, row, column, amount, delta in rows
    ]
    return _collected(stated, Shape(additive=True, matrix=True))


def _collected(rows: Sequence[Row], shape: Shape) -> Updates:
    for row in rows:
        check_row(row, shape)
    return _updates(rows, _ends(rows), shape)


def plain_name(name: Any) -> Any:
    """The plain value of a numpy scalar or an enum. `check_name` refuses other types."""
    if isinstance(name, str):
        return str.__str__(name)  # the text itself: an enum's `str()` is its label
    if isinstance(name, (int, np.integer)) and not isinstance(name, bool):
        return index(name)
    return name


def _integer(value: int | np.integer, part: str) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise ValueError(f"a {part} must be an integer, not {type(value).__name__}")
    return index(value)


def check_writable(updates: Updates, decimals: int) -> None:
    """Raises ValueError sooner than let a writer produce records that every reader refuses."""
    if not 0 <= decimals <= MAX_DECIMALS:
        raise ValueError(f"decimals is {decimals}; it must be from 0 to {MAX_DECIMALS}")
    if magnitude(updates.weight) > MAX_WEIGHT:
        raise ValueError(WEIGHT_RANGE)
    if magnitude(updates.delta) > MAX_DELTA:
        raise ValueError(DELTA_RANGE)
    if updates.object is not None:
        check_objects(updates.object, updates.source, updates.target)
