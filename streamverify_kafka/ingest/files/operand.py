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
from streamverify_kafka.ingest.files.graph import GraphFile
from streamverify_kafka.ingest.files.layout import ABSENT, Block, Grid, Layout, Row
from streamverify_kafka.ingest.files.matrix_table import TITLE_LINES, sample, split_rows
from streamverify_kafka.ingest.files.options import BLANKS, DELIMITERS, FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_numeric, is_whole_float, is_word, shows_decimal_comma
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import plain_integer
from streamverify_kafka.wire.updates import Shape, Updates

_AMOUNTS = ("amount", "value", "val", "x")
_NAMES = ("name", "column", "col", "index")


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


def _header(lines: list[tuple[int, str]], chosen: str | None) -> tuple[int, str, list[str]] | None:
    """Its place among the lines, its delimiter and its words. Only a title may stand above it."""
    for index, (_, line) in enumerate(lines[:TITLE_LINES]):
        for delimiter in [chosen] if chosen else DELIMITERS.values():
            fields = split_roughly(line, delimiter)
            words = [bare(field) for field in fields[: filled(fields)]]
            if not set(words) & set(_AMOUNTS) or any(map(is_numeric, fields)):
                continue
            if len(words) == 2 and not is_word(fields[1]) and words[1] not in _AMOUNTS:
                continue  # "x,NaN" is a bad row
            above = (split_roughly(other, delimiter) for _, other in lines[:index])
            is_prose = delimiter == BLANKS and len(words) > 2 and not set(words) & set(_NAMES)
            if not is_prose and not any(is_numeric(row[filled(row) - 1]) for row in above):
                return index, delimiter, words
    return None


def _fields(text: Text, options: FileOptions) -> tuple[Grid, int | None, list[tuple[int, list[str]]]]:
    """Where the name and the amount are, the header's line, and the first rows."""
    lines, delimiter = sample(text, options)
    header, words = None, None
    if found := _header(lines, delimiter):
        for title in lines[: found[0]]:
            text.warn(*title, "is skipped as a title; if it is an entry, move it below the header")
        (header, top), lines, delimiter, words = lines[found[0]], lines[found[0] + 1 :], found[1], found[2]
    if not lines:
        raise text.error(None, "the vector has no entries; is the file complete?")
    try:
        delimiter = delimiter or find_delimiter([line for _, line in lines])
    except ValueError:
        raise text.error(lines[0][0], "expected one number a line, or the fields name,amount") from None
    if words is not None and len(words) == 1:
        # A single column has none, so a comma is part of its number; unless empty columns follow.
        delimiter = top[-1] if top[-1] in ",;|" else "\t"
    elif delimiter == "," and options.decimal_comma and not any('"' in line for _, line in lines):
        delimiter = ";"
    rows = [(number, split_roughly(line, delimiter)) for number, line in lines]
    words = words or ["name", "amount"][-min(filled(rows[0][1]), 2) :]
    at = {"weight": next(words.index(word) for word in _AMOUNTS if word in words)}
    if others := [index for index in range(len(words)) if index != at["weight"]]:
        names = others if len(others) == 1 else [index for index in others if words[index] in _NAMES]
        # A column of another name holds remarks, and no names, if it repeats itself after the amounts.
        cells = [row[-1] for _, row in rows]
        remarks = names == [1] and words[1] not in _NAMES and len(set(cells)) < len(cells)
        if len(names) != 1 or remarks or {"op", "delta"} & set(words):
            raise text.error(header, "the header is in doubt; keep just the columns name and amount")
        at["target"] = names[0]
    return Grid(delimiter, len(words), at, marks=options.comment_marks()), header, rows


def _table(text: Text, options: FileOptions, columns: int | None) -> Layout:
    grid, header, rows = _fields(text, options)
    name, amount = grid.columns.get("target"), grid.columns["weight"]
    form = "one number a line" if name is None else "name,amount rows"
    complete = [fields for _, fields in rows if len(fields) >= grid.width]
    if name is not None and complete and all(is_whole_float(fields[name]) for fields in complete):
        raise text.error(rows[0][0], f"a name like {complete[0][name][:40]!r} is text; write integers")

    def read(lines: Lines) -> Iterator[Row]:
        for fields in split_rows(text, lines, options, grid.delimiter):
            if len(fields) < grid.width or any(fields[grid.width :]):
                raise text.error(lines.number, f"expected {form}; got {' '.join(fields)[:40]!r}")
            column = ABSENT if name is None else fields[name]
            if name is not None and columns is not None and not 1 <= (plain_integer(column) or 0) <= columns:
                raise text.error(
                    lines.number,
                    f"mismatched dimensions: {column[:40]!r} is not a column from 1 to {columns}",
                )
            yield Row(lines.number, ABSENT, column, fields[amount])

    def fits(updates: Updates) -> bool:
        return name is None or columns is None or 1 <= updates.target.min() <= updates.target.max() <= columns

    comma = options.decimal_comma
    found = Layout(
        notes=[form, *[f"header on line {header}"] * bool(header)],
        start=(header or 0) + 1,
        rows=read,
        grid=grid,
        weighted=True,
        number="amount",
        decimal_comma=shows_decimal_comma(fields[amount] for fields in complete) if comma is None else comma,
        advice="; correct the line, or begin it with # if it is a title",
        fits=fits,
    )
    if name is not None:
        return found
    # Reading the numbers lets a bad line be named, where it would otherwise show as a wrong length.
    unit = Shape(weight_decimals=0, additive=True, matrix=True)
    length = sum(len(block.updates) for block in GraphFile(text, found, unit, "").blocks())
    return replace(found, arrange=_numbered, size=(1, length))


def _numbered(blocks: Iterator[Block]) -> Iterator[Block]:
    first = 1
    for block in blocks:
        column = np.arange(first, first + len(block.updates), dtype=np.uint64)
        first += len(column)
        yield replace(block, updates=replace(block.updates, target=column))
