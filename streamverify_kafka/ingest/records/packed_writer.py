"""Writes the `packed` format."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints
from streamverify_kafka.ingest.fixed_point import magnitude
from streamverify_kafka.ingest.records import packed_layout as layout
from streamverify_kafka.ingest.records.nodes import TextNames
from streamverify_kafka.ingest.records.rows import check_writable
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.updates import Updates

_RECORD_BYTES = 512 << 10  # half of what a broker takes by default
_RECORD_UPDATES = 1 << 14  # the widest columns fit; only names can call for fewer


def encode_packed(updates: Updates, decimals: int, names: TextNames | None = None) -> list[bytes]:
    """As many records as the updates need, in order. Raises ValueError if they could not be read back.

    `names` saves building them again for each part of the same updates.
    """
    check_writable(updates, decimals)
    names = TextNames(updates.mentions) if names is None else names
    parts = [
        slice(start, min(start + _RECORD_UPDATES, len(updates)))
        for start in range(0, len(updates), _RECORD_UPDATES)
    ]
    return [record for rows in parts for record in _records(updates, rows, decimals, names)]


def _records(updates: Updates, rows: slice, decimals: int, names: TextNames) -> Iterator[bytes]:
    record = _record(updates, rows, decimals, names)
    if record is not None:
        yield record
    else:
        middle = (rows.start + rows.stop) // 2
        yield from _records(updates, slice(rows.start, middle), decimals, names)
        yield from _records(updates, slice(middle, rows.stop), decimals, names)


def _record(updates: Updates, rows: slice, decimals: int, names: TextNames) -> bytes | None:
    """None if it would be too large."""
    ends = np.stack((updates.source[rows], updates.target[rows]))
    is_text = ends >= FIRST_TEXT_ID
    text_ids, indexes = np.unique(ends[is_text], return_inverse=True)
    ends += np.uint64(len(text_ids))
    ends[is_text] = indexes
    (texts, sizes), listed = names.utf8, names.rows(text_ids)
    lengths = sizes.take(listed)
    parts = [_ends(ends[0]), _ends(ends[1]), _numbers(updates.weight[rows]), _numbers(updates.delta[rows])]
    widths, columns = [width for width, _ in parts], [column for _, column in parts]
    magic = layout.MAGIC
    if updates.object is not None:
        magic = layout.MATRIX_MAGIC
        columns.append(updates.object[rows].astype(layout.OBJECT_TYPE).tobytes())
    header = layout.HEADER.pack(magic, layout.VERSION, decimals, *widths, ends.shape[1], len(listed))
    front = b"".join((header, *columns, lengths.astype(layout.NAME_LENGTH_TYPE).tobytes()))
    if len(front) + lengths.sum() > _RECORD_BYTES:
        return None
    return front + b"".join(texts.take(listed).tolist())


def _ends(ends: Ids) -> tuple[int, bytes]:
    width = _width(int(ends.max()).bit_length())
    return width, ends.astype(layout.END_TYPES[width]).tobytes()


def _numbers(values: Ints) -> tuple[int, bytes]:
    if (values == values[0]).all():
        return layout.CONSTANT, values[:1].astype(layout.NUMBER_TYPES[layout.CONSTANT]).tobytes()
    width = _width(magnitude(values).bit_length() + 1)
    return width, values.astype(layout.NUMBER_TYPES[width]).tobytes()


def _width(bits: int) -> int:
    return min(width for width in layout.END_TYPES if 8 * width >= bits)
