"""Reads the `packed` format. Each record is checked alone, lengths first, and counts whole or not at all.

A record is never believed about an id in the text range: names are hashed and counted here.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import msgspec
import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.ingest.fixed_point import drop_decimals, magnitude, product_overflows
from streamverify_kafka.ingest.records import packed_layout as layout
from streamverify_kafka.ingest.records.limits import check_size
from streamverify_kafka.ingest.records.nodes import DOUBTFUL_ID, NameColumn, check_columns, check_name
from streamverify_kafka.ingest.records.objects import check_objects
from streamverify_kafka.ingest.records.rows import DELTA_RANGE, PRODUCT_RANGE, WEIGHT_RANGE
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.names import FIRST_TEXT_ID, NO_MENTIONS, Mentions
from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_DELTA, MAX_WEIGHT, BadRecord, Batch, Updates


class _Record(msgspec.Struct, gc=False):
    """Columns in their narrow types. A constant weight or delta is a column of length 1."""

    source: Column
    target: Column
    weight: Column
    delta: Column
    objects: Column  # empty unless it is a matrix record
    names: list[str]
    decimals: int
    scale: int = 1  # what the weights have yet to be multiplied by
    rounded: int = 0
    mentions: Mentions = NO_MENTIONS


class PackedReader:
    def __init__(self, settings: InputSettings) -> None:
        self._shape = settings.shape

    def read(self, values: Sequence[bytes | None]) -> Batch:
        records: dict[int, _Record] = {}
        bad: list[BadRecord] = []
        for position, value in enumerate(values):
            if value is None:
                continue
            try:
                record = _split(value, self._shape.matrix)
                self._settle_ends(record)
                self._settle_numbers(record)
            except ValueError as error:
                bad.append(BadRecord(position, str(error)))
            else:
                records[position] = record
        return _batch(records, bad, len(values) - len(records) - len(bad), self._shape.matrix)

    def _settle_ends(self, record: _Record) -> None:
        """Turns the ends into ids, and counts the mentions."""
        names = record.names
        for ends in record.source, record.target:
            if ends.itemsize == 8 and int(ends.max()) - len(names) >= FIRST_TEXT_ID:
                raise ValueError("an id is 2^63 or more; write such a node as a name")
        if names:
            column = NameColumn(names)
            for at in np.flatnonzero(column.ids == DOUBTFUL_ID).tolist():
                check_name(names[at])
            ends = np.concatenate((record.source, record.target), dtype=np.uint64)
            is_name = ends < len(names)
            indexes = ends[is_name].astype(np.intp)
            record.mentions = column.mentions(indexes)
            ends -= np.uint64(len(names))
            ends[is_name] = column.ids[indexes]
            record.source, record.target = ends.reshape(2, -1)
        check_columns(record.source, record.target, record.mentions, self._shape)
        if self._shape.matrix:
            check_objects(record.objects, record.source, record.target)

    def _settle_numbers(self, record: _Record) -> None:
        """Brings the weights to the configured decimals, and checks every range."""
        if _exceeds(record.delta, MAX_DELTA):
            raise ValueError(DELTA_RANGE)
        surplus = record.decimals - self._shape.weight_decimals
        if surplus > 0:
            record.weight, rounded = drop_decimals(record.weight.astype(np.int64), surplus)
            record.rounded = int(np.count_nonzero(rounded)) * (len(record.source) // len(rounded))
        else:
            record.scale = 10**-surplus
        if _exceeds(record.weight, MAX_WEIGHT // record.scale):
            raise ValueError(WEIGHT_RANGE)
        if (
            self._shape.additive
            and magnitude(record.weight) * record.scale * magnitude(record.delta) > MAX_WEIGHT
            and product_overflows(record.weight.astype(np.int64) * record.scale, record.delta).any()
        ):
            raise ValueError(PRODUCT_RANGE)


def _exceeds(values: Column, limit: int) -> bool:
    if len(values) == 1:
        return abs(int(values[0])) > limit
    # A narrow column need not be scanned.
    return 1 << (8 * values.itemsize - 1) > limit and magnitude(values) > limit


def _header(value: bytes, matrix: bool) -> tuple[int, list[int], int, int]:
    """The decimals, the four widths, and the numbers of updates and of names."""
    check_size(value)
    magic = layout.MATRIX_MAGIC if matrix else layout.MAGIC
    if not value.startswith(magic):
        if value.startswith(layout.MATRIX_MAGIC):
            raise ValueError("the record holds matrix updates; to read those, set matrix = true in [input]")
        if value.startswith(layout.MAGIC):
            raise ValueError("the record holds edges, and this is a matrix stream; pack it as matrix updates")
        hint = '; if it is JSON, set format = "json"' if value.startswith(b"{") else ""
        raise ValueError(f"the record is not packed: it starts with {value[:4]!r}, not {magic!r}{hint}")
    if len(value) < layout.HEADER.size:
        raise ValueError(f"the record has {len(value)} bytes; its header alone needs {layout.HEADER.size}")
    _, version, decimals, *widths, updates, names = layout.HEADER.unpack_from(value)
    if version != layout.VERSION:
        raise ValueError(f"the record is packed in version {version}; this release reads {layout.VERSION}")
    if decimals > MAX_DECIMALS:
        raise ValueError(f"the record has {decimals} decimals; the limit is {MAX_DECIMALS}")
    if not 1 <= updates <= layout.MAX_UPDATES:
        raise ValueError(f"the record has {updates} updates; it must have 1 to {layout.MAX_UPDATES}")
    if names > layout.MAX_NAMES:
        raise ValueError(f"the record has {names} names; the limit is {layout.MAX_NAMES}")
    return decimals, widths, updates, names


def _split(value: bytes, matrix: bool) -> _Record:
    decimals, widths, updates, names = _header(value, matrix)
    try:
        sections = (
            (layout.END_TYPES[widths[0]], updates),
            (layout.END_TYPES[widths[1]], updates),
            (layout.NUMBER_TYPES[widths[2]], updates if widths[2] else 1),
            (layout.NUMBER_TYPES[widths[3]], updates if widths[3] else 1),
            (layout.OBJECT_TYPE, updates if matrix else 0),
            (layout.NAME_LENGTH_TYPE, names),
        )
    except KeyError:
        raise ValueError(
            f"the widths are {widths}; each must be 1, 2, 4 or 8, or 0 for the last two"
        ) from None
    columns: list[Column] = []
    offset = layout.HEADER.size
    for dtype, count in sections:
        end = offset + count * dtype.itemsize
        if end > len(value):
            raise ValueError(f"the record is cut short: it has {len(value)} bytes and needs at least {end}")
        columns.append(np.frombuffer(value, dtype, count, offset))
        offset = end
    source, target, weight, delta, objects, lengths = columns
    return _Record(source, target, weight, delta, objects, _names(value, offset, lengths.tolist()), decimals)


def _names(value: bytes, offset: int, lengths: list[int]) -> list[str]:
    size = offset + sum(lengths)
    if size != len(value):
        raise ValueError(f"the record has {len(value)} bytes, but its contents take {size}")
    if not lengths:
        return []
    try:
        return [value[start:end].decode() for start, end in pairwise(accumulate(lengths, initial=offset))]
    except UnicodeDecodeError:
        raise ValueError("a node name is not valid UTF-8") from None


def _batch(records: dict[int, _Record], bad: list[BadRecord], tombstones: int, matrix: bool) -> Batch:
    total = sum(len(record.source) for record in records.values())
    source, target = np.empty(total, np.uint64), np.empty(total, np.uint64)
    weight, delta, origin = np.empty(total, np.int64), np.empty(total, np.int64), np.empty(total, np.int64)
    objects = np.empty(total, np.int64) if matrix else None
    mentions = Mentions.joined([record.mentions for record in records.values()])
    start = rounded = 0
    for position, record in records.items():
        rows = slice(start, start + len(record.source))
        source[rows] = record.source
        target[rows] = record.target
        weight[rows] = record.weight
        if record.scale != 1:
            weight[rows] *= record.scale
        delta[rows] = record.delta
        if objects is not None:
            objects[rows] = record.objects
        origin[rows] = position
        rounded += record.rounded
        start = rows.stop
    return Batch(Updates(source, target, weight, delta, mentions, objects), origin, bad, tombstones, rounded)
