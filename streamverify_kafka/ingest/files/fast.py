"""The fast path: a chunk of plain fields, read a column at a time.

It returns just what the general path would, or None. It reports no errors: whatever is bad or merely
unusual is left to the general path.
"""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, Mask
from streamverify_kafka.ingest.files.decimals import Extent
from streamverify_kafka.ingest.files.layout import Block, Grid, Layout
from streamverify_kafka.ingest.files.options import BLANKS
from streamverify_kafka.ingest.files.values import TIME_LIMIT, parse_time
from streamverify_kafka.ingest.records.nodes import DOUBTFUL_ID, NameColumn
from streamverify_kafka.ingest.times import FIRST_MILLISECONDS
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import FIRST_TEXT_ID, MAX_NAME_BYTES, NO_MENTIONS, Mentions
from streamverify_kafka.wire.updates import MAX_DELTA, MAX_WEIGHT, Shape, Updates

_MAX_DIGITS = 19  # so that any value fits in 64 bits without a sign
_MAX_EXPONENT_DIGITS = 3
_PADDING = 24  # three words, so that reading backwards from the first field stays inside the buffer
_POWERS = np.array([10**power for power in range(_MAX_DIGITS + 1)], np.uint64)
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)
_EACH_BYTE = 0x0101010101010101


class _Unsure(Exception):
    pass


def _need(condition: object) -> None:
    if not condition:
        raise _Unsure


class _Numbers(NamedTuple):
    negative: Mask
    whole: Ids
    fraction: Ids  # in units of 10^-places
    places: int
    cut: bool = False  # some had more places, and are just close enough to be rounded correctly


def read_block(
    data: bytes, layout: Layout, shape: Shape, with_times: bool, hashed: bool = True
) -> Block | None:
    try:
        fields = _fields(data, layout)
        limit = DOUBTFUL_ID if shape.nodes is None else shape.nodes
        if layout.largest_id is not None:
            limit = min(limit, layout.largest_id + 1)
        source, in_source = fields.ends("source", limit, hashed)
        target, in_target = fields.ends("target", 2 if shape.vectors else limit, hashed)
        if "weight" in fields.columns:
            weight, rounded = _units(fields.weights(), shape.weight_decimals)
        else:
            weight, rounded = np.full(len(source), 10**shape.weight_decimals, np.int64), 0
        delta = fields.deltas()
        if shape.additive:
            _need(int(np.abs(weight).max()) * int(np.abs(delta).max()) <= MAX_WEIGHT)
        times = fields.times() if with_times else None
    except _Unsure:
        return None
    objects = np.full(len(source), Object.A, np.int64) if shape.matrix else None
    updates = Updates(source, target, weight, delta, Mentions.joined([in_source, in_target]), objects)
    return Block(updates, times, rounded) if layout.fits(updates) else None


