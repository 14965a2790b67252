"""From a caller's matrices and vectors to the updates of a matrix stream, a block at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamverify_kafka.algebra.columns import Ints, Mask
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.matrices import WITH_COLUMN, WITH_ROW, name_of
from streamverify_kafka.ingest.weights import Weight, column_units, units_of
from streamverify_kafka.wire.matrices import BY_ROW, MATRICES, SCALARS, Object
from streamverify_kafka.wire.updates import Updates

_EXACT_IN_A_FLOAT = 2**53
# For each bound, the infinities that say that there is none.
_NO_BOUND = {
    Object.LOWER: (-np.inf,),
    Object.UPPER: (np.inf,),
    Object.AT_LEAST: (-np.inf,),
    Object.AT_MOST: (np.inf,),
    Object.EQUAL: (-np.inf, np.inf),
}


class Sparse(Protocol):
    def tocoo(self) -> Any:
        """Something with a `shape`, and the arrays `row`, `col` and `data`."""


Array: TypeAlias = NDArray[Any] | Sequence[Any] | Sparse


@dataclass(frozen=True, eq=False, kw_only=True)
class Matrices:
    """A matrix stream as arrays, nested lists or sparse matrices. Rows and columns are numbered from 0.

    One number as a bound holds for every row or column, and an infinite bound is no bound.
    """

    A: Array | None = None
    x: Array | None = None
    c: Array | None = None
    Q: Array | None = None
    at_least: Array | Weight | None = None
    at_most: Array | Weight | None = None
    equal: Array | Weight | None = None
    lower: Array | Weight | None = None
    upper: Array | Weight | None = None
    offset: Weight | None = None
    maximize: bool = False


class _Entries(NamedTuple):
    """Some of one object's entries. `at` has a column of indices for each of the object's axes."""

    member: Object
    at: tuple[Ints, ...]
    amounts: NDArray[Any]


def matrix_blocks(matrices: Matrices, decimals: int, most: int) -> Iterator[tuple[Updates, int]]:
    """At most `most` updates at a time, and how many of them were rounded. Raises `InputError`."""
    for entries in _entries(matrices, most):
        if count := len(entries.amounts):
            units, rounded = _units(entries, decimals)
            row = entries.at[0] if entries.member in WITH_ROW else np.zeros(count, np.int64)
            column = entries.at[-1] if entries.member in WITH_COLUMN else np.zeros(count, np.int64)
            ends = row.astype(np.uint64), column.astype(np.uint64)
            objects = np.full(count, entries.member, np.int64)
            yield Updates(*ends, units, np.ones(count, np.int64), object=objects), rounded


def _axes(member: Object) -> tuple[str, ...]:
    if member in MATRICES:
        return "rows" if member is Object.A else "columns", "columns"
    if member in SCALARS:
        return ()
    return ("rows",) if member in BY_ROW else ("columns",)


def _units(entries: _Entries, decimals: int) -> tuple[Ints, int]:
    try:
        return column_units(entries.amounts, decimals)
    except ValueError:
        for position, amount in enumerate(entries.amounts):
            try:
                units_of(amount, decimals)
            except ValueError as error:
                place = ", ".join(str(axis[position]) for axis in entries.at)
                raise InputError(f"{name_of(entries.member)}{place and f'[{place}]'}: {error}") from None
        raise


def _entries(matrices: Matrices, most: int) -> Iterator[_Entries]:
    if not isinstance(matrices.maximize, (bool, np.bool_)):
        raise InputError(f"maximize is True or False, not {type(matrices.maximize).__name__}")
    stated = {**vars(matrices), "maximize": 1 if matrices.maximize else None}
    members = {Object[name.upper()]: values for name, values in stated.items() if values is not None}
    arrays = {member: _array(member, values) for member, values in members.items()}
    sizes = _sizes(arrays)
    _check_equalities(arrays, sizes)
    for member, array in arrays.items():
        if member in MATRICES:
            yield from (_dense if isinstance(array, np.ndarray) else _sparse)(member, array, most)
        elif axes := _axes(member):
            yield from _vector(member, np.broadcast_to(array, sizes[axes[0]]), most)
        else:
            yield _Entries(member, (), array.reshape(1))


def _array(member: Object, values: Any) -> Any:
    """A numpy array, except that a sparse A or Q stays sparse."""
    name = name_of(member)
    if hasattr(values, "tocoo"):
        sparse = values.tocoo()
        if member in MATRICES:
            return sparse
        values = np.zeros(sparse.shape, sparse.data.dtype)  # what it leaves out is 0, which is a bound too
        np.add.at(values, (sparse.row, sparse.col)[-values.ndim :], sparse.data)
    array = _numbers(name, values)
    return array.ravel() if len(_axes(member)) == 1 and array.ndim == 2 and 1 in array.shape else array


def _numbers(name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise InputError(f"{name} has masked values; fill them in")
    try:
        # Left to guess a list's type, numpy would turn large integers into floats.
        array = np.asarray(values, None if hasattr(values, "__array__") else object)
        types = set(map(type, array.flat)) if array.dtype == object else {array.dtype.type}
    except ValueError:
        types = {list}
    if types & {list, tuple, np.ndarray}:
        raise InputError(f"the rows of {name} differ in length")
    if array.dtype.kind not in "biufOU":
        raise InputError(f"{name} holds {array.dtype}; it must hold real numbers")
    if types <= {int, bool, np.bool_}:
        with suppress(OverflowError):
            return array.astype(np.int64)
    elif types <= {int, float} and not any(
        type(each) is int and abs(each) >= _EXACT_IN_A_FLOAT for each in array.flat
    ):
        return array.astype(np.float64)
    return array.astype(object) if array.dtype.kind == "U" else array


def _sizes(arrays: dict[Object, Any]) -> dict[str, int]:
    """The numbers of rows and of columns, on which all the arrays must agree."""
    sizes: dict[str, int] = {}
    first: dict[str, str] = {}
    for member, array in arrays.items():
        name, axes, shape = name_of(member), _axes(member), tuple(map(int, array.shape))
        if not shape and member in _NO_BOUND:
            continue
        if len(shape) != len(axes):
            wanted = ("one number", "a vector", "a matrix")[len(axes)]
            raise InputError(f"{name} has the shape {shape}; it must be {wanted}")
        if member is Object.Q and shape[0] != shape[1]:
            raise InputError(f"Q has the shape {shape}; it must be square")
        for axis, size in zip(axes, shape, strict=True):
            first.setdefault(axis, name)
            if sizes.setdefault(axis, size) != size:
                raise InputError(f"{name} has the shape {shape}, but {first[axis]} has {sizes[axis]} {axis}")
    for member in arrays:
        if member in _NO_BOUND and (axis := _axes(member)[0]) not in sizes:
            raise InputError(f"{name_of(member)} is one number, and nothing says how many {axis} there are")
    return sizes


def _check_equalities(arrays: dict[Object, Any], sizes: dict[str, int]) -> None:
    """In a stream the two would add up, which nobody who writes them as arrays means."""
    for member in Object.AT_LEAST, Object.AT_MOST:
        if member in arrays and Object.EQUAL in arrays:
            both = _bounded(member, arrays[member]) & _bounded(Object.EQUAL, arrays[Object.EQUAL])
            if len(rows := np.flatnonzero(np.broadcast_to(both, sizes["rows"]))):
                raise InputError(
                    f"row {rows[0]} has both equal and {name_of(member)}; make one of them infinite"
                )


def _bounded(member: Object, values: NDArray[Any]) -> Mask:
    present = np.ones(values.shape, bool)
    for infinity in _NO_BOUND.get(member, ()):
        present &= values != infinity
    return present


def _vector(member: Object, values: NDArray[Any], most: int) -> Iterator[_Entries]:
    """Zeros are kept: 0 is a bound, and a variable that costs nothing is still a variable."""
    for first in range(0, len(values), most):
        part = values[first : first + most]
        present = _bounded(member, part)
        yield _Entries(member, (first + np.flatnonzero(present),), part[present])
        if member is Object.LOWER:
            free = first + np.flatnonzero(~present)
            yield _Entries(Object.FREE, (free,), np.ones(len(free), np.int64))


def _dense(member: Object, matrix: NDArray[Any], most: int) -> Iterator[_Entries]:
    for first in range(0, matrix.size, most):
        part = matrix.flat[first : first + most]
        kept = np.flatnonzero(part != 0)
        yield _Entries(member, np.divmod(first + kept, matrix.shape[1]), part[kept])


def _sparse(member: Object, matrix: Any, most: int) -> Iterator[_Entries]:
    name = name_of(member)
    at, amounts = (np.asarray(matrix.row), np.asarray(matrix.col)), _numbers(name, matrix.data)
    for axis, size in zip(at, matrix.shape, strict=True):
        if axis.shape != amounts.shape or (axis.size and axis.dtype.kind not in "iu"):
            raise InputError(f"{name} must have an integer row and col for each value in its data")
        if axis.size and not 0 <= axis.min() <= axis.max() < size:
            raise InputError(f"{name} has an entry outside its shape, {tuple(matrix.shape)}")
    for first in range(0, len(amounts), most):
        part = slice(first, first + most)
        yield _Entries(member, (at[0][part], at[1][part]), amounts[part])
