"""A line of an edge list as fields, and which delimiter a file's lines have."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import chain

from streamverify_kafka.ingest.files.options import BLANKS, DELIMITERS
from streamverify_kafka.ingest.files.values import is_numeric

_QUOTED_OR_TAB = re.compile(r'("[^"]*(?:"|$))|\t')
_TWO_IDS = re.compile(r"[0-9]+[ \t|]+[0-9]+([ \t|].*)?")


def split(line: str, delimiter: str, continuation: Iterable[str] = ()) -> list[str]:
    """The fields, without the space around them. Raises csv.Error if a quote is misplaced."""
    if '"' not in line:
        if delimiter == BLANKS:
            return [field for field in map(str.strip, line.replace("\t", " ").split(" ")) if field]
        return [field.strip() for field in line.split(delimiter)]
    if delimiter == BLANKS:
        line = _QUOTED_OR_TAB.sub(lambda found: found[1] or " ", line)
    if line.count('"') % 2 == 0:
        line = line.rstrip(" ")
    lines = chain([line + "\n"], continuation)
    fields = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    return [field.strip() for field in fields]


def split_roughly(line: str, delimiter: str) -> list[str]:
    """For looking at a line alone, whose quotes may close on a later one or never."""
    for attempt in (line, line + '"'):
        try:
            return split(attempt, delimiter)
        except csv.Error:
            continue
    return split(line.replace('"', ""), delimiter)


def filled(fields: Sequence[str]) -> int:
    """How many fields there are before the empty ones at the end."""
    return max((index + 1 for index, field in enumerate(fields) if field), default=0)


def find_delimiter(lines: Sequence[str]) -> str:
    """The first that splits all lines alike, or else the first line. Raises ValueError if two would do."""
    candidates = []
    for delimiter in DELIMITERS.values():
        rows = [split_roughly(line, delimiter) for line in lines]
        # "1 2 0,5" is not an edge from "1 2 0" to "5".
        ends = 2 if delimiter == "\t" else 1
        swallows_ids = all(any(map(_TWO_IDS.fullmatch, row[:ends])) for row in rows) and '"' not in lines[0]
        if len(rows[0]) > 1 and not swallows_ids:
            candidates.append((delimiter, len(set(map(len, rows))) == 1))
    best = next((delimiter for delimiter, alike in candidates if alike), None)
    best = best or (candidates[0][0] if candidates else BLANKS)
    if best == "," and all(_has_weight(split_roughly(line, BLANKS)) for line in lines):
        raise ValueError("commas or spaces may separate the fields; pass --delimiter comma or space")
    return best


def _has_weight(row: Sequence[str]) -> bool:
    return len(row) > 2 and "," not in row[0] + row[1] and (is_numeric(row[2]) or row[2].startswith("{"))
