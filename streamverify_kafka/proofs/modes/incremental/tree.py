"""A committed table as its prover holds it. Trees never change, and share what they have in common.

All pages are equally deep. Pages and inner nodes split when they are full and vanish when they are empty.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, MutableSequence, Sequence, Set
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, TypeAlias

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.incremental.committed import EMPTY, Committed, columns_of, words
from streamverify_kafka.checks.modes.incremental.patch import Step

PAGE_ROWS = 16
CHILDREN, MOST_CHILDREN = 4, 6
SIZE_BITS = 9
_ROWS_AT_ONCE = 2**15

# A page is (summary, rows) or (summary, rows, texts), and an inner node (summary, children).
Node: TypeAlias = tuple[Any, ...]
Row: TypeAlias = tuple[bytes, bytes]  # its words and its text


def page_rows(committed: Committed) -> int:
    """Of a new page, which may grow by half. Each name in an opened page is hashed, and does not compress."""
    return PAGE_ROWS // 2 if committed.table.text else PAGE_ROWS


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
                committed, held.tobytes(), texts[part], _shares(len(held), page_rows(committed))
            )
        level, height = pages, 0
        while len(level) > 1:
            level, height = parents_of(committed, level, _shares(len(level), CHILDREN)), height + 1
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


def code(step: Step, size: int = 0) -> int:
    return step << SIZE_BITS | size


_KEEP_ONE = code(Step.KEEP, 1)
_OLD_PAGE, _NEW_PAGE, _OLD_INNER, _NEW_INNER = map(code, list(Step)[1:])


@dataclass
class Edit:
    """One tree made from another, with the steps that show it, and the subtrees and pages that they use."""

    new: Tree
    steps: MutableSequence[int] = field(default_factory=list)  # as codes
    kept: list[bytes] = field(default_factory=list)
    old_pages: list[Node] = field(default_factory=list)
    new_pages: list[Node] = field(default_factory=list)

    @classmethod
    def whole(cls, tree: Tree) -> "Edit":
        """From the empty table."""
        edit, width = cls(tree, array("H")), tree.committed.row_bytes

        def build(node: Node, height: int) -> None:
            if height == 0:
                edit.new_pages.append(node)
                edit.steps.append(_NEW_PAGE + len(node[1]) // width)
                return
            for child in node[1]:
                build(child, height - 1)
            edit.steps.append(_NEW_INNER + len(node[1]))

        if tree.top:
            build(tree.top, tree.height)
        return edit

    @classmethod
    def of(cls, tree: Tree, changes: Mapping[bytes, Row | None], shown: Set[bytes] = frozenset()) -> "Edit":
        """`changes` has each key's new row, or None for none. The rows of `shown` are opened too."""
        return _Editor(tree, changes, shown).edit()


class _Editor:
    """Most of a small window's time goes here. Each method gives what replaces a node, or None to keep it."""

    def __init__(self, tree: Tree, changes: Mapping[bytes, Row | None], shown: Set[bytes]) -> None:
        self._tree, self._committed, self._changes, self._shown = tree, tree.committed, changes, shown
        self._keys = sorted(changes.keys() | shown)
        self._edit = Edit(tree)
        self._steps, self._kept, self._rows = self._edit.steps, self._edit.kept, tree.rows

    def edit(self) -> Edit:
        edit, top, height = self._edit, self._tree.top, self._tree.height
        if height and top:
            level = self._inner(top, height, 0, len(self._keys))
        else:
            level = self._page(top or (EMPTY, b"", ()), 0, len(self._keys))
        if level is None:
            return Edit(self._tree, [_KEEP_ONE], [top[0]]) if top else edit
        while len(level) > 1:
            level, height = self._parents(level, _shares(len(level), CHILDREN), 0), height + 1
        edit.new = Tree(self._committed, level[0], height, self._rows) if level else Tree(self._committed)
        return edit

    def _inner(self, node: Node, height: int, start: int, end: int) -> list[Node] | None:
        keys, steps, kept, last = self._keys, self._steps, self._kept, self._committed.last
        children, began, changed = node[1], len(steps), False
        level: list[Node] = []
        final = children[-1]
        for child in children:
            if start < end and (child is final or keys[start] <= child[0][last]):
                stop = (
                    end
                    if child is final or start + 1 == end
                    else bisect_right(keys, child[0][last], start, end)
                )
                nodes = (
                    self._inner(child, height - 1, start, stop)
                    if height > 1
                    else self._page(child, start, stop)
                )
                start = stop
                if nodes is not None:
                    level += nodes
                    changed = True
                    continue
            level.append(child)
            kept.append(child[0])
            steps.append(_KEEP_ONE)
        if not changed:
            del steps[began:], kept[-len(children) :]
            return None
        steps.append(_OLD_INNER + len(children))
        if not 0 < len(level) <= MOST_CHILDREN:
            return self._parents(level, _shares(len(level), CHILDREN), began)
        steps.append(_NEW_INNER + len(level))
        return [(self._committed.inner([child[0] for child in level]), tuple(level))]

    def _parents(self, level: list[Node], sizes: list[int], began: int) -> list[Node]:
        """The steps from `began` on have built this level. Each parent's step goes after its last child's."""
        steps, ends, depth = self._steps[began:], {}, 0
        for place, step in enumerate(steps, 1):
            if step >= _NEW_INNER:
                depth += 1 - (step - _NEW_INNER)
            elif step == _KEEP_ONE or _NEW_PAGE <= step < _OLD_INNER:
                depth += 1
            ends[depth] = place
        del self._steps[began:]
        start = 0
        for size, children in zip(sizes, accumulate(sizes), strict=True):
            self._steps += [*steps[start : (start := ends[children])], _NEW_INNER + size]
        self._steps += steps[start:]
        return parents_of(self._committed, level, sizes)

    def _page(self, page: Node, start: int, end: int) -> list[Node] | None:
        committed, changes, shown = self._committed, self._changes, False
        width, data = committed.row_bytes, page[1]
        before, texts = len(data) // width, list(page[2]) if committed.table.text else None
        pieces, done, moved = list[bytes](), 0, 0
        for key in self._keys[start:end]:
            shown = shown or key in self._shown
            if key not in changes:
                continue
            at = data.find(key, done)
            found = at % width == 0
            if not found:
                at = (
                    bisect_left(range(0, len(data), width), key, key=lambda at: data[at : at + width]) * width
                )
                found = data.startswith(key, at)
            row = changes[key]
            pieces += data[done:at], row[0] if row else b""
            done = at + width * found
            if texts is not None:
                place = at // width + moved
                texts[place : place + found] = row[1:] if row else ()
                moved += bool(row) - found
        if (new := b"".join(pieces) + data[done:]) == data and not shown:
            return None
        edit, rows = self._edit, len(new) // width
        self._rows += rows - before
        if before:
            edit.old_pages.append(page)
            self._steps.append(_OLD_PAGE + before)
        if 0 < rows <= page_rows(committed) * 3 // 2:
            pages = [
                (committed.page(new), new) if texts is None else (committed.page(new), new, tuple(texts))
            ]
            self._steps.append(_NEW_PAGE + rows)
        else:
            sizes = _shares(rows, page_rows(committed))
            pages = pages_of(committed, new, texts or (), sizes)
            self._steps += [_NEW_PAGE + size for size in sizes]
        edit.new_pages += pages
        return pages
