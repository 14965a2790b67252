"""JSON Lines: one object for each update, with the names that a header may have."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from streamverify_kafka.ingest.files.columns import from_names
from streamverify_kafka.ingest.files.layout import LEFT_OUT, ROLES, Layout, Row
from streamverify_kafka.ingest.files.mapping import object_filter
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text


class _Fraction(str):
    """A number with a point or an exponent, as it is written."""


# Numbers stay text, so none passes through a float. Objects are tuples of pairs, so a repeated key shows.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=_Fraction, object_pairs_hook=tuple)
_columns = lru_cache(maxsize=4)(from_names)


def layout(text: Text, number: int, first: str, options: FileOptions, key: str | None = None) -> Layout:
    marks, counts = options.comment_marks(), object_filter(text, options)

    def is_wanted(number: int, line: str) -> bool:
        return not options.where or counts(
            number, tuple(zip(*decode_object(text, number, line), strict=True))
        )

    def rows(lines: Lines) -> Iterator[Row]:
        for line in map(str.strip, lines):
            if line and not line.startswith(marks):
                yield _row(text, lines.number, line, key) if is_wanted(lines.number, line) else LEFT_OUT

    start = number
    if options.where:  # the first line that counts shows the fields
        content = (each for each in text.lines(start) if not each[1].startswith(marks))
        number, first = next((each for each in content if is_wanted(*each)), (0, ""))
        if not first:
            return Layout(["JSON Lines", "no edges"], start, rows, has_keys=key is not None)
    has_times = _row(text, number, first).time is not None
    names = decode_object(text, number, first)[0]
    roles = {index: role for role, index in _columns(names).items()}
    used = [role if names[at] == role else f"{role}={names[at][:40]!r}" for at, role in roles.items()]
    ignored = [repr(name[:40]) for index, name in enumerate(names) if index not in roles and name != key]
    notes = ["JSON Lines", f"first line has {', '.join(used)}"]
    if ignored:
        notes.append(f"ignored {', '.join(ignored[:8])}{' and more' * (len(ignored) > 8)}")
    return Layout(notes, start, rows, weighted=True, has_times=has_times, has_keys=key is not None)


def decode_object(text: Text, number: int, line: str) -> tuple[tuple[str, ...], tuple[Any, ...]]:
    try:
        pairs = _DECODER.decode(line)
    except (ValueError, RecursionError):
        pairs = None
    if not isinstance(pairs, tuple):
        raise text.error(number, f"{line[:40]!r} is not a JSON object; write one whole object on each line")
    return tuple(name for name, _ in pairs), tuple(value for _, value in pairs)


def _row(text: Text, number: int, line: str, key: str | None = None) -> Row:
    names, values = decode_object(text, number, line)
    try:
        fields = {role: values[index] for role, index in _columns(names).items()}
    except ValueError as cause:
        raise text.error(number, str(cause)) from None
    for role in ROLES:
        value = fields.get(role)
        if role in ("source", "target"):
            if role not in fields:
                raise text.error(number, f'the object has no "{role}" field; add or rename one')
            if type(value) is not str:
                raise text.error(number, f"the {role} must be a string or an integer")
        elif role in fields and not isinstance(value, str):
            if role != "time":
                raise text.error(number, f"the {role} must be a finite number or a string, or be left out")
            del fields[role]  # it is missing, which matters only to those who ask for times
    if key in names:
        fields["key"] = values[names.index(key)]
        if type(fields["key"]) is not str or names.count(key) > 1:
            raise text.error(number, "the key must be one string or integer")
    return Row(number, **fields)