def measure(data: bytes, layout: Layout) -> Extent | None:
    try:
        fields = _fields(data, layout)
        _, whole, fraction, places, cut = fields.weights()
        delta = max(1, int(np.abs(fields.deltas()).max()))
        top = int(whole.max())
        _need(top < MAX_WEIGHT and not cut)
    except _Unsure:
        return None
    largest = Decimal(f"{top}.{int(fraction[whole == top].max()):0{places}}")
    while places and np.array_equal(fraction // 10 * 10, fraction):
        fraction, places = fraction // 10, places - 1
    return Extent(places, largest, delta)


def _fields(data: bytes, layout: Layout) -> "_Fields":
    grid = layout.grid
    if grid is None or "op" in grid.columns or any(mark.encode() in data for mark in grid.marks):
        raise _Unsure
    if layout.decimal_comma:
        _need(grid.delimiter != "," and b"." not in data)
        grid = replace(grid, text=False)  # a name's commas must not become points
        data = data.replace(b",", b".")
    elif layout.decimal_comma is None and grid.delimiter == ";":
        _need(b"." not in data)
    if grid.delimiter == BLANKS:
        data = data.replace(b"\t", b" ")
    with suppress(_Unsure):
        return _Fields(data, grid)
    with suppress(_Unsure):
        _need(b" " in data)
        return _Fields(_without_padding(data, grid.delimiter.encode()), grid)
    _need(grid.text and grid.delimiter != BLANKS)
    return _Fields(data, grid, prose=True)


def _without_padding(data: bytes, delimiter: bytes) -> bytes:
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    for edge in (b"\n", delimiter):
        data = data.replace(b" " + edge, edge).replace(edge + b" ", edge)
    return data.removeprefix(b" ")


class _Fields:
    """Where each field lies, if every line has exactly the grid's fields."""

    def __init__(self, data: bytes, grid: Grid, prose: bool = False) -> None:
        """`prose` lets fields hold spaces and punctuation."""
        self.columns, self._grid, self._data = grid.columns, grid, data
        self._has_point, self._has_minus = b"." in data, b"-" in data
        padded = b"0" * _PADDING + data
        self._bytes = np.frombuffer(padded, np.uint8)[_PADDING:]
        # _words[k][i] is the eight bytes that end 8k bytes before position i.
        self._words = [np.ndarray(len(data), "<u8", padded, _PADDING - 8 * k, (1,)) for k in (1, 2, 3)]
        # Quotes, blanks and control characters all sort below the comma, so any of them breaks the pattern.
        is_break = self._bytes <= ord(",")
        if b"+" in data:
            is_break &= self._bytes != ord("+")
        if prose:
            is_break = (self._bytes < ord(" ")) | (self._bytes == ord('"'))
        if prose or grid.delimiter > ",":
            is_break |= self._bytes == ord(grid.delimiter)
        breaks = np.flatnonzero(is_break)
        self._count = len(breaks) // grid.width
        pattern = (grid.delimiter * (grid.width - 1) + "\n").encode()
        _need(self._bytes.take(breaks).tobytes() == pattern * self._count)
        self._ends = breaks.reshape(self._count, grid.width)
        if grid.delimiter == BLANKS:  # two blanks are one delimiter, not an empty field
            _need(data.isascii() and not is_break[0] and not (is_break[1:] & is_break[:-1]).any())
        if grid.fixed is not None:
            start, end = self._span(grid.fixed[0])
            wanted = grid.fixed[1].encode()
            _need((end - start == len(wanted)).all())
            _need(all((self._bytes.take(start + at) == byte).all() for at, byte in enumerate(wanted)))

    def ends(self, role: str, limit: int, hashed: bool) -> tuple[Ids, Mentions]:
        with suppress(_Unsure):
            return self._integers(role, min(limit, FIRST_TEXT_ID)), NO_MENTIONS
        names = self._texts(role)
        _need(role != "source" or self._grid.header not in names)
        _need(b"\x7f" not in self._data and "\ufeff".encode() not in self._data)  # invisible, yet no break
        if not hashed and limit == DOUBTFUL_ID:
            start, end = self._span(self.columns[role])
            _need(all(names) and (end - start).max() <= MAX_NAME_BYTES)
            return np.full(self._count, FIRST_TEXT_ID, np.uint64), NO_MENTIONS
        column = NameColumn(names)
        _need(int(column.ids.max()) < limit)
        return column.ids, column.mentions()

    def times(self) -> Ints:
        with suppress(_Unsure):
            return _milliseconds(self.numbers("time"))
        try:
            return np.fromiter(map(parse_time, self._texts("time")), np.int64, self._count)
        except ValueError:
            raise _Unsure from None

    def _texts(self, role: str) -> list[str]:
        _need(self._grid.text)
        return list(map(str.strip, self._cells[self.columns[role] :: self._grid.width]))

    @cached_property
    def _cells(self) -> list[str]:
        return self._data[:-1].decode().replace("\n", self._grid.delimiter).split(self._grid.delimiter)

    def _integers(self, role: str, limit: int) -> Ids:
        if role not in self.columns:  # a single vector, or entries that their order places
            return np.zeros(self._count, np.uint64)
        start, end = self._span(self.columns[role])
        length = end - start
        _need(length.min() > 0)
        _need(not ((self._bytes.take(start) == ord("0")) & (length > 1)).any())  # "007" is a text name
        ids = self._digits(end, length)
        _need(int(ids.max()) < limit)
        return ids

    def numbers(self, role: str) -> _Numbers:
        start, end = self._span(self.columns[role])
        negative = np.zeros(self._count, np.bool_)
        if self._has_minus:
            negative = self._bytes.take(start) == ord("-")
            start = start + negative
        point = self._first(self._bytes == ord("."), start, end) if self._has_point else end
        length = point - start
        _need(length.min() > 0)
        whole = self._digits(point, length)
        if not self._has_point:
            return _Numbers(negative, whole, np.zeros_like(whole), 0)
        length = np.maximum(end - point - 1, 0)
        places = int(length.max())
        return _Numbers(negative, whole, self._digits(end, length) * _POWERS.take(places - length), places)

    def weights(self) -> _Numbers:
        try:
            return self.numbers("weight")
        except _Unsure:
            return self._scientific(*self._span(self.columns["weight"]))

    def _scientific(self, start: Ints, end: Ints) -> _Numbers:
        """Numbers that may have a plus sign or an exponent, or begin with their point."""
        negative, start = self._sign(start)
        mark = self._first(self._bytes | 32 == ord("e"), start, end)
        point = self._first(self._bytes == ord("."), start, mark)
        before, after = point - start, np.maximum(mark - point - 1, 0)
        _need((before + after).min() > 0 and (before + after).max() <= _MAX_DIGITS)
        digits = self._digits(point, before) * _POWERS.take(after) + self._digits(mark, after)
        downwards, start = self._sign(np.minimum(mark + 1, end))
        _need(((start < end) | (mark == end)).all() and (end - start).max() <= _MAX_EXPONENT_DIGITS)
        exponent = self._digits(end, end - start).view(np.int64)
        return _scaled(negative, digits, after + np.where(downwards, exponent, -exponent))

    def _sign(self, start: Ints) -> tuple[Mask, Ints]:
        """Which are negative, and where each goes on."""
        first = self._bytes.take(start)
        negative = first == ord("-")
        return negative, start + (negative | (first == ord("+")))

    def deltas(self) -> Ints:
        if "delta" not in self.columns:
            return np.ones(self._count, np.int64)
        numbers = self.numbers("delta")
        _need(numbers.places == 0 and int(numbers.whole.max()) <= MAX_DELTA)
        return _units(numbers, 0)[0]

    def _span(self, column: int) -> tuple[Ints, Ints]:
        if column:
            return self._ends[:, column - 1] + 1, self._ends[:, column].copy()
        return np.concatenate(([0], self._ends[:-1, -1] + 1)), self._ends[:, 0].copy()

    def _first(self, wanted: Mask, start: Ints, end: Ints) -> Ints:
        """The position of the first wanted byte in each field, or the field's end."""
        points = np.flatnonzero(wanted)
        if len(points) == self._count and ((start <= points) & (points < end)).all():
            return points
        return np.minimum(np.append(points, end[-1]).take(np.searchsorted(points, start), mode="clip"), end)

    def _digits(self, end: Ints, length: Ints) -> Ids:
        """The value of the `length` digits before each `end`, eight digits at a time."""
        longest = int(length.max())
        _need(longest <= _MAX_DIGITS)
        value = self._eight(0, end, length)
        for word in range(1, (longest + 7) // 8):
            value += self._eight(word, end, length - 8 * word) * _POWERS[8 * word]
        return value

    def _eight(self, word: int, end: Ints, length: Ints) -> Ids:
        digits: Ids = self._words[word][end]
        digits ^= ord("0") * _EACH_BYTE
        digits &= _LAST_BYTES.take(length, mode="clip")
        _need(digits.view(np.uint8).max() <= 9)
        # Neighbours merge: eight digits become four pairs, then two fours, then one number.
        for bits, scale, keep in ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF)):
            digits *= (scale << bits) + 1
            digits >>= bits
            digits &= keep
        digits *= (10000 << 32) + 1
        digits >>= 32
        return digits


