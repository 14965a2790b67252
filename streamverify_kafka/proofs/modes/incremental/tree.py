"""A committed table as its prover holds it. Trees never change, and share what they have in common.

Nodes are numbers on a shelf, so that a whole level is read or written at once. All pages are equally deep.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.modes.incremental.committed import EMPTY, Committed, columns_of, words

PAGE_ROWS = 16
CHILDREN, MOST_CHILDREN = 4, 6
_NO_CHILD = -1
_ROWS_AT_ONCE = 2**15


def page_rows(committed: Committed) -> int:
    """Of a new page, which may grow by half. Digests do not compress, so their pages are smaller."""
    digests = sum(name.endswith("_3") for name in committed.columns)
    return max(PAGE_ROWS >> min(digests, 2), 1)


def shares(totals: Ints, size: int, most: int) -> tuple[Ints, Ints]:
    """Into how many pieces each total goes, and their sizes. Only one that is over `most` is split."""
    pieces = np.where(totals <= most, totals > 0, -(-totals // size))
    total, count = np.repeat(totals, pieces), np.repeat(pieces, pieces)
    return pieces, total // count + (places(pieces) < total % count)


def places(counts: Ints) -> Ints:
    """0, 1, 2 and so on, afresh for each count."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _slices(data: Any, sizes: Ints) -> list[Any]:
    return [data[start:end] for start, end in pairwise([0, *np.cumsum(sizes).tolist()])]


class Shelf:
    """The nodes of trees that descend from one another. A node stays while a tree or a parent holds it."""

    def __init__(self, committed: Committed, room: int = 0) -> None:
        self.committed, self._used = committed, 0
        self.summaries = np.empty(room, f"V{committed.size}")
        self.pages = np.empty(room, object)  # the rows of each
        self.texts = np.empty(room * committed.table.text, object)
        self._children = np.empty((room, MOST_CHILDREN), np.int32)
        self.holders = np.empty(room, np.int32)
        self._free = np.empty(0, np.int64)
        self.released: list[int] = []  # the tops of trees that have gone, in whichever thread

    def children(self, nodes: Ints) -> tuple[Ints, Ints]:
        """All of them in order, and how many each node has."""
        held = self._children.take(nodes, axis=0)
        return held[held != _NO_CHILD].astype(np.int64), np.count_nonzero(held != _NO_CHILD, axis=1)

    def add_pages(self, rows: bytes, texts: Sequence[bytes], sizes: Ints) -> Ints:
        pages = _slices(rows, sizes * self.committed.row_bytes)
        nodes = self._add(list(map(self.committed.page, pages)))
        self.pages[nodes] = np.fromiter(pages, object, len(pages))
        if self.committed.table.text:
            self.texts[nodes] = np.fromiter(_slices(tuple(texts), sizes), object, len(pages))
        return nodes

    def add_parents(self, level: Ints, sizes: Ints) -> Ints:
        children = _slices(self.summaries.take(level).tobytes(), sizes * self.committed.size)
        nodes = self._add(list(map(self.committed.inner, children)))
        self._children[np.repeat(nodes, sizes), places(sizes)] = level
        self.holders[level] += 1
        return nodes

    def _add(self, summaries: list[bytes]) -> Ints:
        reused, self._free = self._free[: len(summaries)], self._free[len(summaries) :]
        nodes = np.append(reused, self._used + np.arange(len(summaries) - len(reused)))
        self._used += len(summaries) - len(reused)
        if self._used > len(self.holders):
            room = self._used * 9 // 8
            for name in "summaries", "pages", "_children", "holders", *["texts"] * self.committed.table.text:
                old = getattr(self, name)
                new = np.empty((room, *old.shape[1:]), old.dtype)
                new[: len(old)] = old
                setattr(self, name, new)
        self.summaries[nodes] = np.frombuffer(b"".join(summaries), self.summaries.dtype)
        self._children[nodes], self.holders[nodes] = _NO_CHILD, 0
        return nodes

    def sweep(self) -> None:
        """Frees what only the released trees held."""
        nodes = np.array([self.released.pop() for _ in range(len(self.released))], np.int64)
        while len(nodes):
            nodes, counts = np.unique(nodes, return_counts=True)
            self.holders[nodes] -= counts
            gone = nodes[self.holders[nodes] == 0]
            self.pages[gone] = None
            if self.committed.table.text:
                self.texts[gone] = None
            self._free, nodes = np.append(self._free, gone), self.children(gone)[0]


@dataclass(frozen=True, eq=False)
class Tree:
    shelf: Shelf
    top: int | None = None
    height: int = 0
    rows: int = 0

    def __post_init__(self) -> None:
        if self.top is not None:
            self.shelf.holders[self.top] += 1

    def __del__(self) -> None:
        if self.top is not None:
            self.shelf.released.append(self.top)

    @property
    def committed(self) -> Committed:
        return self.shelf.committed

    @property
    def root(self) -> bytes:
        return EMPTY if self.top is None else bytes(self.shelf.summaries[self.top].tobytes())

    @classmethod
    def of(cls, committed: Committed, columns: Mapping[str, Any], texts: Sequence[bytes] = ()) -> "Tree":
        """`columns` need only be sliced, so the table is never held twice."""
        rows, size = len(columns[committed.key[0]]), page_rows(committed)
        shelf, pages = Shelf(committed, rows * 3 // (2 * size)), [np.empty(0, np.int64)]
        for start in range(0, rows, _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            held = words(committed.columns, {name: columns[name][part] for name in committed.columns})
            pages.append(
                shelf.add_pages(held.tobytes(), texts[part], shares(np.array([len(held)]), size, size)[1])
            )
        level, height = np.concatenate(pages), 0
        while len(level) > 1:
            sizes = shares(np.array([len(level)]), CHILDREN, CHILDREN)[1]
            level, height = shelf.add_parents(level, sizes), height + 1
        return cls(shelf, int(level[0]), height, rows) if rows else cls(shelf)

    def shape(self) -> tuple[Ints, list[Ints]]:
        """Its pages in order, and for each level above them, how many children each node has."""
        level, sizes = np.array([] if self.top is None else [self.top], np.int64), list[Ints]()
        for _ in range(self.height):
            level, counts = self.shelf.children(level)
            sizes.insert(0, counts)
        return level, sizes

    def pages(self) -> Iterator[bytes]:
        return iter(self.shelf.pages.take(self.shape()[0]))

    def columns(self) -> dict[str, Column]:
        return columns_of(self.committed.columns, b"".join(self.pages()))
