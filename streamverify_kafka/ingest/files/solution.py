"""A solution file: delimited rows with or without a header, or a DIMACS flow. Read a block at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest import solutions
from streamverify_kafka.ingest.files import solution_header as headers
from streamverify_kafka.ingest.files.fields import filled, find_delimiter, split, split_roughly
from streamverify_kafka.ingest.files.header import SAMPLE_LINES
from streamverify_kafka.ingest.files.options import BLANKS, DELIMITERS
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_numeric, shows_decimal_comma, with_point
from streamverify_kafka.ingest.solutions import Numbered
from streamverify_kafka.wire.solution import Layout, Part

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
        self.guesses = text.guesses
        self._layout, self._decimals = layout, decimals
        self._columns: Sequence[int | None] = range(solutions.width(layout))
        self._start, self._width, self._own = 1, len(self._columns), False
        self._header: list[str] | None = None
        self._comma: bool | None = False
        self._warned_of_comment = False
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
        if self._header is None and below and self._is_other_header(*sample[0], below[0], below[1:]):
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
                columns = headers.named_columns(names, self._layout)
                if columns is None:
                    continue
                rows = [split_roughly(other, delimiter) for _, other in sample]
                if any(filled(title) > 1 or is_numeric(title[0]) for title in rows[:index]):
                    if not headers.resembles(names, rows[:index] + rows[index + 1 :]):
                        self._refuse_late_header(number, names)
                    continue
                self._check_header(number, line, names[: filled(names)], rows[index + 1 :])
                for title in sample[:index]:
                    self._text.warn(*title, "is skipped as a title; if it is a row, move it below the header")
                self._columns, self._header = columns, names
                self._start, self._width = number + 1, len(names)
                return delimiter
        return None

    def _refuse_late_header(self, number: int, names: list[str]) -> None:
        if self._is_plain(names[: filled(names)]):
            raise self.error(number, "this looks like a header, but rows stand above it; put it first")

    def _is_plain(self, names: Sequence[str]) -> bool:
        """Whether these are the names that messages advise, which must therefore settle any doubt."""
        return ",".join(names).lower() == self._layout

    def _check_header(self, number: int, line: str, names: list[str], below: list[list[str]]) -> None:
        """Names of columns may be names of nodes too."""
        if not headers.is_valid_row(names, self._layout):
            return
        if self._own or self._is_plain(names):
            if any(name in row for row in below for name in names):
                self._text.warn(number, line, "is taken for a header; if it is a row, write it twice")
            return
        if headers.resembles(names, below):
            raise self.error(
                number, f"{line[:40]!r} may be a header or a row; begin with the header {self._layout}"
            )
        if headers.may_name_nodes(names, below):
            self._warn_of_header(number, line)

    def _is_other_header(self, number: int, line: str, first: list[str], below: list[list[str]]) -> bool:
        """Whether a first line without the usual names is a header all the same."""
        if not headers.words_over_numbers(first, below):
            return False
        first = first[: filled(first)]
        if len(first) > self._width:
            raise self.error(number, f"cannot tell which columns are {self._layout}; name them so")
        if not headers.resembles(first, below):
            if headers.names_sides(first, self._layout):
                return True
            if headers.is_likely_header(first, below, self._layout):
                self._warn_of_header(number, line)
                return True
        if len(first) > 1 and headers.is_valid_row(first, self._layout):
            self._text.warn(number, line, f"is read as a row; if it is a header, write {self._layout}")
        return False

    def _warn_of_header(self, number: int, line: str) -> None:
        guess = f"is taken for a header, and not checked; to be sure, begin with the header {self._layout}"
        self._text.warn(number, line, guess)

    def _is_skipped(self, number: int, line: str) -> bool:
        """Whether this is a comment or an empty row."""
        if not _NO_ROW.fullmatch(line):
            return False
        fields = split_roughly(line, self._delimiter)
        if not line.startswith(("#", "%")):
            return filled(fields) < 2
        if self._own:
            return False
        fits = filled(fields) > 1 and headers.is_valid_row(fields[: filled(fields)], self._layout)
        if fits and not self._warned_of_comment:
            self._warned_of_comment = True
            self._text.warn(number, line, "is skipped as a comment; if it is a row, quote its first field")
        return True

    def _rows(self) -> Iterator[Numbered]:
        chunks = self._text.chunks(self._start)
        for chunk in chunks:
            lines = Lines(chunk, chunks)
            for line in lines:
                number = lines.number
                if self._is_skipped(number, line.strip()):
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


def _unguarded(cell: str) -> str:
    if not _GUARDED.match(cell):
        return cell
    return _ESCAPE.sub(lambda found: found[0].encode().decode("unicode_escape"), cell[1:])