def _scaled(negative: Mask, digits: Ids, places: Ints) -> _Numbers:
    """digits / 10^places, for any places of their own."""
    zeros = np.maximum(-places, 0)
    _need(zeros.max() < _MAX_DIGITS and (digits < _POWERS.take(_MAX_DIGITS - zeros)).all())
    digits, places = digits * _POWERS.take(zeros), places + zeros
    common = min(int(places.max()), _MAX_DIGITS)
    excess = np.maximum(places - common, 0)
    digits, lost = np.divmod(digits, _POWERS.take(excess, mode="clip"))
    # At least one more digit will be rounded away. It must not pass for nothing, or for an exact half.
    digits += (lost != 0) & (digits % 5 == 0)
    whole, fraction = np.divmod(digits, _POWERS.take(places - excess))
    fraction *= _POWERS.take(common - places + excess)
    return _Numbers(negative, whole, fraction, common, bool(lost.any()))


def _units(numbers: _Numbers, decimals: int) -> tuple[Ints, int]:
    """The numbers in units of 10^-decimals, rounded half to even, and how many were rounded."""
    negative, whole, fraction, places, _ = numbers
    _need(int(whole.max()) * 10**decimals <= MAX_WEIGHT)  # so that nothing below wraps
    units, rounded = whole * _POWERS[decimals], 0
    if places <= decimals:
        units += fraction * _POWERS[decimals - places]
    else:
        step = _POWERS[places - decimals]
        kept = fraction // step
        lost = fraction - kept * step
        units += kept
        units += lost + (units & 1) > step // 2
        rounded = int(np.count_nonzero(lost))
    _need(int(units.max()) <= MAX_WEIGHT)
    signed = units.view(np.int64)
    return (signed * (1 - 2 * negative.view(np.int8)) if negative.any() else signed), rounded


def _milliseconds(numbers: _Numbers) -> Ints:
    negative, whole, fraction, places, _ = numbers
    _need(not negative.any() and int(whole.max()) < TIME_LIMIT)
    thousandths = fraction * _POWERS[3 - places] if places <= 3 else fraction // _POWERS[places - 3]
    return np.where(whole < FIRST_MILLISECONDS, whole * 1000 + thousandths, whole).astype(np.int64)
