"""The vector x of a product, from a file of its own: Matrix Market, one number a line, or name,amount rows.

Each is read as if it were the only row of a matrix, whose entries then become those of x.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import market
from streamverify_kafka.ingest.files.columns import bare
from streamverify_kafka.ingest.files.fields import filled, find_delimiter, split_roughly
from streamverify_kafka.ingest.files.layout import ABSENT, Block, Grid, Layout, Row
from streamverify_kafka.ingest.files.matrix_table import sample, split_rows
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_whole_float, shows_decimal_comma
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import plain_integer
from streamverify_kafka.wire.updates import Updates

_HEADINGS = ("amount", "value", "val", "x")


def layout(text: Text, options: FileOptions, columns: int | None) -> Layout:
    """`columns` is how many the matrix says it has. If x is numbered from 1, its `size` is 1 x its length."""
    header = market.read_header(text, options)
    found = _table(text, options, columns) if header is None else _market(text, header)
    if found.size and columns is not None and found.size[1] != columns:
        raise mismatch(text, found.size[1], f"the matrix has {columns} columns")

    def arrange(blocks: Iterator[Block]) -> Iterator[Block]:
        for block in found.arrange(blocks):
            updates = block.updates
            column = updates.source if header and header.columns == 1 else updates.target
            objects = np.full(len(updates), Object.X, np.int64)
            updates = replace(updates, source=np.zeros_like(column), target=column, object=objects)
            yield replace(block, updates=updates)

    return replace(found, arrange=arrange)


def mismatch(text: Text, length: int, matrix: str) -> InputError:
    return text.error(
        None,
        f"mismatched dimensions: the vector has {length} entries, but {matrix}; give one for each column",
    )


def _market(text: Text, header: market.Header) -> Layout:
    if 1 not in (header.rows, header.columns):
        raise text.error(
            header.line,
            f"mismatched dimensions: a vector is n x 1 or 1 x n, not {header.rows} x {header.columns}",
        )
    return replace(market.matrix_layout(text, header), size=(1, header.rows * header.columns))


def _table(text: Text, options: FileOptions, columns: int | None) -> Layout:
    lines, delimiter = sample(text, options)
    number = lines[0][0] if lines else 1
    try:
        delimiter = delimiter or find_delimiter([line for _, line in lines] or ["0"])
    except ValueError:
        raise text.error(number, "expected one number a line, or the fields name,amount") from None
    if delimiter == "," and options.decimal_comma and not any('"' in line for _, line in lines):
        delimiter = ";"
    rows = [split_roughly(line, delimiter) for _, line in lines]
    named = bool(rows) and filled(rows[0]) > 1
    header = bool(rows) and bare(rows[0][named]) in _HEADINGS
    start = number + 1 if header else 1
    if named and rows[header:] and all(is_whole_float(row[0]) for row in rows[header:]):
        raise text.error(number, f"a name like {rows[header][0][:40]!r} is text; write integers")

    def read(lines: Lines) -> Iterator[Row]:
        for fields in split_rows(text, lines, options, delimiter):
            if filled(fields) != 1 + named:
                wanted = "the fields name,amount" if named else "one number a line"
                raise text.error(lines.number, f"expected {wanted}; got {' '.join(fields)[:40]!r}")
            if named and columns is not None and not 1 <= (plain_integer(fields[0]) or 0) <= columns:
                raise text.error(
                    lines.number,
                    f"mismatched dimensions: {fields[0][:40]!r} is not a column from 1 to {columns}",
                )
            yield Row(lines.number, ABSENT, fields[0] if named else ABSENT, fields[named])

    def fits(updates: Updates) -> bool:
        return (
            not named or columns is None or bool(((updates.target >= 1) & (updates.target <= columns)).all())
        )

    comma = options.decimal_comma
    if comma is None:
        comma = shows_decimal_comma(row[named] for row in rows[header:] if len(row) > named)
    found = Layout(
        notes=["name,amount rows" if named else "one number a line", *[f"header on line {number}"] * header],
        start=start,
        rows=read,
        grid=Grid(
            delimiter,
            1 + named,
            {"target": 0, "weight": 1} if named else {"weight": 0},
            marks=options.comment_marks(),
        ),
        weighted=True,
        number="amount",
        decimal_comma=comma,
        advice="; correct the line, or begin it with # if it is a title",
        fits=fits,
    )
    if named:
        return found
    chunks = text.chunks(start)
    length = sum(1 for chunk in chunks for _ in read(Lines(chunk, chunks)))
    return replace(found, arrange=_numbered, size=(1, length))


def _numbered(blocks: Iterator[Block]) -> Iterator[Block]:
    first = 1
    for block in blocks:
        column = np.arange(first, first + len(block.updates), dtype=np.uint64)
        first += len(column)
        yield replace(block, updates=replace(block.updates, target=column))
