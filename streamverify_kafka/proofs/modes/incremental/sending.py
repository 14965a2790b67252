"""The tables of a patch, from the old tree and the new."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.modes.incremental.committed import ADDED, REMOVED, UNCHANGED, Committed
from streamverify_kafka.checks.modes.incremental.patch import PART_ROWS, STEPS, Step
from streamverify_kafka.proofs.modes.incremental.tree import MOST_PAGE_ROWS, Edit, Node, Tree, columns_of
from streamverify_kafka.proofs.parts.listing import Listing

_KEEP, _OLD_PAGE, _NEW_PAGE, _OLD_INNER, _NEW_INNER = map(int, Step)
_MOST_KEPT = STEPS.columns["size"].most
_ENDED: tuple[int, Node] = -1, ()


def patch_listings(edit: Edit) -> Iterator[Listing]:
    part = _Part(edit.new.committed)
    for step, node in _steps(edit):
        if part.add(step, node):
            yield from part.listings()
            part = _Part(edit.new.committed)
    if part.steps:
        yield from part.listings()
    yield Listing(STEPS, dict.fromkeys(STEPS.columns, np.empty(0, np.int64)))


def _walk(tree: Tree, opened: set[int] | None, page: int, inner: int) -> Iterator[tuple[int, Node]]:
    """Children come before their parent."""
    waiting = [(tree.top, tree.height)] if tree.top else []
    while waiting:
        node, height = waiting.pop()
        if height < 0:
            yield inner, node
        elif opened is not None and id(node) not in opened:
            yield _KEEP, node
        elif height == 0:
            yield page, node
        else:
            waiting.append((node, -1))
            waiting += [(child, height - 1) for child in reversed(node[1])]


def _steps(edit: Edit) -> Iterator[tuple[int, Node]]:
    """Both trees keep the same subtrees in the same order. Between those, pages go by their first keys."""
    olds = _walk(edit.old, edit.opened, _OLD_PAGE, _OLD_INNER)
    news = _walk(edit.new, edit.opened, _NEW_PAGE, _NEW_INNER)
    old, new, first = next(olds, _ENDED), next(news, _ENDED), edit.new.committed.first
    while old is not _ENDED:
        if old[0] == new[0] == _KEEP:
            yield old
            old, new = next(olds, _ENDED), next(news, _ENDED)
        elif (
            old[0] == _KEEP
            or ((old[0], new[0]) == (_OLD_PAGE, _NEW_PAGE) and new[1][0][first] < old[1][0][first])
            or new[0] == _NEW_INNER
        ):
            yield new
            new = next(news, _ENDED)
        else:
            yield old
            old = next(olds, _ENDED)
    if new is not _ENDED:
        yield new
        yield from news


class _Part:
    def __init__(self, committed: Committed) -> None:
        self._committed = committed
        self.steps: list[int] = []
        self._sizes: list[int] = []
        self._kept: list[bytes] = []
        self._pages: dict[int, list[Node]] = {_OLD_PAGE: [], _NEW_PAGE: []}
        self._load = 0

    def add(self, step: int, node: Node) -> bool:
        """Returns whether the part is full."""
        size = 1
        if step == _KEEP:
            self._kept.append(node[0])
        elif step in self._pages:
            self._pages[step].append(node)
            size = len(node[1]) // self._committed.row_bytes
        else:
            size = len(node[1])
        if step == _KEEP and self.steps and self.steps[-1] == _KEEP and self._sizes[-1] < _MOST_KEPT:
            self._sizes[-1] += 1
        else:
            self.steps.append(step)
            self._sizes.append(size)
        self._load += size if step in self._pages else 1
        return self._load > PART_ROWS - MOST_PAGE_ROWS

    def listings(self) -> Iterator[Listing]:
        committed = self._committed
        yield Listing(STEPS, {"step": np.array(self.steps), "size": np.array(self._sizes)})
        yield Listing(committed.kept, columns_of(committed.kept.columns, b"".join(self._kept)))
        old, new = (
            np.frombuffer(b"".join([page[1] for page in pages]), f"S{committed.row_bytes}")
            for pages in self._pages.values()
        )
        rows, change, places = new, np.full(len(new), ADDED), np.arange(len(new))
        if len(old):
            both = np.concatenate([old, new])
            places = np.argsort(both, kind="stable")
            rows, change = both[places], np.where(places < len(old), REMOVED, ADDED)
            again = np.append(False, rows[1:] == rows[:-1])
            change[np.roll(again, -1)] = UNCHANGED
            rows, change, places = rows[~again], change[~again], places[~again]
        columns = columns_of(committed.columns, rows) | {"change": change}
        texts: list[bytes] = []
        if committed.table.text:
            every = [text for pages in self._pages.values() for page in pages for text in page[2]]
            texts = [every[place] for place in places.tolist()]
            columns["length"] = np.fromiter(map(len, texts), np.int64, len(texts))
        yield Listing(committed.patched, columns, texts)
