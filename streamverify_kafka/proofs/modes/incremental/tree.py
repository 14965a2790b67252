"""A committed table as its prover holds it. Trees never change, and share what they have in common.

All pages are equally deep. Pages and inner nodes split when they are full and vanish when they are empty.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.incremental.committed import EMPTY, Committed, words
from streamverify_kafka.wire.tables import Range

PAGE_ROWS, MOST_PAGE_ROWS = 16, 24
CHILDREN, MOST_CHILDREN = 3, 4
_ROWS_AT_ONCE = 2**15

# A page is (summary, rows) or (summary, rows, texts), and an inner node (summary, children).
Node: TypeAlias = tuple[Any, ...]
Row: TypeAlias = tuple[bytes, bytes]  # its words and its text


@dataclass(frozen=True)
class Tree:
    committed: Committed
    top: Node | None = None
    height: int = 0
    rows: int = 0

    @property
    def root(self) -> bytes:
        return self.top[0] if self.top else EMPTY

    @classmethod
    def of(cls, committed: Committed, columns: Mapping[str, Any], texts: Sequence[bytes] = ()) -> "Tree":
        """`columns` need only be sliced, so the table is never held twice."""
        rows, pages = len(columns[committed.key[0]]), []
        for start in range(0, rows, _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            held = words(committed.columns, {name: columns[name][part] for name in committed.columns})
            pages += pages_of(
                committed, held.tobytes(), texts[part], [PAGE_ROWS] * -(-len(held) // PAGE_ROWS)
            )
        return cls.above(committed, pages, 0, rows)

    @classmethod
    def above(cls, committed: Committed, level: list[Node], height: int, rows: int) -> "Tree":
        while len(level) > 1:
            level, height = parents_of(committed, level, _shares(len(level), CHILDREN)), height + 1
        while level and height and len(level[0][1]) == 1:
            level, height = list(level[0][1]), height - 1
        return cls(committed, level[0], height, rows) if level else cls(committed)

    def levels(self) -> Iterator[list[Node]]:
        """From the top down to the pages."""
        level = [self.top] if self.top else []
        for _ in range(self.height):
            yield level
            level = [child for node in level for child in node[1]]
        yield level

    def columns(self) -> dict[str, Column]:
        *_, pages = self.levels()
        return columns_of(self.committed.columns, b"".join([page[1] for page in pages]))


def columns_of(ranges: Mapping[str, Range], rows: bytes | Column) -> dict[str, Column]:
    """The opposite of `words`."""
    held = np.frombuffer(rows, ">u8").reshape(-1, len(ranges))
    return {
        name: (held[:, place] ^ np.uint64(2**63 * (allowed.least < 0))).view(allowed.dtype)
        for place, (name, allowed) in enumerate(ranges.items())
    }


def pages_of(committed: Committed, rows: bytes, texts: Sequence[bytes], sizes: Iterable[int]) -> list[Node]:
    pages: list[Node] = []
    start, width = 0, committed.row_bytes
    for size in sizes:
        page = rows[start * width : (start + size) * width]
        text = (tuple(texts[start : start + size]),) if committed.table.text else ()
        pages.append((committed.page(page), page, *text))
        start += size
    return pages


def parents_of(committed: Committed, level: Sequence[Node], sizes: Iterable[int]) -> list[Node]:
    parents, start = [], 0
    for size in sizes:
        children = tuple(level[start : (start := start + size)])
        parents.append((committed.inner([child[0] for child in children]), children))
    return parents


def _shares(total: int, most: int) -> list[int]:
    """As few as will do, and as equal as can be."""
    count = -(-total // most)
    return [total // count + (place < total % count) for place in range(count)]


@dataclass
class Edit:
    """One tree made from another. `opened` has the identities of the nodes that only one of them has."""

    old: Tree
    new: Tree = field(init=False)
    opened: set[int] | None = field(default_factory=set)  # None if that is all of them

    @classmethod
    def whole(cls, tree: Tree) -> "Edit":
        edit = cls(Tree(tree.committed), None)
        edit.new = tree
        return edit

    @classmethod
    def of(cls, tree: Tree, changes: Mapping[bytes, Row | None], shown: Set[bytes] = frozenset()) -> "Edit":
        """`changes` has each key's new row, or None for none. The rows of `shown` are opened too."""
        edit, editor = cls(tree), _Editor(tree, changes, shown)
        top = tree.top or (EMPTY, b"", ())
        level = editor.edited(top, tree.height, 0, len(editor.keys)) if editor.keys else None
        if level is None:
            edit.new = tree
            return edit
        edit.new = Tree.above(tree.committed, level, tree.height, tree.rows + editor.gained)
        edit.opened = editor.opened
        # Levels that the tree has gained are new too.
        above = [edit.new.top] if edit.new.top else []
        for _ in range(edit.new.height - tree.height):
            editor.opened.update(map(id, above))
            above = [child for node in above for child in node[1]]
        return edit


class _Editor:
    def __init__(self, tree: Tree, changes: Mapping[bytes, Row | None], shown: Set[bytes]) -> None:
        self._committed, self._changes, self._shown = tree.committed, changes, shown
        self.keys = sorted(changes.keys() | shown)
        self.opened: set[int] = set()
        self.gained = 0
        self._alive: list[list[Node]] = []  # so that no identity is used again

    def edited(self, node: Node, height: int, start: int, end: int) -> list[Node] | None:
        """What takes this node's place, given those of the keys. None if it stays closed."""
        nodes = self._inner(node, height, start, end) if height else self._page(node, start, end)
        if nodes is not None:
            self.opened.add(id(node))
            self.opened.update(map(id, nodes))
            self._alive.append(nodes)
        return nodes

    def _inner(self, node: Node, height: int, start: int, end: int) -> list[Node] | None:
        keys, first, children, changed = self.keys, self._committed.first, node[1], False
        level: list[Node] = []
        for child, following in zip(children, (*children[1:], None), strict=True):
            stop = bisect_left(keys, following[0][first], start, end) if following and start < end else end
            nodes = self.edited(child, height - 1, start, stop) if start < stop else None
            level += [child] if nodes is None else nodes
            changed, start = changed or nodes is not None, stop
        if not changed:
            return None
        most = MOST_CHILDREN if len(level) <= MOST_CHILDREN else CHILDREN
        return parents_of(self._committed, level, _shares(len(level), most))

    def _page(self, page: Node, start: int, end: int) -> list[Node] | None:
        committed = self._committed
        width, data = committed.row_bytes, page[1]
        rows = [data[at : at + width] for at in range(0, len(data), width)]
        texts = list(page[2]) if committed.table.text else [b""] * len(rows)
        before, shown = len(rows), False
        for key in self.keys[start:end]:
            shown |= key in self._shown
            if key in self._changes:
                at, row = bisect_left(rows, key), self._changes[key]
                held = slice(at, at + (at < len(rows) and rows[at].startswith(key)))
                rows[held], texts[held] = ([row[0]], [row[1]]) if row else ([], [])
        if (new := b"".join(rows)) == data and not shown:
            return None
        self.gained += len(rows) - before
        most = MOST_PAGE_ROWS if len(rows) <= MOST_PAGE_ROWS else PAGE_ROWS
        return pages_of(committed, new, texts, _shares(len(rows), most))
