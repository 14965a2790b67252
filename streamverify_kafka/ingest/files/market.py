"""Matrix Market: a banner, `%` comments, a size line, then one line for each entry.

A `coordinate` entry names its row and column, from 1. An `array` lists its columns one after another. Of a
symmetric matrix either gives one triangle, and of a skew-symmetric one the same without the diagonal.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Mask
from streamverify_kafka.ingest.files.layout import ABSENT, Block, Grid, Layout, Row
from streamverify_kafka.ingest.files.options import BLANKS, FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import fortran_number
from streamverify_kafka.wire.updates import Updates

_SIGNATURE = re.compile(r'(?i)"?%%?(MatrixMarket|\s*Matrix ?Market\s+matrix\s+(coordinate|array))')
_BANNER = re.compile(
    r"%%?\s*matrix ?market\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)"
    r"\s+(general|symmetric|skew-symmetric)"
)
_COUNT = re.compile(r"\+?[0-9]{1,18}")
_TOP_LINES = 50
_SAMPLE_LINES = 1000


@dataclass(frozen=True)
class Header:
    form: str
    field: str
    symmetry: str
    rows: int
    columns: int
    entries: int
    line: int  # the size line
    marks: tuple[str, ...]
    upper: bool = False  # the triangle that is given; the standard has the lower, but not every writer does


def read_header(text: Text, options: FileOptions) -> Header | None:
    """None if this is no Matrix Market file."""
    start, marks = options.skip_lines + 1, ("%", *options.comment_marks())
    top = list(islice(text.lines(start), _TOP_LINES))
    number, line = next((found for found in top if _SIGNATURE.match(found[1])), (0, ""))
    if not number:
        return None
    if title := next((at for at, other in top if at < number and not other.startswith(marks)), None):
        raise text.error(title, f"this stands above a Matrix Market banner; pass --skip-lines {number - 1}")
    if {"complex", "hermitian"} & set(line.lower().split()):
        raise text.error(
            number, "complex matrices are not supported; give the real and imaginary parts apart"
        )
    banner = _BANNER.fullmatch(line.lower())
    if banner is None or (banner[2] == "pattern" and (banner[1] == "array" or "skew" in banner[3])):
        raise text.error(
            number,
            f"expected a banner like '%%MatrixMarket matrix coordinate real general'; got {line[:80]!r}",
        )
    form, field, symmetry = banner.groups()

    lines = ((at, line) for at, line in text.lines(number + 1) if not line.startswith(marks))
    number, line = next(lines, (number, ""))
    wanted = ["ROWS", "COLUMNS", "ENTRIES"][: 2 if form == "array" else 3]
    if len(line.split()) != len(wanted) or not all(map(_COUNT.fullmatch, line.split())):
        raise text.error(number, f"expected the Matrix Market size '{' '.join(wanted)}'; got {line[:40]!r}")
    rows, columns, *given = map(int, line.split())
    if symmetry != "general" and rows != columns:
        raise text.error(number, f"mismatched dimensions: a {symmetry} matrix cannot be {rows} x {columns}")
    dense = {"general": rows * columns, "symmetric": rows * (rows + 1) // 2}.get(symmetry)
    entries = given[0] if given else rows * (rows - 1) // 2 if dense is None else dense
    pairs = (line.split()[:2] for _, line in islice(lines, _SAMPLE_LINES))
    ends = ([*map(int, pair)] for pair in pairs if len(pair) == 2 and all(map(_COUNT.fullmatch, pair)))
    upper = next((row < column for row, column in ends if row != column), False)
    return Header(form, field, symmetry, rows, columns, entries, number, marks, upper)


def matrix_layout(text: Text, header: Header) -> Layout:
    return _Entries(text, header, as_graph=False).layout()


def graph_layout(text: Text, header: Header) -> Layout:
    if header.rows != header.columns:
        raise text.error(
            header.line,
            f"mismatched dimensions: a graph's matrix is square, not {header.rows} x {header.columns}; "
            "use a kind for matrices, such as matvec, or give an edge list",
        )
    layout = replace(
        _Entries(text, header, as_graph=True).layout(), undirected=header.symmetry == "symmetric"
    )
    if header.form == "array":  # only the text tells a zero from what is rounded to one
        return replace(
            layout, notes=[*layout.notes, "a zero is no edge"], fits=lambda u: bool(u.weight.all())
        )
    return layout


@dataclass(frozen=True)
class _Entries:
    text: Text
    header: Header
    as_graph: bool

    def layout(self) -> Layout:
        header = self.header
        roles = ["source", "target"] * (header.form != "array") + ["weight"] * (header.field != "pattern")
        return Layout(
            notes=[
                f"Matrix Market {header.form} {header.field} {header.symmetry}",
                f"{header.rows} x {header.columns}",
            ],
            start=header.line + 1,
            rows=self.rows,
            grid=Grid(BLANKS, len(roles), {role: at for at, role in enumerate(roles)}, marks=header.marks),
            weighted=header.field != "pattern",
            number="entry",
            fits=self.fits,
            arrange=self.arrange,
            size=(header.rows, header.columns),
        )

    def rows(self, lines: Lines) -> Iterator[Row]:
        header = self.header
        form = ["ROW", "COLUMN"] * (header.form != "array") + ["VALUE"] * (header.field != "pattern")
        for line in lines:
            fields = line.split()
            if not fields or fields[0].startswith(header.marks):
                continue
            try:
                if len(fields) != len(form):
                    raise ValueError(f"expected '{' '.join(form)}'; got {line[:40]!r}")
                value = None if header.field == "pattern" else fortran_number(fields[-1])
                ends = [ABSENT, ABSENT] if header.form == "array" else self._ends(fields, value)
            except ValueError as cause:
                raise self.text.error(lines.number, str(cause)) from None
            no_edge = self.as_graph and header.form == "array" and not Decimal(value or 1)
            yield Row(lines.number, ends[0], ends[1], value, "0" if no_edge else None)

    def _ends(self, fields: list[str], value: str | None) -> list[str]:
        header = self.header
        for what, field, most in (("row", fields[0], header.rows), ("column", fields[1], header.columns)):
            if not (_COUNT.fullmatch(field) and 1 <= int(field) <= most):
                raise ValueError(
                    f"the {what} {field[:40]!r} is not from 1 to {most}, as line {header.line} says"
                )
        row, column = int(fields[0]), int(fields[1])
        if header.symmetry != "general" and row != column and (row < column) != header.upper:
            side = "upper" if header.upper else "lower"
            raise ValueError(
                f"this entry is outside the {side} triangle, and a {header.symmetry} file gives only one; "
                "if it has both, write 'general' in the banner"
            )
        if header.symmetry == "skew-symmetric" and row == column and Decimal(value or 1):
            raise ValueError("a skew-symmetric matrix has only zeros on its diagonal; correct the entry")
        return [str(row), str(column)]

    def fits(self, updates: Updates) -> bool:
        header, row, column = self.header, updates.source, updates.target
        if header.form == "array":
            return True
        inside = (row >= 1) & (row <= header.rows) & (column >= 1) & (column <= header.columns)
        if header.symmetry != "general":
            triangle = row < column if header.upper else row > column
            inside &= triangle | (row == column) if header.symmetry == "symmetric" else triangle
        return bool(inside.all())

    def arrange(self, blocks: Iterator[Block]) -> Iterator[Block]:
        header, count = self.header, 0
        places = _Places(header)
        for block in blocks:
            updates = block.updates
            count += len(updates)
            if count > header.entries:
                continue
            if header.form == "array":
                row, column = places.take(len(updates))
                updates = _some(replace(updates, source=row, target=column), updates.delta != 0)
            yield replace(block, updates=updates)
            if header.symmetry == "skew-symmetric" or (header.symmetry == "symmetric" and not self.as_graph):
                off = _some(updates, updates.source != updates.target)
                weight = off.weight if header.symmetry == "symmetric" else -off.weight
                yield Block(replace(off, source=off.target, target=off.source, weight=weight), None, 0)
        if count != header.entries:
            cure = "is the file complete?" if count < header.entries else "correct the size"
            raise self.text.error(
                header.line, f"the size calls for {header.entries} entries, but there are {count}; {cure}"
            )


def _some(updates: Updates, kept: Mask) -> Updates:
    objects = None if updates.object is None else updates.object[kept]
    return Updates(
        updates.source[kept], updates.target[kept], updates.weight[kept], updates.delta[kept], {}, objects
    )


class _Places:
    """The rows and columns of an array's entries, in their order."""

    def __init__(self, header: Header) -> None:
        self._rows = header.rows
        self._general = header.symmetry == "general"
        self._gap = int(
            header.symmetry == "skew-symmetric"
        )  # between the diagonal and a column's first entry
        self._column, self._done = 1, 0  # the entries that are taken, of this column and the later ones

    def take(self, count: int) -> tuple[Ids, Ids]:
        at = np.arange(self._done, self._done + count)
        if self._general:
            self._done += count
            return (at % self._rows + 1).astype(np.uint64), (at // self._rows + 1).astype(np.uint64)
        columns = np.arange(self._column, min(self._column + count, self._rows) + 1)
        lengths = self._rows - columns + 1 - self._gap
        starts = np.cumsum(lengths) - lengths
        which = np.searchsorted(starts, at, side="right") - 1
        column, below = columns[which], at - starts[which]
        self._column, self._done = int(column[-1]), int(below[-1]) + 1
        return (column + self._gap + below).astype(np.uint64), column.astype(np.uint64)
