"""From a caller's rows or arrays to blocks of updates, held to the same limits as records are."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, starmap
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.fixed_point import magnitude, product_overflows
from streamverify_kafka.ingest.python.matrices import Matrices, matrix_blocks
from streamverify_kafka.ingest.records.nodes import (
    DOUBTFUL_ID,
    NameColumn,
    both_ends,
    check_columns,
    check_name,
)
from streamverify_kafka.ingest.records.rows import (
    PRODUCT_RANGE,
    collect_matrix_updates,
    collect_updates,
    place,
    plain_name,
)
from streamverify_kafka.ingest.reshaping import Reshaping
from streamverify_kafka.ingest.weights import Weight, column_units, units_of, weight_text
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.updates import MAX_DELTA, Shape, Updates

_BLOCK = 1 << 16
_ROW_BLOCK = 1 << 14  # Python's objects are large, and these still fit in the processor's cache
_FORM = "(source, target[, weight[, delta]])"
_VECTOR_FORM = "(index[, amount[, vector]])"
_MATRIX_FORM = "(object, row, column, amount[, delta])"
_NOT_MATRIX_ROWS = (str, bytes, Mapping, np.ndarray)

Node: TypeAlias = str | int | np.integer[Any]
Edge: TypeAlias = tuple[Node, Node] | tuple[Node, Node, Weight] | tuple[Node, Node, Weight, int]


@dataclass(frozen=True, eq=False)
class Columns:
    """Edges as arrays or lists of equal length. One number as `weight` or `delta` holds for every edge."""

    source: Sequence[Node] | NDArray[Any]
    target: Sequence[Node] | NDArray[Any]
    weight: Sequence[Weight] | NDArray[Any] | Weight = 1
    delta: Sequence[int] | NDArray[Any] | int = 1


Entry: TypeAlias = Node | tuple[Node] | tuple[Node, Weight] | tuple[Node, Weight, int]  # of a vector stream
MatrixEntry: TypeAlias = (
    tuple[str | None, Node | None, Node | None, Weight | None]
    | tuple[str | None, Node | None, Node | None, Weight | None, int]
)
Edges: TypeAlias = (
    Iterable[Edge] | Iterable[Entry] | Iterable[MatrixEntry] | Columns | Matrices | NDArray[Any]
)


@dataclass(frozen=True)
class Block:
    updates: Updates
    rounded: int


def blocks(edges: Edges, shape: Shape, reshaping: Reshaping | None = None) -> Iterator[Block]:
    """Reads the edges once. No block shares memory with them. Raises `InputError` at the first bad one."""
    reshaping = replace(reshaping or Reshaping(), fold_case=bool(shape.fold_case))
    if reshaping and (shape.vectors or shape.matrix):
        raise InputError("weight_shift is for graphs here; divide the amounts yourself")
    if isinstance(edges, Matrices):
        if not shape.matrix:
            raise InputError("Matrices hold a matrix stream, and this query or pipeline is not about one")
        yield from starmap(Block, matrix_blocks(edges, shape.weight_decimals, _BLOCK))
        return
    if shape.matrix and (isinstance(edges, _NOT_MATRIX_ROWS) or not isinstance(edges, Iterable)):
        raise InputError(
            f"a matrix stream is Matrices(A=...) or an iterable of {_MATRIX_FORM}, not {type(edges).__name__}"
        )
    if shape.vectors and isinstance(edges, Columns):
        raise InputError(f"Columns hold edges; give a vector stream as rows {_VECTOR_FORM}, or an array")
    if shape.vectors and isinstance(edges, np.ndarray):
        edges = _vector_columns(edges)
    if isinstance(edges, np.ndarray):
        if edges.ndim != 2 or not 2 <= edges.shape[1] <= 4:
            raise InputError(f"the array has the shape {edges.shape}; give it a row {_FORM} for each edge")
        edges = Columns(*edges.T)
    if isinstance(edges, Columns):
        yield from _column_blocks(edges, shape, reshaping)
        return
    # Iterating over a mapping would silently drop its values, which may be the weights.
    if isinstance(edges, (str, bytes, Mapping)) or not isinstance(edges, Iterable):
        wanted = f"edges are an iterable of {_FORM}, or Columns"
        if shape.vectors:
            wanted = f"a vector stream is an iterable of {_VECTOR_FORM}, or an array"
        raise InputError(f"{wanted}, not {type(edges).__name__}")
    rows, first = iter(edges), 0
    # A list is copied at once, as the iterable may fill the same one again.
    while part := [tuple(row) if isinstance(row, list) else row for row in islice(rows, _ROW_BLOCK)]:
        yield _row_block(part, shape, first, reshaping)
        first += len(part)


def _vector_columns(array: NDArray[Any]) -> Columns:
    rows = array[:, None] if array.ndim == 1 else array
    if rows.ndim != 2 or not 1 <= rows.shape[1] <= 3:
        raise InputError(
            f"the array has the shape {array.shape}; give it a row {_VECTOR_FORM} for each update"
        )
    vector = rows[:, 2] if rows.shape[1] > 2 else np.zeros(len(rows), np.int64)
    return Columns(rows[:, 0], vector, rows[:, 1] if rows.shape[1] > 1 else 1)


def _as_edge(row: Any) -> tuple[Any, ...]:
    row = row if isinstance(row, tuple) else (row,)
    if not 1 <= len(row) <= 3:
        raise ValueError(f"an update is a tuple {_VECTOR_FORM}")
    return row[0], row[2] if len(row) > 2 else 0, *row[1:2]


def _reshaped(row: Any, reshaping: Reshaping) -> Any:
    """What is no edge stays as it is, for `_convert` to refuse."""
    if not isinstance(row, tuple) or len(row) < 2:
        return row
    ends = [plain_name(name) for name in row[:2]]
    for end in ends:
        check_name(end)
    weight = [reshaping.weight(weight_text(each)) for each in row[2:3]]
    return reshaping.name(0, [str(ends[0])]), reshaping.name(1, [str(ends[1])]), *weight, *row[3:]


def _row_block(rows: Sequence[Any], shape: Shape, first: int, reshaping: Reshaping) -> Block:
    try:
        return _convert([_reshaped(row, reshaping) for row in rows] if reshaping else rows, shape)
    except ValueError as error:
        if len(rows) == 1:
            what = "update" if shape.vectors or shape.matrix else "edge"
            raise InputError(f"{what} {first}: {error}") from None
        middle = len(rows) // 2  # halving finds the first bad row
        _row_block(rows[:middle], shape, first, reshaping)
        _row_block(rows[middle:], shape, first + middle, reshaping)
        raise


def _convert(rows: Sequence[Any], shape: Shape) -> Block:
    if shape.matrix:
        return _convert_matrix(rows, shape.weight_decimals)
    if not shape.vectors:
        with suppress(ValueError, OverflowError):  # the rows decide
            return _convert_alike(rows, shape)
    stated, rounded, unweighted = [], 0, 0
    for row in map(_as_edge, rows) if shape.vectors else rows:
        if not (isinstance(row, tuple) and 2 <= len(row) <= 4):
            raise ValueError(f"an edge is a tuple {_FORM}; pass whole arrays as Columns(source, target)")
        source, target, weight, delta = (*row, 1, 1)[:4]
        units, inexact = units_of(weight, shape.weight_decimals)
        rounded += inexact
        unweighted += len(row) == 2
        stated.append((source, target, units, delta))
    updates = replace(collect_updates(stated), unweighted=unweighted)
    _check_shape(updates, shape)
    return Block(updates, rounded)


def _convert_alike(rows: Sequence[Any], shape: Shape) -> Block:
    """Tuples of one length and of plain types, a column at a time. Raises for any others."""
    widths = set(map(len, rows)) if all(issubclass(kind, tuple) for kind in set(map(type, rows))) else None
    if widths not in ({2}, {3}, {4}):
        raise ValueError("these are not tuples of one length")
    columns = [list(map(itemgetter(at), rows)) for at in range(len(rows[0]))]
    sources, targets, weights, deltas = [*columns, [1] * len(rows), [1] * len(rows)][:4]
    if not {*map(type, sources), *map(type, targets)} <= {int, str} or set(map(type, deltas)) != {int}:
        raise ValueError("these are not of plain types")
    kinds = set(map(type, weights))
    dtype = np.int64 if kinds == {int} else np.float64 if kinds <= {float, np.float64} else object
    units, rounded = column_units(np.fromiter(weights, dtype, len(rows)), shape.weight_decimals)
    delta = np.array(deltas, np.int64)
    source, target, mentions = both_ends(NameColumn(sources), NameColumn(targets))
    if magnitude(delta) > MAX_DELTA or DOUBTFUL_ID in (int(source.max()), int(target.max())):
        raise ValueError("a delta or a name is in doubt")
    updates = Updates(source, target, units, delta, mentions, unweighted=len(rows) * (widths == {2}))
    _check_shape(updates, shape)
    return Block(updates, rounded)


def _convert_matrix(rows: Sequence[Any], decimals: int) -> Block:
    stated, rounded = [], 0
    for entry in rows:
        if not (isinstance(entry, tuple) and 4 <= len(entry) <= 5):
            raise ValueError(f"an update is a tuple {_MATRIX_FORM}; pass whole arrays as Matrices(A=...)")
        word, row, column, amount, delta = (*entry, 1)[:5]
        where = place(word, row, column, amount is not None)
        units, inexact = units_of(1 if amount is None else amount, decimals)
        rounded += inexact
        stated.append((*where, units, delta))
    return Block(collect_matrix_updates(stated), rounded)


def _check_shape(updates: Updates, shape: Shape) -> None:
    check_columns(updates.source, updates.target, updates.mentions, shape)
    if shape.additive and product_overflows(updates.weight, updates.delta).any():
        raise ValueError(PRODUCT_RANGE)


def _column_blocks(columns: Columns, shape: Shape, reshaping: Reshaping) -> Iterator[Block]:
    arrays = {name: _array(name, values) for name, values in vars(columns).items()}
    count = arrays["source"].size
    for name, array in arrays.items():
        if array.ndim == 0 and name in ("weight", "delta"):
            arrays[name] = np.broadcast_to(array, count)
        elif array.shape != (count,):
            raise InputError(f"the column {name} has the shape {array.shape}; it must have ({count},)")
    for first in range(0, count, _BLOCK):
        parts = [array[first : first + _BLOCK] for array in arrays.values()]
        try:
            if any(reshaping.prefixes) or reshaping.weight_shift:
                raise ValueError("these must be reshaped")
            yield _numeric_block(parts, shape)
        except ValueError:  # text, or a fault: either way the rows decide
            cells = (list(part) if part.dtype.kind in "fmM" else part.tolist() for part in parts)
            rows: list[tuple[Any, ...]] = list(zip(*cells, strict=True))
            if shape.vectors:
                rows = [(index, amount, vector) for index, vector, amount, _ in rows]
            yield _row_block(rows, shape, first, reshaping)


def _array(name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise InputError(f"the column {name} has masked values; leave those edges out")
    # Left to guess a list's type, numpy would turn large integers into floats.
    plain = hasattr(values, "__array__") or type(values) in (int, float)
    return np.asarray(values, None if plain else object)


def _numeric_block(parts: Sequence[NDArray[Any]], shape: Shape) -> Block:
    source, target, weight, delta = parts
    if not (
        all(part.dtype.kind in "iu" for part in (source, target, delta))
        and all(int(ends.min()) >= 0 and int(ends.max()) < FIRST_TEXT_ID for ends in (source, target))
        and magnitude(delta) <= MAX_DELTA
    ):
        raise ValueError("these are not plain integers")
    units, rounded = column_units(weight, shape.weight_decimals)
    updates = Updates(source.astype(np.uint64), target.astype(np.uint64), units, delta.astype(np.int64))
    _check_shape(updates, shape)
    return Block(updates, rounded)
