"""Whether a solution's first line is a header or a row.

A row that is dropped can turn a wrong solution into a right one. So a line that is a valid row is a header
only if it has the usual names of columns, and any guess beyond that is announced.
"""

from collections.abc import Sequence
from itertools import product
from string import digits

from streamverify_kafka.ingest import solutions
from streamverify_kafka.ingest.files.columns import bare, role_of
from streamverify_kafka.ingest.files.values import is_numeric, is_word
from streamverify_kafka.wire.solution import Layout

Cells = Sequence[str]

_NODE_WORDS = "node id vertex name nodeid vertexid nodename"
_VALUE_WORDS = {
    Layout.LABELS: "label component componentid comp cluster group labels wcc scc value "
    "cc community communityid clusterid groupid partition",
    Layout.HOPS: "hops distance dist depth level value",
    Layout.DISTANCES: "distance dist length cost totalcost value",
    Layout.PAIRS: "weight cost",
    Layout.FLOWS: "flow amount value",
}
_SIDES = {
    *product(("worker", "agent", "person", "employee", "machine"), ("job", "task")),
    *product(("node", "vertex"), ("mate", "match", "partner")),
    *product(("row",), ("col", "column")),
    *map(tuple, map(str.split, ("left right", "first second", "user item", "u v", "i j"))),
}
_ALSO_NODES = {"start", "end", "origin", "destination", "sender", "receiver"}


def named_columns(names: Cells, layout: Layout) -> list[int | None] | None:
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
    if {"source", "target"} <= set(roles) and (value is not None or layout == Layout.PAIRS):
        return [roles.index("source"), roles.index("target"), value]
    return None


def is_valid_row(cells: Cells, layout: Layout) -> bool:
    """`cells` has no empty ones at its end."""
    count = _names(layout)
    least = 3 if layout == Layout.FLOWS else count
    return least <= len(cells) <= solutions.width(layout) and all(map(_is_number, cells[count:]))


def resembles(first: Cells, below: Sequence[Cells]) -> bool:
    """Whether one of these names recurs below, or is like "node1" above "node7"."""

    def stem(name: str) -> tuple[str, bool]:
        return name.rstrip(digits), name.endswith(tuple(digits))

    return not {stem(name) for name in first if name}.isdisjoint(stem(cell) for row in below for cell in row)


def may_name_nodes(names: Cells, below: Sequence[Cells]) -> bool:
    """For usual names of columns that are as usual for nodes."""
    return set(map(bare, names)) <= _ALSO_NODES and not _all_numbers([row[:2] for row in below])


def words_over_numbers(first: Cells, below: Sequence[Cells]) -> bool:
    if not below or any(cell and _is_number(cell) for cell in first):
        return False
    columns = zip(first, *below, strict=False)
    return any(top and all(map(_is_number, rest)) and any(rest) for top, *rest in columns)


def names_sides(first: Cells, layout: Layout) -> bool:
    """Whether these are usual words for the two sides of a pair. Ask only of words over numbers."""
    sides = tuple(bare(name).removesuffix("id") for name in first)
    return layout == Layout.PAIRS and sides in _SIDES


def is_likely_header(first: Cells, below: Sequence[Cells], layout: Layout) -> bool:
    """For words over numbers that are not the usual names."""
    if layout == Layout.LABELS:
        return bare(first[0]) in _NODE_WORDS.split()
    count = _names(layout)
    if len(first) <= count or not is_word(first[count]):
        return False
    # A word is no value, so this is a header or else a bad row.
    return _all_numbers([row[:count] for row in below]) or all(len(name) != 1 for name in first[:count])


def _names(layout: Layout) -> int:
    """How many cells of a row may be any text."""
    return 1 if layout in (Layout.HOPS, Layout.DISTANCES) else 2


def _is_number(cell: str) -> bool:
    return is_numeric(cell) or cell.lower() in solutions.UNREACHABLE


def _all_numbers(rows: Sequence[Cells]) -> bool:
    return all(_is_number(cell) for row in rows for cell in row)
