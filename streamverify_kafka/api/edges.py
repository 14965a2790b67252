"""From a caller's rows or arrays to blocks of updates, held to the same limits as records are."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.records.fixed_point import magnitude, product_overflows
from streamverify_kafka.ingest.records.nodes import NodeIds
from streamverify_kafka.ingest.records.rows import PRODUCT_RANGE, collect_updates
from streamverify_kafka.ingest.weights import parse_weight
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.updates import MAX_DELTA, MAX_WEIGHT, Shape, Updates

_BLOCK = 1 << 16
_FORM = "(source, target[, weight[, delta]])"
_VECTOR_FORM = "(index[, amount[, vector]])"
_NUMBERS = (int, Decimal, str, float, np.integer, np.floating)

Node: TypeAlias = str | int | np.integer[Any]
Weight: TypeAlias = int | Decimal | str | float | np.integer[Any] | np.floating[Any]
Edge: TypeAlias = tuple[Node, Node] | tuple[Node, Node, Weight] | tuple[Node, Node, Weight, int]


@dataclass(frozen=True, eq=False)
class Columns:
    """Edges as arrays or lists of equal length. One number as `weight` or `delta` holds for every edge."""

    source: Sequence[Node] | NDArray[Any]
    target: Sequence[Node] | NDArray[Any]
    weight: Sequence[Weight] | NDArray[Any] | Weight = 1
    delta: Sequence[int] | NDArray[Any] | int = 1


Entry: TypeAlias = Node | tuple[Node] | tuple[Node, Weight] | tuple[Node, Weight, int]  # of a vector stream
Edges: TypeAlias = Iterable[Edge] | Iterable[Entry] | Columns | NDArray[Any]


@dataclass(frozen=True)
class Block:
    updates: Updates
    rounded: int


def blocks(edges: Edges, shape: Shape) -> Iterator[Block]:
    """Reads the edges once. No block shares memory with them. Raises `InputError` at the first bad one."""
    if shape.vectors and isinstance(edges, Columns):
        raise InputError(f"Columns hold edges; give a vector stream as rows {_VECTOR_FORM}, or an array")
    if shape.vectors and isinstance(edges, np.ndarray):
        edges = _vector_columns(edges)
    if isinstance(edges, np.ndarray):
        if edges.ndim != 2 or not 2 <= edges.shape[1] <= 4:
            raise InputError(f"the array has the shape {edges.shape}; give it a row {_FORM} for each edge")
        edges = Columns(*edges.T)
    if isinstance(edges, Columns):
        yield from _column_blocks(edges, shape)
        return
    # Iterating over a mapping would silently drop its values, which may be the weights.
    if isinstance(edges, (str, bytes, Mapping)) or not isinstance(edges, Iterable):
        wanted = f"edges are an iterable of {_FORM}, or Columns"
        if shape.vectors:
            wanted = f"a vector stream is an iterable of {_VECTOR_FORM}, or an array"
        raise InputError(f"{wanted}, not {type(edges).__name__}")
    rows, first = iter(edges), 0
    # A list is copied at once, as the iterable may fill the same one again.
    while part := [tuple(row) if isinstance(row, list) else row for row in islice(rows, _BLOCK)]:
        yield _row_block(part, shape, first)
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
    return row[0], row[2] if len(row) > 2 else 0, row[1] if len(row) > 1 else 1


def weight_text(weight: object) -> str:
    """A float stands for the shortest decimal that gives it back, which is what Python prints."""
    if isinstance(weight, bool) or not isinstance(weight, _NUMBERS):
        raise ValueError(f"a weight must be an int, Decimal, str or float, not {type(weight).__name__}")
    # numpy's own str() depends on its print options.
    return np.format_float_scientific(weight) if isinstance(weight, np.floating) else str(weight)


def _row_block(rows: Sequence[Any], shape: Shape, first: int) -> Block:
    try:
        return _convert(rows, shape)
    except ValueError:
        for position, row in enumerate(rows, first):
            try:
                _convert([row], shape)
            except ValueError as error:
                raise InputError(f"{'update' if shape.vectors else 'edge'} {position}: {error}") from None
        raise


def _convert(rows: Sequence[Any], shape: Shape) -> Block:
    stated, rounded, unit = [], 0, 10**shape.weight_decimals
    for row in map(_as_edge, rows) if shape.vectors else rows:
        if not (isinstance(row, tuple) and 2 <= len(row) <= 4):
            raise ValueError(f"an edge is a tuple {_FORM}; pass whole arrays as Columns(source, target)")
        source, target, weight, delta = (*row, 1, 1)[:4]
        if type(weight) is int and abs(weight) * unit <= MAX_WEIGHT:
            units = weight * unit
        else:
            units, inexact = parse_weight(weight_text(weight), shape.weight_decimals)
            rounded += inexact
        stated.append((source, target, units, delta))
    updates = collect_updates(stated)
    _check_shape(updates, shape)
    return Block(updates, rounded)


def _check_shape(updates: Updates, shape: Shape) -> None:
    NodeIds().check_columns(updates.source, updates.target, updates.mentions, shape)
    if shape.additive and product_overflows(updates.weight, updates.delta).any():
        raise ValueError(PRODUCT_RANGE)


def _column_blocks(columns: Columns, shape: Shape) -> Iterator[Block]:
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
            yield _numeric_block(parts, shape)
        except ValueError:  # text, or a fault: either way the rows decide
            cells = (list(part) if part.dtype.kind in "fmM" else part.tolist() for part in parts)
            rows: list[tuple[Any, ...]] = list(zip(*cells, strict=True))
            if shape.vectors:
                rows = [(index, amount, vector) for index, vector, amount, _ in rows]
            yield _row_block(rows, shape, first)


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
    units, rounded = _units(weight, shape.weight_decimals)
    updates = Updates(source.astype(np.uint64), target.astype(np.uint64), units, delta.astype(np.int64))
    _check_shape(updates, shape)
    return Block(updates, rounded)


def _units(weights: NDArray[Any], decimals: int) -> tuple[Ints, int]:
    """What `parse_weight` gives for each, and how many it rounds."""
    unit = 10**decimals
    if weights.dtype.kind in "iu" and magnitude(weights) * unit <= MAX_WEIGHT:
        return weights.astype(np.int64) * unit, 0
    units, inexact = np.zeros(len(weights), np.int64), np.zeros(len(weights), bool)
    settled = np.zeros(len(weights), bool)
    if weights.dtype == np.float64:
        with np.errstate(all="ignore"):
            scaled = weights * float(unit)
            nearest = np.rint(scaled)
            # Below 2^40 the product is within 2^-12 of the decimal's, so only near-halves are in doubt.
            settled = (np.abs(scaled) < 2.0**40) & (np.abs(scaled - nearest) < 0.499)
        units[settled] = nearest[settled]
        inexact = nearest / float(unit) != weights
    for row in np.flatnonzero(~settled).tolist():
        units[row], inexact[row] = parse_weight(weight_text(weights[row]), decimals)
    return units, int(inexact.sum())
