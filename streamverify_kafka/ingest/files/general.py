"""The general path: one row at a time. It defines what a file means, and words every error in a field."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, islice

import numpy as np

from streamverify_kafka.ingest.files.decimals import Extent
from streamverify_kafka.ingest.files.layout import LEFT_OUT, Block, Layout, Row
from streamverify_kafka.ingest.files.text import Text
from streamverify_kafka.ingest.files.values import parse_delta, parse_time, with_point
from streamverify_kafka.ingest.matrices import object_named
from streamverify_kafka.ingest.records.nodes import NameColumn, check_name
from streamverify_kafka.ingest.weights import parse_weight
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape, Updates

# Unseen in an editor, these would make two nodes of what looks like one name.
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\ufeff]")
_BLOCK_ROWS = 1 << 14


def read_blocks(
    text: Text, layout: Layout, rows: Iterator[Row], shape: Shape, with_times: bool = False
) -> Iterator[Block]:
    for row in rows:
        yield read_block(text, layout, chain([row], islice(rows, _BLOCK_ROWS - 1)), shape, with_times)


def read_block(text: Text, layout: Layout, rows: Iterable[Row], shape: Shape, with_times: bool) -> Block:
    checked: set[str] = set()  # lasts for one block, which bounds it
    ends: list[str] = []
    weights, deltas, times, objects = [], [], [], []
    keys: list[bytes] = []
    rounded = unweighted = filtered = 0
    for row in rows:
        if row is LEFT_OUT:
            filtered += 1
            continue
        try:
            if shape.vectors and row.target not in ("0", "1"):
                raise ValueError(f"the vector is {row.target[:40]!r}; it must be 0 or 1")
            for name in (row.source, row.target):
                if name not in checked:
                    _check(name, layout, shape)
                    checked.add(name)
                ends.append(name)
            _, weight, inexact = _weight(row, layout, shape.weight_decimals)
            delta = parse_delta(row.delta, row.op)
            if shape.additive and abs(weight * delta) > MAX_WEIGHT:
                raise ValueError("the weight times the delta is out of range; lower --decimals")
            if shape.matrix:
                objects.append(object_named(row.object))
            if with_times:
                times.append(parse_time(row.time))
            if layout.has_keys:
                keys.append(_key(row.key))
        except ValueError as cause:
            raise text.error(row.line, _advised(cause, layout)) from None
        weights.append(weight)
        deltas.append(delta)
        rounded += inexact
        unweighted += row.weight is None
    both = NameColumn(ends)
    updates = Updates(
        both.ids[0::2].copy(),
        both.ids[1::2].copy(),
        np.array(weights, np.int64),
        np.array(deltas, np.int64),
        both.mentions(),
        np.array(objects, np.int64) if shape.matrix else None,
        # The fast path counts none in a file without weights, and some objects of a matrix have no amount.
        unweighted if layout.weighted and not shape.matrix else 0,
    )
    stamps = np.array(times, np.int64) if with_times else None
    return Block(updates, stamps, rounded, keys if layout.has_keys else None, filtered)


def measure(text: Text, layout: Layout, rows: Iterable[Row]) -> Extent:
    places, largest, delta = 0, Decimal(0), 1
    for row in (row for row in rows if row is not LEFT_OUT):
        try:
            number = Decimal(_weight(row, layout, 0)[0])
            delta = max(delta, abs(parse_delta(row.delta, row.op)))
        except ValueError as cause:
            raise text.error(row.line, _advised(cause, layout)) from None
        if number:
            digits, _, exponent = f"{number:e}".partition("e")
            places = max(places, len(digits.partition(".")[2].rstrip("0")) - int(exponent))
            largest = max(largest, number.copy_abs())
    return Extent(places, largest, delta)


def _check(name: str, layout: Layout, shape: Shape) -> None:
    node = check_name(name)
    if _INVISIBLE.search(name):
        raise ValueError(f"the name {name[:40]!r} has a control character; remove it, or check --encoding")
    if layout.largest_id is not None and node > layout.largest_id:
        raise ValueError(f"the node {name[:40]!r} is not one of the {layout.largest_id} on the 'p' line")
    if shape.nodes is not None and node >= shape.nodes:
        what, flag = ("index", "--dimension") if shape.vectors else ("node", "--nodes")
        raise ValueError(f"the {what} {name[:40]!r} is not an integer below {flag} {shape.nodes}")


def _key(key: str | None) -> bytes:
    if not key:
        raise ValueError("the key is missing; give the row one, or check --key")
    return key.encode()


def _weight(row: Row, layout: Layout, decimals: int) -> tuple[str, int, bool]:
    """Its plain spelling, its value in units, and whether that is rounded."""
    if row.weight is None:
        return "1", 10**decimals, False
    # Semicolons are the delimiter of those countries that write a thousand as 1.000.
    point_in_doubt = layout.grid is not None and layout.grid.delimiter == ";"
    try:
        plain = with_point(row.weight, layout.decimal_comma, point_in_doubt)
        return plain, *parse_weight(plain, decimals)
    except ValueError as cause:
        lower = "; lower --decimals" if decimals and "out of range" in str(cause) else ""
        raise ValueError(f"the {layout.number} {cause}{lower}") from None


def _advised(cause: ValueError, layout: Layout) -> str:
    return str(cause) if " --" in str(cause) else f"{cause}{layout.advice}"
