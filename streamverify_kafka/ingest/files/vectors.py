"""Vector files: rows of index, amount and vector, or JSON Lines with those names."""

import re
from collections.abc import Iterator

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.fields import VECTOR_FIELDS
from streamverify_kafka.ingest.files import matrix_table
from streamverify_kafka.ingest.files.fields import filled, find_delimiter, split_roughly
from streamverify_kafka.ingest.files.json_lines import decode_object
from streamverify_kafka.ingest.files.layout import Grid, Layout, Row
from streamverify_kafka.ingest.files.named_columns import check_row, content, split_row
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_numeric, is_whole_float, shows_decimal_comma

_ROLES = {**VECTOR_FIELDS, "delta": "delta", "op": "op", "time": "time"}
_COLUMN_WORDS = re.compile(r"(?i)(id|idx|key|name|item|word|token|user|value|amount|count)s?|\w+_id")
_AS_UPDATE = "is read as an update; "
_WITH_AMOUNT = re.compile(r".*[\s,;|][+-]?[0-9.]+")


def layout(text: Text, options: FileOptions) -> Layout:
    start, marks = options.skip_lines + 1, options.comment_marks()
    sample, chosen = matrix_table.sample(text, options)
    number, first = sample[0] if sample else (start, "0")
    if first.startswith("{"):
        if options.columns or options.delimiter or options.header:
            raise text.error(None, "this is JSON Lines; leave out --columns, --delimiter and --header")
        row = _object_row(text, number, first)
        fields = zip(*decode_object(text, number, first), strict=True)
        others = [key for key, value in fields if key not in _ROLES and is_numeric(str(value))]
        if row.weight is None and others:
            text.warn(
                number, others[0], 'is ignored, and the amount is 1; if it is the amount, name it "amount"'
            )
        return Layout(
            ["JSON Lines"],
            start,
            lambda lines: (_object_row(text, lines.number, line) for line in content(text, lines, options)),
            weighted=True,
            number="amount",
            has_times=row.time is not None,
        )
    if options.header is None and re.match(r"\[\s*(\{|$)", first):
        raise text.error(number, "this is a JSON array; write one object on each line, without the brackets")
    if options.header is None:
        matrix_table.refuse_title_over_json(text, sample)
        _check_top(text, sample)
    lines = [line for _, line in sample] or [first]
    try:
        delimiter = chosen or find_delimiter(lines)
        if not chosen and first.lower() == "index" and any(" " in line for line in lines):
            delimiter = "\t"  # a single column has none, so a space is part of its index
        rows = [split_roughly(line, delimiter) for line in lines]
        names, header = _names(rows, options)
    except ValueError as cause:
        raise text.error(number, str(cause)) from None
    columns = {_ROLES[name]: at for at, name in enumerate(names) if name in _ROLES}

    if options.header is None and not header and _may_be_header(rows):
        text.warn(number, first, _AS_UPDATE + "pass --header if it is a header, or else --no-header")

    def read(lines: Lines) -> Iterator[Row]:
        for line in content(text, lines, options):
            fields = split_row(text, lines, line, delimiter)
            if line.strip() in matrix_table.DELIMITER_HINTS or (len(fields) > 1 and not any(fields)):
                continue
            if len(names) == 1 and not chosen and '"' not in line and _WITH_AMOUNT.fullmatch(fields[0]):
                raise text.error(
                    lines.number,
                    f"{fields[0][:40]!r} may be an index and an amount; "
                    "give every line an amount, or pass --delimiter tab if it is one index",
                )
            check_row(text, lines.number, fields, names, rows[0] if header else None)
            yield Row(lines.number, **{"target": "0"} | {role: fields[at] for role, at in columns.items()})

    comma = options.decimal_comma
    if comma is None and "weight" in columns:
        comma = shows_decimal_comma(row[columns["weight"]] for row in rows[header:] if len(row) >= len(names))
    shown = ",".join(name if name in _ROLES else "-" for name in names)
    return Layout(
        notes=["table", f"header on line {number}" if header else "no header", f"columns {shown}"],
        start=number + 1 if header else start,
        rows=read,
        grid=Grid(delimiter, len(names), columns, marks=marks),
        weighted="weight" in columns,
        number="amount",
        has_times="time" in columns,
        decimal_comma=comma,
        advice="; correct the line, name the columns with --columns, or skip a header with --header",
    )


def _check_top(text: Text, sample: list[tuple[int, str]]) -> None:
    """Below a title, a header would be read as an update, and so would the title."""
    for at, (number, line) in enumerate(sample[: matrix_table.TITLE_LINES + 1]):
        words = set(re.split(r'[\s,;|"]+', line.lower())) - {""}
        if "index" not in words:
            continue
        cure = f"pass --skip-lines {number - 1} if it is a header below a title, or else --no-header"
        if at and "amount" in words:
            raise text.error(number, f"{line[:40]!r} is not the first line; {cure}")
        if at and words == {"index"}:
            text.warn(number, line, _AS_UPDATE + cure)
        return


def _may_be_header(rows: list[list[str]]) -> bool:
    """A usual name above a column of text, or the numbers with which pandas names columns."""
    first, below = rows[0], rows[1:]
    if first == [*map(str, range(len(first)))]:
        return bool(below) and not any(is_numeric(row[0]) for row in below)
    return len(first) == 1 and _COLUMN_WORDS.fullmatch(first[0]) is not None


def _names(rows: list[list[str]], options: FileOptions) -> tuple[list[str], bool]:
    """What each column holds, and whether the first row is a header. Raises ValueError if in doubt."""
    words = [field.lower() for field in rows[0]]
    named = "index" in words and not any(map(is_numeric, words))
    header = named if options.header is None else options.header
    if options.columns is not None:
        names = [word.strip().lower() for word in options.columns.split(",")]
        if "index" not in names or not set(names) <= {*_ROLES, "-"}:
            raise InputError(
                f"--columns needs index, and may have {', '.join([*_ROLES][1:])}, or - to skip one"
            )
    elif header and named:
        names = words
        if "amount" not in names and any(name and name not in _ROLES for name in names):
            raise ValueError("the header has no amount, but another column may hold it; pass --columns")
    else:
        names = [*VECTOR_FIELDS][: max(filled(rows[0]), 1)]
    if twice := next((name for name in _ROLES if names.count(name) > 1), None):
        raise ValueError(f"two columns are named {twice}; choose one with --columns")
    at = names.index("index")
    indices = [row[at] for row in rows[header:] if at < len(row)]
    if (
        options.header is None
        and indices[1:]
        and not is_numeric(indices[0])
        and all(map(is_numeric, indices[1:]))
    ):
        raise ValueError(f"{indices[0][:40]!r} may be a header or an index; pass --header or --no-header")
    if options.columns is None and indices and all(map(is_whole_float, indices)):
        raise ValueError(f"an index like {indices[0][:40]!r} is text; write integers, or pass --columns")
    return names, header


def _object_row(text: Text, number: int, line: str) -> Row:
    names, values = decode_object(text, number, line.strip())
    if "index" not in names:
        raise text.error(number, 'the object has no "index" field; add or rename one')
    fields = {"target": "0"}
    for name, value in zip(names, values, strict=True):
        if name in _ROLES:
            whole = name in ("index", "vector")
            if names.count(name) > 1 or not (type(value) is str if whole else isinstance(value, str)):
                wanted = "an integer" if whole else "a number"
                raise text.error(number, f"give the {name} once, as a string or {wanted}")
            fields[_ROLES[name]] = value
    return Row(number, **fields)
