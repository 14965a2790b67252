"""One tree made from another, a level at a time, with the steps that show it.

Pages and inner nodes split when they are full, and vanish when they are empty. Each kept subtree, old page
and new page has a turn, in the order of the keys. An inner node's step follows the last turn below it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.modes.incremental.patch import Step
from streamverify_kafka.proofs.modes.incremental import tree as trees
from streamverify_kafka.proofs.modes.incremental.tree import Tree, page_rows, places, shares


class Changes(NamedTuple):
    rows: Column  # of words, in any order. Where a key comes twice, a row that is held wins
    held: Mask  # false if the row only names a key, which is to have none
    texts: Sequence[bytes] = ()


@dataclass(frozen=True)
class Edit:
    old: Tree
    new: Tree
    step: Ints
    size: Ints
    node: Ints  # that each step is about

    @classmethod
    def whole(cls, tree: Tree) -> "Edit":
        """From the empty table."""
        script, (pages, levels) = _Script(), tree.shape()
        rows = np.fromiter(map(len, tree.shelf.pages.take(pages)), np.int64) // tree.committed.row_bytes
        turns = script.add(Step.NEW_PAGE, np.arange(len(pages)), rows, pages)
        for sizes in levels:
            turns = script.inner(Step.NEW_INNER, turns, sizes)
        return cls(Tree(tree.shelf), tree, *script.ordered())

    @classmethod
    def of(
        cls,
        tree: Tree,
        changes: Changes,
        shown: Sequence[bytes] = (),
        needless: Callable[[Column], Mask] | None = None,
    ) -> "Edit":
        """The rows of the `shown` keys are opened too. Opened rows that are `needless` are removed."""
        committed, shelf, script = tree.committed, tree.shelf, _Script()
        shelf.sweep()
        keys = committed.keys(changes.rows, committed.row_bytes)
        order = np.argsort(~changes.held, kind="stable")
        keys, firsts = np.unique(keys.take(order), return_index=True)
        chosen, always = order.take(firsts), np.array(shown, keys.dtype)
        while True:  # at most twice: a change that changes nothing must open no page
            levels = _opened(tree, np.concatenate([keys, always]))
            opened = levels[0].nodes[levels[0].opened]
            pages = _Pages(tree, opened, keys)
            if (real := pages.differ(changes, chosen)).all():
                break
            keys, chosen = keys[real], chosen[real]
        rows, texts, totals = pages.merged(changes, chosen, needless)
        pieces, sizes = shares(totals, page_rows(committed), page_rows(committed) * 3 // 2)
        made = shelf.add_pages(rows.tobytes(), texts, sizes)

        starts = _turns(levels, pieces)
        old = starts[0][levels[0].opened] if len(opened) else np.zeros(len(pieces), np.int64)
        script.add(Step.OLD_PAGE, old[: len(opened)], pages.sizes, opened)
        new = script.add(Step.NEW_PAGE, np.repeat(old, pieces) + 1 + places(pieces), sizes, made)
        for level, turns in zip(levels, starts, strict=True) if tree.top is not None else ():
            script.add(Step.KEEP, turns[~level.opened], 1, level.nodes[~level.opened])
            standing = np.ones(len(turns), np.int64)  # the new tree's nodes in the place of each
            standing[level.opened] = pieces
            fresh = np.repeat(level.opened, standing)
            nodes, ends = np.repeat(level.nodes, standing), np.repeat(turns, standing)
            nodes[fresh], ends[fresh] = made, new
            made, new = nodes, ends
            if level is not levels[-1]:
                turns = turns.copy()
                turns[level.opened] = old
                old = script.inner(Step.OLD_INNER, turns, level.groups)
                pieces, sizes = shares(_sums(standing, level.groups), trees.CHILDREN, trees.MOST_CHILDREN)
                made, new = shelf.add_parents(nodes, sizes), script.inner(Step.NEW_INNER, ends, sizes)
        height = tree.height
        while len(made) > 1:
            sizes, height = shares(np.array([len(made)]), trees.CHILDREN, trees.CHILDREN)[1], height + 1
            made, new = shelf.add_parents(made, sizes), script.inner(Step.NEW_INNER, new, sizes)
        count = tree.rows + len(rows) - len(pages.rows)
        return cls(
            tree, Tree(shelf, int(made[0]), height, count) if count else Tree(shelf), *script.ordered()
        )


class _Level(NamedTuple):
    """The children of the nodes that are opened in the level above, or the top alone."""

    nodes: Ints
    groups: Ints  # how many each of those has
    opened: Mask


def _sums(values: Ints, groups: Ints) -> Ints:
    sums: Ints = np.diff(np.append(0, np.cumsum(values))[np.append(0, np.cumsum(groups))])
    return sums


def _homes(tree: Tree, nodes: Ints, keys: Column) -> Ints:
    """For each key, the last of these nodes that begins no later, or the first."""
    committed = tree.committed
    firsts = committed.keys(tree.shelf.summaries.take(nodes), committed.size, committed.first.start)
    return np.maximum(np.searchsorted(firsts, keys, "right") - 1, 0)


def _opened(tree: Tree, keys: Column) -> list[_Level]:
    """From the pages up."""
    nodes, levels = np.array([] if tree.top is None else [tree.top], np.int64), list[_Level]()
    groups = np.ones_like(nodes)
    for _ in range(tree.height + 1):
        opened = np.bincount(_homes(tree, nodes, keys), minlength=len(nodes))[: len(nodes)] > 0
        levels.insert(0, _Level(nodes, groups, opened))
        nodes, groups = tree.shelf.children(nodes[opened])
    return levels


def _turns(levels: Sequence[_Level], pieces: Ints) -> list[Ints]:
    """For each level, the first turn below each of its nodes."""
    widths, below = [], 1 + pieces
    for level in levels:
        widths.append(np.ones(len(level.nodes), np.int64))
        widths[-1][level.opened] = below[: level.opened.sum()]
        below = _sums(widths[-1], level.groups)
    starts, above = list[Ints](), np.zeros_like(below)
    for level, width in zip(reversed(levels), reversed(widths), strict=True):
        totals = _sums(width, level.groups)
        starts.insert(
            0, np.cumsum(width) - width + np.repeat(above - np.cumsum(totals) + totals, level.groups)
        )
        above = starts[0][level.opened]
    return starts


class _Pages:
    """Those that are opened, and where these keys fall among their rows."""

    def __init__(self, tree: Tree, nodes: Ints, keys: Column) -> None:
        self._tree, self._nodes, self._keys, committed = tree, nodes, keys, tree.committed
        contents = tree.shelf.pages.take(nodes).tolist()
        self.rows = np.frombuffer(b"".join(contents), f"V{committed.row_bytes}")
        self.sizes = np.fromiter(map(len, contents), np.int64) // committed.row_bytes
        held = committed.keys(self.rows, committed.row_bytes)
        self._at = np.searchsorted(held, keys)
        self._found = self._at < len(held)
        self._found[self._found] = held.take(self._at[self._found]) == keys[self._found]

    def differ(self, changes: Changes, chosen: Ints) -> Mask:
        held, new = changes.held.take(chosen), np.frombuffer(changes.rows, self.rows.dtype)
        both, real = held & self._found, held | self._found
        real[both] = self.rows.take(self._at[both]) != new.take(chosen[both])
        return real

    def merged(
        self, changes: Changes, chosen: Ints, needless: Callable[[Column], Mask] | None
    ) -> tuple[Column, list[bytes], Ints]:
        """The rows and texts that they have now, and how many each has. An empty tree has one page."""
        tree, old, held = self._tree, self.rows, changes.held.take(chosen)
        stays = ~needless(old) if needless else np.ones(len(old), np.bool_)
        stays[self._at[self._found]] = False
        at = np.append(0, np.cumsum(stays)).take(self._at[held])
        order = np.insert(np.flatnonzero(stays), at, len(old) + chosen[held])
        rows = np.concatenate([old, np.frombuffer(changes.rows, old.dtype)]).take(order)
        texts: list[bytes] = []
        if tree.committed.table.text:
            every = [*chain.from_iterable(tree.shelf.texts.take(self._nodes)), *changes.texts]
            texts = [every[place] for place in order.tolist()]
        pages = np.repeat(np.arange(len(self._nodes)), self.sizes)
        homes = np.append(pages[stays], _homes(tree, self._nodes, self._keys[held]))
        return rows, texts, np.bincount(homes, minlength=len(self._nodes) + (tree.top is None))


class _Script:
    def __init__(self) -> None:
        self._steps: list[Ints] = []  # turn, step, size and node. Those of one turn are in their order

    def add(self, step: Step, turns: Ints, sizes: Ints | int, nodes: Ints | int = -1) -> Ints:
        self._steps.append(np.stack(np.broadcast_arrays(turns, int(step), sizes, nodes)))
        return turns

    def inner(self, step: Step, turns: Ints, sizes: Ints) -> Ints:
        """`turns` are the children's last."""
        return self.add(step, turns.take(np.cumsum(sizes) - 1), sizes)

    def ordered(self) -> tuple[Ints, Ints, Ints]:
        steps = np.concatenate(self._steps, axis=1)
        step, size, node = steps[1:].take(np.argsort(steps[0], kind="stable"), axis=1)
        return step, size, node
