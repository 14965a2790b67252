"""The top of an edge list: comments, a title, a header. Nothing that may be an edge is passed over."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from streamverify_kafka.ingest.files.columns import names_both_ends, role_of
from streamverify_kafka.ingest.files.fields import filled, find_delimiter, split_roughly
from streamverify_kafka.ingest.files.options import BLANKS, DELIMITERS, FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_numeric

SAMPLE_LINES = 100
_SAMPLE_CHARACTERS = 1 << 18
_TITLE_LINES = 10
_EMPTY_ROW = re.compile(r'[\s,;|"]*')
_MISSING = {"nan", "na", "n/a", "null", "none", "inf", "-inf", "infinity", "-infinity"}

Numbered = tuple[int, str]


@dataclass(frozen=True)
class Top:
    delimiter: str
    start: int  # the first line that may be an edge
    line: int  # the header's, or else the first row's
    names: list[str] | None  # the header's fields
    sample: list[list[str]]  # the first rows below it
    titles: int = 0


def surely_comment(line: str, options: FileOptions) -> bool:
    """For a line that begins with a mark. "# text" is a comment, but "#text" may be a hashtag's edge."""
    rest = line.lstrip("".join(options.comment_marks()))
    return options.comments is not None or not rest or rest[0].isspace()


def read_top(text: Text, options: FileOptions, columns: Sequence[int] | None) -> Top | None:
    """None if there are no rows. `columns` has the positions that --columns uses."""
    lines, comment, doubtful = _sample(text, options)
    chosen = options.chosen_delimiter()
    if lines and (declared := re.fullmatch(r"sep=([,;|\t])", lines[0][1])):  # Excel's own hint
        chosen, lines, doubtful = chosen or declared[1], lines[1:], None
    if not lines and doubtful is None:
        return None
    if options.header is not False and (top := _named_header(text, options, lines, chosen)):
        return top

    number = (lines[0] if lines else doubtful or (0, ""))[0]
    only = [line for _, line in lines or ([doubtful] if doubtful else [])]
    try:
        delimiter = chosen or find_delimiter(only)
    except ValueError as cause:
        raise text.error(number, str(cause)) from None
    rows = [split_roughly(line, delimiter) for line in only]
    start = doubtful[0] if doubtful else number

    if comment is not None and options.header is not False:
        names = split_roughly(comment[1].lstrip("".join(options.comment_marks())), delimiter)
        is_prose = delimiter == BLANKS and (not names_both_ends(names[:2]) or any(map(_is_end, names[2:])))
        if _is_header(names) and not is_prose and (len(names) == len(rows[0]) or not lines):
            start = start if start < comment[0] else comment[0] + 1
            return Top(delimiter, start, comment[0], names, rows if lines else [])
    if lines and (
        options.header or (options.header is None and _unknown_header(text, number, rows, columns))
    ):
        return Top(delimiter, number + 1 + only[0].count("\n"), number, rows[0], rows[1:])
    return Top(delimiter, start, number, None, rows)


def _sample(text: Text, options: FileOptions) -> tuple[list[Numbered], Numbered | None, Numbered | None]:
    """The first unmarked lines; and of the marked ones above them, the last, and the first in doubt."""
    lines: list[Numbered] = []
    comment = doubtful = None
    size, marks = 0, options.comment_marks()
    chunks = text.chunks(options.skip_lines + 1)
    for chunk in chunks:
        reader = Lines(chunk, chunks)
        for line in reader:
            number = reader.number
            if line.lstrip().startswith(marks):
                if not lines:
                    comment = (number, line.lstrip())
                    if doubtful is None and not surely_comment(line.lstrip(), options):
                        doubtful = comment
            elif not _EMPTY_ROW.fullmatch(line):
                lines.append((number, _whole_row(line, reader)))
                size += len(lines[-1][1])
                if len(lines) == SAMPLE_LINES or size > _SAMPLE_CHARACTERS:
                    return lines, comment, doubtful
    return lines, comment, doubtful


