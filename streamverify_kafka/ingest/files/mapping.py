"""The record mapping for files: --where, names of several columns, prefixes, one case and shifted weights.

It guesses nothing. A reader that knows its columns asks here what becomes of a row, and `mapped` then
reshapes the rows of any layout.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from streamverify_kafka.ingest.files.columns import positions
from streamverify_kafka.ingest.files.layout import LEFT_OUT, Layout, Row
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import with_point
from streamverify_kafka.ingest.reshaping import Reshaping
from streamverify_kafka.wire.names import plain_integer


def column_number(names: Sequence[str], name: str) -> int | None:
    """From 1. As with the other columns of a header, case matters only where it must."""
    for spelt, wanted in (names, name), ([each.casefold() for each in names], name.casefold()):
        if spelt.count(wanted) == 1:
            return spelt.index(wanted) + 1
    return plain_integer(name)


class TableMapping:
    """For rows of fields, below a header if `names` has one."""

    def __init__(self, text: Text, line: int, names: Sequence[str], width: int, options: FileOptions) -> None:
        self._text = text
        self._ends = [positions(options.columns or "", end) for end in ("source", "target")]
        self.conditions: dict[int, set[str]] = {}
        for name, values in options.conditions().items():
            number = column_number(names, name)
            if number is None or not 1 <= number <= width:
                cure = "the name of one column" if names else "--header if this line names the columns"
                raise text.error(
                    line, f"--where has {name[:40]!r}; give {cure}, or a column's number from 1 to {width}"
                )
            self.conditions.setdefault(number - 1, set()).update(values)
        self.active = options.maps_rows()
        self.roles = dict.fromkeys(self._ends[0], "source") | dict.fromkeys(self._ends[1], "target")

    def row(self, row: Row, fields: Sequence[str]) -> Row:
        if not all(
            (fields[at] if at < len(fields) else "") in values for at, values in self.conditions.items()
        ):
            return LEFT_OUT
        if not self._ends[0]:
            return row
        try:
            source, target = (Reshaping().name(0, [fields[at] for at in end]) for end in self._ends)
        except ValueError as cause:
            raise self._text.error(row.line, f"{cause}; correct the line, or check --columns") from None
        return row._replace(source=source, target=target)


def object_filter(text: Text, options: FileOptions) -> Callable[[int, Any], bool]:
    """Whether a line's object counts. It is a tuple of pairs, whose numbers are text."""
    conditions = options.conditions()

    def word(line: int, value: Any, path: str) -> str:
        for key in path.split("."):
            value = dict(value).get(key) if isinstance(value, tuple) else None
        if isinstance(value, tuple | list):
            raise text.error(line, f"the field {path[:40]!r} is not a single value; check --where")
        return "" if value is None else value if isinstance(value, str) else str(value).lower()

    return lambda line, pairs: all(word(line, pairs, path) in values for path, values in conditions.items())


def mapped(text: Text, layout: Layout, options: FileOptions) -> Layout:
    """It has no grid, since the fast path knows nothing of this, and its weights have a decimal point."""
    reshaping = options.reshaping
    if not (reshaping or options.maps_rows()):
        return layout
    point_in_doubt = layout.grid is not None and layout.grid.delimiter == ";"

    def reshaped(row: Row) -> Row:
        try:
            source, target = reshaping.name(0, [row.source]), reshaping.name(1, [row.target])
        except ValueError as cause:
            raise text.error(row.line, f"{cause}{layout.advice}") from None
        weight = row.weight
        try:
            if weight is not None:
                weight = reshaping.weight(with_point(weight, layout.decimal_comma, point_in_doubt))
        except ValueError as cause:
            advice = "" if " --" in str(cause) else layout.advice
            raise text.error(row.line, f"the weight {cause}{advice}") from None
        return row._replace(source=source, target=target, weight=weight)

    def rows(lines: Lines) -> Iterator[Row]:
        return (row if row is LEFT_OUT else reshaped(row) for row in layout.rows(lines))

    return replace(layout, rows=rows, grid=None, decimal_comma=False, mapped=True)
