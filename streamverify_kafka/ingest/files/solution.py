"""A solution file: delimited rows with or without a header, or a DIMACS flow. Read a block at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest import solutions
from streamverify_kafka.ingest.files.columns import bare, role_of
from streamverify_kafka.ingest.files.fields import filled, find_delimiter, split, split_roughly
from streamverify_kafka.ingest.files.header import SAMPLE_LINES
from streamverify_kafka.ingest.files.options import BLANKS, DELIMITERS
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_numeric, shows_decimal_comma, with_point
from streamverify_kafka.ingest.solutions import Numbered
from streamverify_kafka.wire.solution import Layout, Part

_NODE_WORDS = "node id vertex name nodeid vertexid nodename"
_VALUE_WORDS = {
    Layout.LABELS: "label component componentid comp cluster group labels wcc scc value",
    Layout.HOPS: "hops distance dist depth level value",
    Layout.DISTANCES: "distance dist length cost totalcost value",
    Layout.PAIRS: "weight cost",
    Layout.FLOWS: "flow amount value",
}
_TITLE_LINES = 10
_NO_ROW = re.compile(r'[\s,;|"]*|[#%]+(\s.*)?')  # "#tag" may be a node
_DIMACS = re.compile(r"s\s+\S+|f(\s+\S+){3}")
# What `--table` puts an apostrophe before, and how it spells what a terminal would obey.
_GUARDED = re.compile(r"'(?:'|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|.*\\)", re.DOTALL)
_ESCAPE = re.compile(r"\\(?:[\\tnr]|x[0-9a-f]{2}|u[0-9a-f]{4})")
# The shared readers advise flags that apply only to the graph's file.
_ADVICE = {
    r"name the file's encoding.*|check --encoding": "save the file as UTF-8",
    r"(correct it, or )?pass --decimal-.*": "write it with a decimal point and no separators",
    r"pass --delimiter.*": "add a header",
    r"one edge on": "one row on",
}


class _SolutionText(Text):
    def error(self, line: int | None, cause: str) -> InputError:
        for flag, advice in _ADVICE.items():
            cause = re.sub(flag, advice, cause)
        return super().error(line, cause)


class SolutionFile:
    """A bad line raises InputError here, or when `parts` reaches it."""

    def __init__(self, path: Path, layout: Layout, decimals: int, own_header: Sequence[str] = ()) -> None:
        """`own_header` is what `--table` writes for this kind."""
        self._text = text = _SolutionText(path, None)
        self._layout, self._decimals = layout, decimals
        self._columns: Sequence[int | None] = range(solutions.width(layout))
        self._start, self._width, self._own = 1, len(self._columns), False
        self._header: list[str] | None = None
        self._comma: bool | None = False
        self.total: tuple[int, str] | None = None  # a DIMACS `s` line's number and value
        top = (found for found in text.lines(1) if not _NO_ROW.fullmatch(found[1]))
        sample = list(islice(top, SAMPLE_LINES))
        opening = next((line for _, line in text.lines(1) if line.split()[0] != "c"), "")
        self._dimacs = layout == Layout.FLOWS and _DIMACS.fullmatch(opening) is not None
        if self._dimacs:
            self._delimiter, self.description = BLANKS, "DIMACS flow"
            return
        self._own = bool(sample) and sample[0][1] == ",".join(own_header)
        declared = re.fullmatch(r"sep=([,;|])", sample[0][1]) if sample else None  # Excel's own hint
        if declared:
            self._start = sample.pop(0)[0] + 1
        self._delimiter = self._find_header(sample) or (declared and declared[1]) or self._guess(sample)
        below = [split_roughly(line, self._delimiter) for number, line in sample if number >= self._start]
        if self._header is None and _words_over_numbers(below):
            if filled(below[0]) > self._width:
                raise text.error(sample[0][0], f"cannot tell which columns are {layout}; name them so")
            self._header, self._start = below.pop(0), sample[0][0] + 1
        at = self._columns[-1]
        self._comma = shows_decimal_comma(row[at] for row in below if at is not None and at < len(row))
        header = f"header on line {self._start - 1}" if self._header else "no header"
        self.description = f"{text.encoding}; {header}; columns {layout}"

    def parts(self) -> Iterator[Part]:
        """From the start, each time that it is called."""
        rows = self._flow_lines() if self._dimacs else self._rows()
        return solutions.parts(rows, self._layout, self._decimals, self._text.error)

    def error(self, line: int, cause: str) -> InputError:
        return self._text.error(line, cause)

    def _guess(self, sample: Sequence[tuple[int, str]]) -> str:
        # An unreachable node may stand alone on its line, which shows no delimiter.
        lines = [line for _, line in sample if re.search(r"[\s,;|]", line)]
        try:
            return find_delimiter(lines) if lines else ","
        except ValueError as cause:
            raise self.error(sample[0][0], str(cause)) from None

    def _find_header(self, sample: Sequence[tuple[int, str]]) -> str | None:
        """A line that names the columns, below nothing but a title. Returns its delimiter."""
        for index, (number, line) in enumerate(sample[: _TITLE_LINES + 1]):
            for delimiter in DELIMITERS.values():
                names = split_roughly(line, delimiter)
                above = [split_roughly(title, delimiter) for _, title in sample[:index]]
                columns = _named_columns(names, self._layout)
                if columns and not any(filled(title) > 1 or is_numeric(title[0]) for title in above):
                    self._columns, self._header = columns, names
                    self._start, self._width = number + 1, len(names)
                    return delimiter
        return None

    def _rows(self) -> Iterator[Numbered]:
        chunks = self._text.chunks(self._start)
        for chunk in chunks:
            lines = Lines(chunk, chunks)
            for line in lines:
                number = lines.number
                if _NO_ROW.fullmatch(line.strip()) and not (self._own and line.strip(", ")[:1] in ("#", "%")):
                    continue
                try:
                    yield number, self._cells(split(line, self._delimiter, lines.continuation()))
                except csv.Error:
                    raise self.error(number, 'a quote is not closed; write "" for one in a name') from None
                except ValueError as cause:
                    raise self.error(number, str(cause)) from None

    def _cells(self, fields: list[str]) -> list[str]:
        if filled(fields) > self._width:
            raise ValueError(
                f"found {filled(fields)} fields; give {self._layout}, or name the columns in a header"
            )
        cells = [fields[at] if at is not None and at < len(fields) else "" for at in self._columns]
        if self._own:
            cells = list(map(_unguarded, cells))
        if self._layout != Layout.LABELS:
            cells[-1] = with_point(cells[-1], self._comma, self._delimiter == ";")
        return cells

    def _flow_lines(self) -> Iterator[Numbered]:
        for number, line in self._text.lines(1):
            mark, *cells = line.split()
            if (mark, len(cells)) == ("f", 3):
                yield number, cells
            elif (mark, len(cells)) == ("s", 1) and (self.total is None or self.total[0] == number):
                self.total = number, cells[0]
            elif mark != "c":
                raise self.error(number, f"expected 'f FROM TO FLOW', or one 's VALUE'; got {line[:40]!r}")


def _named_columns(names: Sequence[str], layout: Layout) -> list[int | None] | None:
    """Where each cell of a row is, if these names say so. Single letters are more likely nodes."""

    def named(words: str) -> int | None:
        found = [bare(name) for name in names]
        return next((found.index(word) for word in words.split() if word in found), None)

    if any(map(is_numeric, names)):
        return None
    value = named(_VALUE_WORDS[layout])
    if solutions.width(layout) == 2:
        columns = [named(_NODE_WORDS), value]
        return None if None in columns else columns
    roles = [role_of(name) if len(name) > 1 or value is not None else None for name in names]
    with suppress(ValueError):
        if value is not None or layout == Layout.PAIRS:
            return [roles.index("source"), roles.index("target"), value]
    return None


def _words_over_numbers(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first row is a header in words of its own."""

    def is_number(cell: str) -> bool:
        return is_numeric(cell) or cell.lower() in solutions.UNREACHABLE

    if len(rows) < 2 or any(cell and is_number(cell) for cell in rows[0]):
        return False
    columns = zip(*rows, strict=False)
    return any(top and all(map(is_number, rest)) and any(rest) for top, *rest in columns)


def _unguarded(cell: str) -> str:
    if not _GUARDED.match(cell):
        return cell
    return _ESCAPE.sub(lambda found: found[0].encode().decode("unicode_escape"), cell[1:])