def _whole_row(line: str, reader: Lines) -> str:
    """The line, with those that follow if it ends inside a quoted field."""
    if line.count('"') % 2 and re.search(r'(^|[\s,;|])"[^"]*(""[^"]*)*$', line):
        line += "\n"
        for more in islice(reader.continuation(), SAMPLE_LINES):
            line += more
            if more.count('"') % 2:
                break
    return line.removesuffix("\n")


def _is_end(name: str) -> bool:
    return role_of(name) in ("source", "target")


def _is_header(fields: Sequence[str]) -> bool:
    return names_both_ends(fields) and not any(map(is_numeric, fields))


def _named_header(text: Text, options: FileOptions, lines: list[Numbered], chosen: str | None) -> Top | None:
    """A line that names the source and the target, with nothing but a title above it."""
    for index, (number, line) in enumerate(lines[: _TITLE_LINES + 1]):
        for delimiter in [chosen] if chosen else DELIMITERS.values():
            names = split_roughly(line, delimiter)
            if not _is_header(names):
                continue
            above = [split_roughly(other, delimiter) for _, other in lines[:index]]
            below = [split_roughly(other, delimiter) for _, other in lines[index + 1 :]]
            # "Trips from here to there" has both words, but not the shape of the rows.
            if not chosen and below and len(below[0]) < 2:
                continue
            if delimiter == BLANKS and not all(map(role_of, names)) and _names_below(lines, index):
                continue
            ends = [at for at, name in enumerate(names) if _is_end(name)]
            for (title, _), fields in zip(lines, above, strict=False):
                if _may_be_edge(fields, names, ends, below):
                    raise text.error(
                        title,
                        f"this may be an edge, but line {number} looks like a header; "
                        f"pass --skip-lines {number - 1} if it is one, or else --no-header",
                    )
            if options.header is None and _may_be_nodes(names, ends, below):
                raise text.error(
                    number, f"{line[:40]!r} may be a header or an edge; pass --header or --no-header"
                )
            return Top(delimiter, number + 1 + line.count("\n"), number, names, below, titles=index)
    return None


def _names_below(lines: list[Numbered], index: int) -> bool:
    following = lines[index + 1 : _TITLE_LINES + 1]
    return any(_is_header(split_roughly(line, mark)) for _, line in following for mark in DELIMITERS.values())


def _numeric_columns(rows: Sequence[Sequence[str]]) -> list[int]:
    return [at for at, column in enumerate(zip(*rows, strict=False)) if all(map(is_numeric, column))]


def _may_be_edge(fields: list[str], names: list[str], ends: list[int], below: list[list[str]]) -> bool:
    if len(fields) <= max(ends) or not all(fields[at] for at in ends):
        return False
    numeric = _numeric_columns(below)
    if numeric:
        return all(at < len(fields) and is_numeric(fields[at]) for at in numeric)
    return filled(fields) <= len(names)


def _may_be_nodes(names: list[str], ends: list[int], below: list[list[str]]) -> bool:
    """Whether "u,v" or "node1,node2" stands above nodes with just such names."""
    if _numeric_columns(below) or {"source", "target"} <= {name.lower() for name in names}:
        return False
    stems = {names[at].rstrip("0123456789") for at in ends}
    return any(row[at].rstrip("0123456789") in stems for row in below for at in ends if at < len(row))


def _unknown_header(text: Text, number: int, rows: list[list[str]], columns: Sequence[int] | None) -> bool:
    """Whether the first row is a header in words of its own. Only --columns can say what they mean."""
    first, below = rows[0], rows[1:]
    used = [at for at in columns or range(3) if at < len(first) and first[at]]
    words = [at for at in used if not is_numeric(first[at]) and first[at].lower() not in _MISSING]
    over_numbers = set(words) & set(_numeric_columns(below))
    if columns is not None and over_numbers and words == used:
        return True
    others = {field for row in below for field in row}
    known = [name for name in first if len(name) > 1 and role_of(name) and name.rstrip("0123456789") == name]
    all_words = words == used and (over_numbers or (known and others.isdisjoint(first)))
    if len(used) > 1 and (all_words or over_numbers.issuperset(used[:2])):
        raise text.error(
            number,
            f"{' '.join(first)[:60]!r} looks like a header, but does not name a source and a target; "
            "pass --header, with --columns unless they are source,target,weight; or --no-header for an edge",
        )
    return False
