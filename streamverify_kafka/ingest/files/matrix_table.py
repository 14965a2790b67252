"""Matrix streams as rows of object, row, column and amount, or as JSON Lines with those names."""

from collections.abc import Iterator, Mapping
from itertools import islice

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.fields import MATRIX_FIELDS
from streamverify_kafka.ingest.files.columns import bare
from streamverify_kafka.ingest.files.fields import filled, find_delimiter, split_roughly
from streamverify_kafka.ingest.files.header import SAMPLE_LINES
from streamverify_kafka.ingest.files.json_lines import decode_object
from streamverify_kafka.ingest.files.layout import ABSENT, Grid, Layout, Row
from streamverify_kafka.ingest.files.named_columns import check_row, content, split_row
from streamverify_kafka.ingest.files.options import DELIMITERS, FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.ingest.files.values import is_numeric, is_whole_float, shows_decimal_comma
from streamverify_kafka.ingest.matrices import check_parts, object_named

_ROLES = {**MATRIX_FIELDS, "delta": "delta", "op": "op", "time": "time"}
_ALIASES = {"col": "column", "value": "amount", "val": "amount"}
TITLE_LINES = 10
DELIMITER_HINTS = ("sep=,", "sep=;", "sep=|")  # Excel's own
_ADVICE = "; correct the line, name the columns with --columns, or skip a header with --header"


def sample(text: Text, options: FileOptions) -> tuple[list[tuple[int, str]], str | None]:
    """The first lines that hold anything, and the delimiter if a flag or Excel's own hint gives it."""
    marks, chosen = options.comment_marks(), options.chosen_delimiter()
    numbered = text.lines(options.skip_lines + 1)
    data = ((at, line) for at, line in numbered if not line.startswith(marks) and line.strip(' \t,;|"'))
    lines = list(islice(data, SAMPLE_LINES))
    if lines and lines[0][1] in DELIMITER_HINTS:
        return lines[1:], chosen or lines[0][1][-1]
    return lines, chosen


def split_rows(text: Text, lines: Lines, options: FileOptions, delimiter: str) -> Iterator[list[str]]:
    for line in content(text, lines, options, "an update"):
        fields = split_row(text, lines, line, delimiter)
        if any(fields) and line.strip() not in DELIMITER_HINTS:
            yield fields


def layout(text: Text, options: FileOptions) -> Layout:
    lines, chosen = sample(text, options)
    if not lines:
        raise text.error(None, "there is no matrix or program in this file; is it complete?")
    if lines[0][1].startswith("{"):
        return _json_layout(text, options, *lines[0])
    refuse_title_over_json(text, lines)
    found = None if options.header is False else _find_header(lines, chosen)
    lines = lines[found[0] :] if found else lines
    number, header = lines[0][0], bool(found or options.header)
    try:
        delimiter = found[1] if found else chosen or find_delimiter([line for _, line in lines])
        rows = [split_roughly(line, delimiter) for _, line in lines]
        names = _names(rows, options, named=found is not None)
    except ValueError as cause:
        raise text.error(number, str(cause)) from None
    at = {name: index for index, name in enumerate(names) if name in _ROLES}

    def read(lines: Lines) -> Iterator[Row]:
        for fields in split_rows(text, lines, options, delimiter):
            check_row(text, lines.number, fields, names, rows[0] if header else None)
            # An empty op or delta is a fault, as in any other file.
            given = {name: fields[i] for name, i in at.items() if fields[i] or name in ("op", "delta")}
            yield _row(text, lines.number, given)

    comma = options.decimal_comma
    if comma is None:
        comma = shows_decimal_comma(row[at["amount"]] for row in rows[header:] if at["amount"] < len(row))
    notes = ["table", f"header on line {number}" if header else "no header"]
    notes.append("columns " + ",".join(name if name in _ROLES else "-" for name in names))
    return Layout(
        notes=notes + ["decimal commas"] * bool(comma),
        start=number + 1 if header else options.skip_lines + 1,
        rows=read,
        grid=Grid(
            delimiter,
            len(names),
            {_ROLES[name]: index for name, index in at.items()},
            fixed=(at["object"], "A") if "object" in at else None,
            marks=options.comment_marks(),
        ),
        weighted=True,
        number="amount",
        has_times="time" in at,
        decimal_comma=comma,
        advice=_ADVICE,
        fits=lambda _: "row" in at and "column" in at,
    )


