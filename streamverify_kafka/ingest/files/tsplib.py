"""TSPLIB: `KEY : value` lines, then points or a matrix, which stand for a complete undirected graph.

Memory grows with the number of cities and not with the number of edges, which are made a block at a time.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.ingest.files.layout import Block, Layout
from streamverify_kafka.ingest.files.metrics import METRICS
from streamverify_kafka.ingest.files.text import Progress, Text
from streamverify_kafka.ingest.weights import parse_weight
from streamverify_kafka.wire.names import plain_integer
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape, Updates

MAX_CITIES = 10_000
MAX_COORDINATE = 1e15  # every distance then stays below 2^53, where doubles still hold each integer
BLOCK_EDGES = 1 << 15

SIGNATURE = re.compile(r"(?im)^(TYPE\s*:\s*(A?TSP|HCP|SOP|CVRP|TOUR)\b|DIMENSION\s*:\s*[0-9]+$)")
_ENTRY = re.compile(r"([A-Za-z_]+)\s*:\s*(.*)")
_SECTION = re.compile(r"(?i)([A-Z_]+_SECTION|EOF)\s*:?")
_COORDINATE = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SHORT_INTEGERS = re.compile(r"(-?[0-9]{1,18}(?:\s+|$))*+")
_KEYS = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
_POINTS, _MATRIX = "NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION"
_FOR_DRAWING = ("DISPLAY_DATA_SECTION", _POINTS)

# Whether row i has the cells before the diagonal, the one on it, and those after it. The matrix is
# symmetric, so one triangle by columns is the other by rows.
_FORMATS = {
    "FULL_MATRIX": (True, True, True),
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], (False, False, True)),
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], (True, False, False)),
    **dict.fromkeys(["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], (False, True, True)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], (True, True, False)),
}


def layout(text: Text, start: int, marks: tuple[str, ...]) -> Layout:
    header, body = _header(text, start, marks)

    def entry(key: str, *allowed: str) -> str:
        if key not in header:
            raise text.error(None, f"this TSPLIB file has no {key} line above its data; add one")
        number, value = header[key]
        if allowed and value not in allowed:
            cure = f"only {', '.join(allowed)}; convert the file to an edge list"
            raise text.error(number, f"the TSPLIB {key} {value[:40]!r} cannot be read, {cure}")
        return value

    if "TYPE" in header:
        entry("TYPE", "TSP")
    cities = plain_integer(entry("DIMENSION").lstrip("0"))
    if cities is None or not 2 <= cities <= MAX_CITIES:
        raise text.error(
            header["DIMENSION"][0],
            f"DIMENSION must be from 2 to {MAX_CITIES}, as every pair of cities becomes an edge; "
            "for more cities, give an edge list",
        )
    kind = entry("EDGE_WEIGHT_TYPE", *METRICS, "EXPLICIT")
    form = entry("EDGE_WEIGHT_FORMAT", *_FORMATS) if kind == "EXPLICIT" else kind
    return Layout(
        notes=[f"TSPLIB {form}", f"{cities} cities"],
        start=body,
        rows=lambda _: iter(()),
        weighted=True,
        undirected=True,
        blocks=_Instance(text, body, marks, cities, form).blocks,
    )


def _header(text: Text, start: int, marks: tuple[str, ...]) -> tuple[dict[str, tuple[int, str]], int]:
    """The line and value of each key that matters, and the line of the first section."""
    header: dict[str, tuple[int, str]] = {}
    number = start
    for number, line in text.lines(start):
        if _SECTION.fullmatch(line):
            return header, number
        if line.startswith(marks):
            continue
        entry = _ENTRY.fullmatch(line)
        if entry is None:
            cure = "correct the line" if header else f"pass --skip-lines {number} if this is a title"
            raise text.error(
                number, f"expected TSPLIB's 'KEY : value' or a section; got {line[:40]!r}; {cure}"
            )
        key = entry[1].upper()
        if key in header:
            raise text.error(number, f"{key} is given twice; remove one")
        if key in _KEYS:
            # Some published files have a remark after the type.
            header[key] = number, (entry[2].partition("(")[0].strip().upper())
    return header, number + 1


@dataclass(frozen=True)
class _Instance:
    text: Text
    start: int
    marks: tuple[str, ...]
    cities: int
    form: str  # a key of METRICS or of _FORMATS

    def blocks(self, shape: Shape, progress: Progress | None) -> Iterator[Block]:
        scale, done, edges = 10**shape.weight_decimals, 0, self.cities * (self.cities - 1) // 2
        for source, target, weight in self._from_points() if self.form in METRICS else self._from_matrix():
            if shape.nodes is not None and (last := int(max(source.max(), target.max()))) >= shape.nodes:
                raise self.text.error(None, f"the city {last} is not below --nodes {shape.nodes}")
            if (largest := int(np.abs(weight).max())) * scale > MAX_WEIGHT:
                raise self.text.error(None, f"the distance {largest} is out of range; lower --decimals")
            ends = source.astype(np.uint64), target.astype(np.uint64)
            yield Block(Updates(*ends, weight * scale, np.ones_like(weight)), None, 0)
            done += len(weight)
            if progress is not None:
                progress(self.text.size * done // edges)

    def _section(self, wanted: str) -> Iterator[tuple[int, str]]:
        """The lines of one section. The rest of the file must add nothing to the problem."""
        current, found = "", False
        for number, line in self.text.lines(self.start):
            if line.startswith(self.marks):
                continue
            if current == "EOF":
                raise self.text.error(number, "text follows EOF; remove it")
            if section := _SECTION.fullmatch(line):
                current = section[1].upper()
                if current not in (wanted, "EOF", *_FOR_DRAWING) or (found and current == wanted):
                    raise self.text.error(number, f"{current[:40]} cannot be used here; remove it")
                found |= current == wanted
            elif current == wanted:
                yield number, line
        if not found:
            raise self.text.error(None, f"this TSPLIB file has no {wanted}; is the file complete?")

    def _points(self, axes: int) -> dict[int, list[float]]:
        points: dict[int, list[float]] = {}
        for number, line in self._section(_POINTS):
            name, *fields = line.split()
            city = plain_integer(name.lstrip("0") or "0")
            if city is None or len(fields) != axes or not all(map(_COORDINATE.fullmatch, fields)):
                wanted = f"a city's number and {axes} coordinates with decimal points, between spaces"
                raise self.text.error(number, f"expected {wanted}; got {line[:40]!r}")
            if city in points:
                raise self.text.error(number, f"the city {city} is listed twice; remove or renumber one")
            if len(points) == self.cities:
                raise self.text.error(number, f"there are more than {self.cities} cities; correct DIMENSION")
            points[city] = list(map(float, fields))
            if max(map(abs, points[city])) > MAX_COORDINATE:
                raise self.text.error(number, f"a coordinate is beyond {MAX_COORDINATE:g}; use larger units")
        if len(points) < self.cities:
            raise self.text.error(
                None,
                f"DIMENSION is {self.cities}, but there are {len(points)} cities; is the file complete?",
            )
        return points

    def _from_points(self) -> Iterator[tuple[Column, Column, Ints]]:
        axes, metric = METRICS[self.form]
        points = self._points(axes)
        ids, axis = np.array(list(points)), np.array(list(points.values())).T.copy()
        cells = _Cells(self.cities, *_FORMATS["UPPER_ROW"])
        for first in range(0, cells.total, BLOCK_EDGES):
            row, column = cells.at(first, min(first + BLOCK_EDGES, cells.total))
            yield ids[row], ids[column], metric(axis.take(row, 1), axis.take(column, 1)).astype(np.int64)

    def _from_matrix(self) -> Iterator[tuple[Column, Column, Ints]]:
        cells, first, full = _Cells(self.cities, *_FORMATS[self.form]), 0, self.form == "FULL_MATRIX"
        # A matrix is symmetric if it and its transpose do the same to a random vector; sums wrap.
        probe = np.random.default_rng(0).integers(0, 2**62, self.cities) | 1
        skew = np.zeros(self.cities, np.int64)
        for weight in self._numbers(cells.total):
            row, column = cells.at(first, first + len(weight))
            first += len(weight)
            if full:
                np.add.at(skew, row, weight * probe[column])
                np.subtract.at(skew, column, weight * probe[row])
            if (kept := row < column if full else row != column).any():
                yield row[kept] + 1, column[kept] + 1, weight[kept]
        if skew.any():
            city = int(np.flatnonzero(skew)[0]) + 1
            raise self.text.error(
                None, f"row {city} of the matrix differs from column {city}; a TSP's matrix must be symmetric"
            )

    def _numbers(self, total: int) -> Iterator[Ints]:
        """Line breaks in a matrix mean nothing."""
        waiting: list[int] = []
        seen, needs = 0, f"a {self.form} of {self.cities} cities has {total} numbers"
        for number, line in self._section(_MATRIX):
            fields = line.split()
            seen += len(fields)
            if seen > total:
                raise self.text.error(number, f"{needs}, but there are more; check EDGE_WEIGHT_FORMAT")
            plain = _SHORT_INTEGERS.fullmatch(line)
            waiting += map(int, fields) if plain else (self._whole(number, field) for field in fields)
            if len(waiting) >= BLOCK_EDGES or seen == total:
                yield np.array(waiting, np.int64)
                waiting = []
        if seen < total:
            raise self.text.error(None, f"{needs}, but there are {seen}; is the file complete?")

    def _whole(self, number: int, field: str) -> int:
        try:
            weight, rounded = parse_weight(field, 0)
        except ValueError as cause:
            raise self.text.error(number, f"the distance {cause}; correct it") from None
        if rounded:
            raise self.text.error(
                number, f"the distance {field[:40]} is not whole, as TSPLIB requires; give an edge list"
            )
        return weight


class _Cells:
    """The cells that a matrix lists, numbered row by row."""

    def __init__(self, cities: int, before: bool, diagonal: bool, after: bool) -> None:
        row = np.arange(cities)
        self._begin = np.zeros_like(row) if before else row + (not diagonal)
        end = np.full_like(row, cities) if after else row + diagonal
        self._first = np.concatenate([[0], np.cumsum(end - self._begin)])
        self.total = int(self._first[-1])

    def at(self, first: int, end: int) -> tuple[Column, Column]:
        """The row and column of each cell in this range."""
        cell = np.arange(first, end)
        row = np.searchsorted(self._first, cell, "right") - 1
        return row, self._begin[row] + cell - self._first[row]
