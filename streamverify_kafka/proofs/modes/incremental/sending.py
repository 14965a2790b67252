"""The tables of a patch, from the steps of an edit."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.modes.incremental.committed import (
    ADDED,
    REMOVED,
    UNCHANGED,
    Committed,
    columns_of,
)
from streamverify_kafka.checks.modes.incremental.patch import PART_ROWS, STEPS, Step
from streamverify_kafka.proofs.modes.incremental.tree import SIZE_BITS, Edit, Node
from streamverify_kafka.proofs.parts.listing import Listing

_LARGEST = STEPS.columns["size"].most


def patch_listings(edit: Edit) -> Iterator[Listing]:
    committed, codes = edit.new.committed, np.array(edit.steps, np.int64)
    step, size = codes >> SIZE_BITS, codes & (1 << SIZE_BITS) - 1
    load = np.cumsum(np.where(step < Step.OLD_INNER, size, 1))
    starts = np.flatnonzero(np.diff(load // (PART_ROWS - _LARGEST))) + 1
    used = np.zeros(len(Step), np.int64)
    for steps, sizes in zip(np.split(step, starts), np.split(size, starts), strict=True):
        if len(steps):
            before, used = used, used + np.bincount(steps, minlength=len(Step))
            kept, old, new, _, _ = map(slice, before.tolist(), used.tolist())
            yield _steps(steps, sizes)
            yield Listing(committed.kept, columns_of(committed.kept.columns, b"".join(edit.kept[kept])))
            yield _rows(committed, edit.old_pages[old], edit.new_pages[new])
    yield Listing(STEPS, {"step": step[:0], "size": size[:0]})


def _steps(step: Ints, size: Ints) -> Listing:
    """Subtrees that are kept one after another share a step."""
    joins = np.append(False, (step[1:] == Step.KEEP) & (step[:-1] == Step.KEEP))
    joins[::_LARGEST] = False
    starts = np.flatnonzero(~joins)
    return Listing(STEPS, {"step": step[starts], "size": np.add.reduceat(size, starts)})


def _rows(committed: Committed, old_pages: Sequence[Node], new_pages: Sequence[Node]) -> Listing:
    pages, olds = [*old_pages, *new_pages], sum([len(page[1]) for page in old_pages]) // committed.row_bytes
    rows = np.frombuffer(b"".join([page[1] for page in pages]), f"S{committed.row_bytes}")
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
        every = [text for page in pages for text in page[2]]
        texts = [every[place] for place in places.tolist()]
        columns["length"] = np.fromiter(map(len, texts), np.int64, len(texts))
    return Listing(committed.patched, columns, texts)