def refuse_title_over_json(text: Text, lines: list[tuple[int, str]]) -> None:
    if below := next((at for at, line in lines[:TITLE_LINES] if line.startswith('{"')), None):
        raise text.error(lines[0][0], f"this stands above JSON Lines; pass --skip-lines {below - 1}")


def _name(word: str) -> str:
    return _ALIASES.get(bare(word), bare(word))


def _find_header(lines: list[tuple[int, str]], chosen: str | None) -> tuple[int, str] | None:
    """Its place among the lines, and its delimiter. Above it there is nothing that may be an update."""
    for index, (_, line) in enumerate(lines[: TITLE_LINES + 1]):
        for delimiter in [chosen] if chosen else DELIMITERS.values():
            fields = split_roughly(line, delimiter)
            if len(_ROLES.keys() & map(_name, fields)) > 1 and not any(map(is_numeric, fields)):
                above = (split_roughly(other, delimiter) for _, other in lines[:index])
                if not any(_may_be_update(row, len(fields)) for row in above):
                    return index, delimiter
    return None


def _may_be_update(fields: list[str], width: int) -> bool:
    if filled(fields) == 1:
        return fields[0].lower() == "maximize"
    return len(fields) == width or is_numeric(fields[filled(fields) - 1])


def _names(rows: list[list[str]], options: FileOptions, named: bool) -> list[str]:
    """What each column holds. Raises ValueError if in doubt."""
    if options.columns is not None:
        names = [word.strip().lower() for word in options.columns.split(",")]
        if "amount" not in names or not set(names) <= {*_ROLES, "-"}:
            others = ", ".join(name for name in _ROLES if name != "amount")
            raise InputError(f"--columns needs amount, and may have {others}, or - to skip one")
    elif named:
        names = [*map(_name, rows[0][: filled(rows[0])])]
        if "amount" not in names:
            raise ValueError("the header has no amount; rename a column, or pass --columns")
    elif filled(rows[0]) == 3:
        names = ["row", "column", "amount"]
    else:
        raise ValueError(
            f"expected MPS, Matrix Market or the fields row,column,amount, but found {filled(rows[0])}; "
            "add a header, pass --columns object,row,column,amount, or skip a title with --skip-lines"
        )
    if twice := next((name for name in _ROLES if names.count(name) > 1), None):
        raise ValueError(f"two columns are named {twice}; choose one with --columns")
    for at, name in enumerate(names):
        given = [row[at] for row in rows[named or bool(options.header) :] if any(row[at : at + 1])]
        if name in ("row", "column") and not options.columns and given and all(map(is_whole_float, given)):
            raise ValueError(f"a {name} like {given[0][:40]!r} is text; write integers, or pass --columns")
    return names


def _row(text: Text, number: int, given: Mapping[str, str]) -> Row:
    try:
        member = object_named(given.get("object"))
        check_parts(member, row="row" in given, column="column" in given, amount="amount" in given)
    except ValueError as cause:
        raise text.error(number, str(cause)) from None
    rest = map(given.get, ("amount", "delta", "op", "time", "object"))
    return Row(number, given.get("row", ABSENT), given.get("column", ABSENT), *rest)


def _json_layout(text: Text, options: FileOptions, number: int, first: str) -> Layout:
    def rows(lines: Lines) -> Iterator[Row]:
        for line in content(text, lines, options, "an update"):
            yield _json_row(text, lines.number, line)

    timed = _json_row(text, number, first).time is not None
    ignored = [repr(key[:40]) for key in decode_object(text, number, first)[0] if _name(key) not in _ROLES]
    notes = ["JSON Lines", *[f"ignored {', '.join(ignored[:8])}"] * bool(ignored)]
    return Layout(notes, options.skip_lines + 1, rows, weighted=True, number="amount", has_times=timed)


def _json_row(text: Text, number: int, line: str) -> Row:
    keys, values = decode_object(text, number, line.strip())
    given: dict[str, str] = {}
    for key, value in zip(keys, values, strict=True):
        name = key if key in _ROLES else _name(key)
        if name in _ROLES and value is not None:
            whole = name in ("object", "row", "column")
            if name in given or not (type(value) is str if whole else isinstance(value, str)):
                wanted = "an integer" if whole else "a number"
                raise text.error(number, f"give the {name} once, as a string or {wanted}")
            given[name] = value
    return _row(text, number, given)
