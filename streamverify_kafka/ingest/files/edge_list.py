"""Edge lists: one row of delimited fields for each update."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass

from streamverify_kafka.ingest.files.columns import (
    ANY_MORE,
    bare,
    from_flag,
    from_names,
    may_be_weight,
    names_both_ends,
)
from streamverify_kafka.ingest.files.fields import filled, split, split_roughly
from streamverify_kafka.ingest.files.header import Top, read_top, surely_comment
from streamverify_kafka.ingest.files.layout import ROLES, Grid, Layout, Row
from streamverify_kafka.ingest.files.mapping import TableMapping, column_number
from streamverify_kafka.ingest.files.options import DELIMITERS, FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_numeric, is_whole_float, shows_decimal_comma
from streamverify_kafka.wire.names import plain_integer


def layout(text: Text, options: FileOptions, key: str | None = None) -> Layout:
    flagged, open_ended = (None, False) if options.columns is None else from_flag(options.columns)
    top = read_top(text, options, None if flagged is None else sorted(flagged.values()))
    if top is None:
        return Layout(["no edges"], options.skip_lines + 1, lambda _: iter(()), has_keys=key is not None)
    first = top.names or top.sample[0]
    key_at = None if key is None else _key_column(text, top, key, flagged is not None)
    mapping = TableMapping(text, top.line, top.names or [], len(first), options)
    taken = {key_at, *mapping.conditions}
    columns = flagged or _columns(text, top, taken)
    needed = max(columns.values()) + 1
    if len(first) < needed:
        cure = "check --columns and --delimiter" if flagged else "pass --delimiter"
        raise text.error(
            top.line,
            f"expected at least {needed} fields but found {len(first)}; {cure}, "
            f"or --skip-lines {top.line} if this is a title",
        )
    # Without a header, an empty third column is no weight; but it must then stay empty.
    width = needed if needed == 2 and not flagged and not top.names else len(first)
    width = max(width, filled(first))

    if not flagged:
        _refuse_float_ids(text, top, columns)

    # Gephi gives each edge a Type. The graph follows the first.
    kind = None
    if top.names and top.sample and not flagged and not options.undirected:
        at = next((at for at, name in enumerate(top.names) if bare(name) == "type"), len(top.sample[0]))
        kind = (at, top.sample[0][at]) if at < len(top.sample[0]) else None

    decimal_comma = options.decimal_comma
    if decimal_comma is None and "weight" in columns:
        at = columns["weight"]
        decimal_comma = shows_decimal_comma(row[at] for row in top.sample if at < len(row))

    header = top.names[columns["source"]] if top.names else None
    grid = Grid(top.delimiter, width, columns, kind, options.comment_marks(), text=True, header=header)
    least = needed if open_ended else max(needed, filled(first))
    undirected = kind is not None and _says_undirected(kind[1])
    return Layout(
        notes=_notes(top, grid, undirected, taken, mapping.roles) + ["decimal commas"] * bool(decimal_comma),
        start=top.start,
        rows=_Reader(text, options, top, grid, least, open_ended, key_at, mapping).rows,
        grid=grid,
        weighted="weight" in columns,
        has_times="time" in columns,
        has_keys=key is not None,
        undirected=undirected,
        decimal_comma=decimal_comma,
        advice="; correct the line, name the columns with --columns, or skip a title with --skip-lines",
        counts=_counts(first) if top.names is None and options.header is None else None,
    )


def _key_column(text: Text, top: Top, key: str, flagged: bool) -> int:
    names = top.names or []
    if not (flagged or names_both_ends(names)):
        raise text.error(top.line, "no header names the ends, so --key needs --columns; put - for the key")
    width, number = len(names or top.sample[0]), column_number(names, key)
    if number is None or not 1 <= number <= width:
        raise text.error(
            top.line, f"--key is {key[:40]!r}; give the name of one column, or its number from 1 to {width}"
        )
    return number - 1


def _columns(text: Text, top: Top, taken: set[int | None]) -> dict[str, int]:
    if top.names is None or not names_both_ends(top.names):
        first = top.names or top.sample[0]
        if top.names and any(ROLES.index(role) != at for role, at in _named(text, top).items()):
            raise text.error(top.line, "the header names only some columns; name them all with --columns")
        weighted = len(first) > 2 and any(any(row[2:3]) for row in [first, *top.sample])
        return {role: at for at, role in enumerate(ROLES[: 3 if weighted else 2])}
    columns = _named(text, top)
    if "weight" not in columns and top.sample:
        roles = {at: role for role, at in columns.items()}
        for at, (name, value) in enumerate(zip(top.names, top.sample[0], strict=False)):
            if at not in roles and at not in taken and may_be_weight(name) and is_numeric(value):
                flag = ",".join(({**roles, at: "weight"}).get(i, "-") for i in range(max(at, *roles) + 1))
                raise text.error(
                    top.line,
                    f"the column {name[:40]!r} may be the weight; "
                    f"pass --columns {flag} if it is, or --columns {flag.replace('weight', '-')}",
                )
    return columns


def _named(text: Text, top: Top) -> dict[str, int]:
    try:
        return from_names(top.names or [])
    except ValueError as cause:
        raise text.error(top.line, f"{cause}; choose with --columns") from None


def _refuse_float_ids(text: Text, top: Top, columns: dict[str, int]) -> None:
    """numpy and pandas may write node 7 as 7.0, which is a text name and so another node."""
    for role in ("source", "target"):
        names = [row[columns[role]] for row in top.sample if columns[role] < len(row)]
        if names and all(map(is_whole_float, names)):
            raise text.error(
                top.line,
                f"the {role} column has names like {names[0][:40]!r}, which is text and not an integer; "
                "write integers, or pass --columns to keep these names",
            )


def _counts(first: list[str]) -> tuple[int, int] | None:
    numbers = [plain_integer(field) for field in first[: filled(first)]]
    match numbers:
        case [int(nodes), int(rows)]:
            return nodes, rows
    return None


def _says_undirected(kind: str) -> bool:
    return kind.lower() in ("undirected", "mutual")


def _notes(
    top: Top, grid: Grid, undirected: bool, taken: set[int | None], parts: dict[int, str]
) -> list[str]:
    word = next((word for word, mark in DELIMITERS.items() if mark == top.delimiter), repr(top.delimiter))
    roles = {at: role for role, at in grid.columns.items()} | parts
    notes = [f"{word}-separated edge list"]
    if top.titles:
        notes.append(f"{top.titles} title line{'s' * (top.titles > 1)} skipped")
    notes.append(f"header on line {top.line}" if top.names else "no header")
    notes.append("columns " + ",".join(roles.get(at, "-") for at in range(max(roles) + 1)))
    ignored = [
        repr(top.names[at][:40]) if top.names and top.names[at] else f"column {at + 1}"
        for at in range(grid.width)
        if at not in roles and at not in taken and not (undirected and grid.fixed and at == grid.fixed[0])
    ]
    if ignored:
        notes.append(f"ignored {', '.join(ignored[:8])}{' and more' * (len(ignored) > 8)}")
    ends = (field for row in top.sample for at, field in enumerate(row) if roles.get(at) in ROLES[:2])
    if name := next((name for name in ends if plain_integer(name) is None), None):
        notes.append(f"text names such as {name[:40]!r}")
    return notes


@dataclass(frozen=True)
class _Reader:
    text: Text
    options: FileOptions
    top: Top
    grid: Grid
    least: int  # rows may leave out, or add, only empty fields at their end
    open_ended: bool
    key_at: int | None
    mapping: TableMapping

    def rows(self, lines: Lines) -> Iterator[Row]:
        grid = self.grid
        source, target = grid.columns["source"], grid.columns["target"]
        others = [grid.columns.get(role) for role in ROLES[2:]]
        for line in lines:
            number = lines.number
            if line.lstrip().startswith(grid.marks):
                self._check_comment(number, line.lstrip())
                continue
            try:
                fields = split(line, grid.delimiter, lines.continuation())
            except csv.Error:
                raise self.text.error(
                    number, 'a quote is not closed where its field ends; write "" for a quote inside one'
                ) from None
            if any(fields):
                self._check_row(number, fields)
                rest = [None if at is None else fields[at] for at in others]
                row = Row(number, fields[source], fields[target], *rest)
                has_key = self.key_at is not None and self.key_at < len(fields)
                row = row._replace(key=fields[self.key_at or 0]) if has_key else row
                yield self.mapping.row(row, fields) if self.mapping.active else row

    def _fits(self, fields: list[str]) -> bool:
        return len(fields) >= self.least and (self.open_ended or not any(fields[self.grid.width :]))

    def _check_comment(self, number: int, line: str) -> None:
        if surely_comment(line, self.options) or (self.top.names and number == self.top.line):
            return
        fields = split_roughly(line, self.grid.delimiter)
        weight = self.grid.columns.get("weight")
        has_ends = self._fits(fields) and fields[self.grid.columns["target"]]
        if has_ends and (weight is None or is_numeric(fields[weight])):
            raise self.text.error(
                number,
                f"{line[:40]!r} may be a comment or an edge; "
                f"pass --comments '{line[0]}' if it is a comment, or --comments none",
            )

    def _check_row(self, number: int, fields: list[str]) -> None:
        if not self._fits(fields):
            title = "" if self.top.names else f", --skip-lines {self.top.line} if that line is no edge"
            raise self.text.error(
                number,
                f"found {len(fields)} field{'s' * (len(fields) != 1)}, but line {self.top.line} has "
                f"{self.grid.width}; correct the line, or try --delimiter{title}, "
                f"or --columns source,target,{ANY_MORE} to ignore the rest of each row",
            )
        if fields == self.top.names and names_both_ends(fields):
            raise self.text.error(number, "the header is repeated here; remove it")
        if self.grid.fixed is not None:
            at, first = self.grid.fixed
            if _says_undirected(fields[at] if at < len(fields) else "") != _says_undirected(first):
                raise self.text.error(
                    number,
                    "the Type column mixes directed and undirected edges; "
                    "pass --undirected, or --columns to read every edge as directed",
                )
