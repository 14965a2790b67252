"""The tables of a patch, from the steps of an edit."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.modes.incremental.committed import (
    ADDED,
    REMOVED,
    UNCHANGED,
    columns_of,
)
from streamverify_kafka.checks.modes.incremental.patch import PART_ROWS, STEPS, Step
from streamverify_kafka.proofs.modes.incremental.edit import Edit
from streamverify_kafka.proofs.modes.incremental.tree import Shelf
from streamverify_kafka.proofs.parts.listing import Listing

_LARGEST = STEPS.columns["size"].most


def patch_listings(edit: Edit) -> Iterator[Listing]:
    shelf, kept = edit.new.shelf, edit.new.committed.kept
    load = np.cumsum(np.where(edit.step < Step.OLD_INNER, edit.size, 1))
    starts = np.flatnonzero(np.diff(load // (PART_ROWS - _LARGEST))) + 1
    for step, size, node in zip(
        *(np.split(each, starts) for each in (edit.step, edit.size, edit.node)), strict=True
    ):
        if len(step):
            yield _steps(step, size)
            yield Listing(kept, columns_of(kept.columns, shelf.summaries.take(node[step == Step.KEEP])))
            pages = np.append(node[step == Step.OLD_PAGE], node[step == Step.NEW_PAGE])
            yield _rows(shelf, pages, int(size[step == Step.OLD_PAGE].sum()))
    yield Listing(STEPS, {"step": edit.step[:0], "size": edit.size[:0]})


def _steps(step: Ints, size: Ints) -> Listing:
    """Subtrees that are kept one after another share a step."""
    joins = np.append(False, (step[1:] == Step.KEEP) & (step[:-1] == Step.KEEP))
    joins[::_LARGEST] = False
    starts = np.flatnonzero(~joins)
    return Listing(STEPS, {"step": step[starts], "size": np.add.reduceat(size, starts)})


def _rows(shelf: Shelf, pages: Ints, olds: int) -> Listing:
    """The first so many rows of these pages are the old tree's."""
    committed = shelf.committed
    rows = np.frombuffer(b"".join(shelf.pages.take(pages)), f"S{committed.row_bytes}")
    places, change = np.arange(len(rows)), np.full(len(rows), ADDED)
    if olds:
        places = np.argsort(rows, kind="stable")
        rows, change = rows.take(places), np.where(places < olds, REMOVED, ADDED)
        again = np.append(False, rows[1:] == rows[:-1])
        change[np.roll(again, -1)] = UNCHANGED
        once = np.flatnonzero(~again)
        rows, change, places = rows.take(once), change.take(once), places.take(once)
    columns = columns_of(committed.columns, rows) | {"change": change}
    texts: list[bytes] = []
    if committed.table.text:
        every = list(chain.from_iterable(shelf.texts.take(pages)))
        texts = [every[place] for place in places.tolist()]
        columns["length"] = np.fromiter(map(len, texts), np.int64, len(texts))
    return Listing(committed.patched, columns, texts)
