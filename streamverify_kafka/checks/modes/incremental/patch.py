"""A patch: the rows that a committed table has lost and gained, and its new root, in one pass.

Steps build the old tree on one stack and the new one on another. A subtree that is kept goes on both, so it
can be neither dropped nor used twice. An old page is made of rows that are removed or unchanged, and a new
one of rows that are unchanged or added, and each row is used up. If the old root is the verifier's own, the
kept subtrees and the old pages are exactly the old table. The new table is then the old one, less the removed
rows, plus the added ones.

A kept subtree was in order when it was made. A new page's keys must rise, and so must a new inner node's
children, from each one's last key to the next one's first. So the new table is in strict order too.
"""

from collections.abc import AsyncIterator
from enum import IntEnum
from itertools import pairwise

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.incremental.committed import ADDED, EMPTY, REMOVED, Committed, words
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.names import with_digests
from streamverify_kafka.wire.rejection import Code, require, well_formed
from streamverify_kafka.wire.tables import Range, Rows, Table

PART_ROWS = 2**15  # in each of a part's three tables
MOST_STACKED = 4096  # subtrees that wait for their parent, which bounds the depth that a patch can reach
STEPS_A_ROW = 32


class Step(IntEnum):
    """Each has a size: a number of subtrees, rows or children."""

    KEEP = 0
    OLD_PAGE = 1
    NEW_PAGE = 2
    OLD_INNER = 3
    NEW_INNER = 4


STEPS = Table("steps", {"step": Range(0, max(Step)), "size": Range(1, 256)})


class Patch:
    def __init__(self, committed: Committed, root: bytes) -> None:
        self._committed, self.root = committed, root
        self._old: list[bytes] = []
        self._new: list[bytes] = []

    async def rows(self, annotation: Annotation, at_most: int) -> AsyncIterator[Rows]:
        """Every opened row, with its `change`. None is proved until they have ended, and `root` is new.

        `at_most` bounds the rows of the old and the new table together.
        """
        committed, work = self._committed, STEPS_A_ROW * (at_most + 1)
        while steps := await self._steps(annotation):
            kept: list[bytes] = []
            async for rows in annotation.rows(committed.kept, PART_ROWS):
                kept += _each(words(committed.kept.columns, rows.columns))
            old, new = list[bytes](), list[bytes]()
            async for rows in annotation.rows(committed.patched, PART_ROWS):
                held = words(
                    committed.columns, (with_digests(rows) if committed.table.text else rows).columns
                )
                old.append(held[rows.change != ADDED].tobytes())
                new.append((held[rows.change != REMOVED] if REMOVED in rows.change else held).tobytes())
                work -= len(rows)
                del held
                yield rows
            work -= len(steps) + len(kept)
            well_formed(work >= 0, "a patch is longer than its tables can need")
            self._build(steps, kept, b"".join(old), b"".join(new))
            del steps, kept, old, new
        well_formed(max(len(self._old), len(self._new)) <= 1, "a patch ends with several trees")
        old_root, new_root = (stack[-1] if stack else EMPTY for stack in (self._old, self._new))
        require(
            old_root == self.root, "a patch is not about the base's table", code=Code.FINGERPRINT_MISMATCH
        )
        self.root = new_root

    async def _steps(self, annotation: Annotation) -> list[tuple[int, int]]:
        steps: list[tuple[int, int]] = []
        async for rows in annotation.rows(STEPS, PART_ROWS):
            steps += zip(rows.step.tolist(), rows.size.tolist(), strict=True)
        return steps

    def _build(
        self, steps: list[tuple[int, int]], kept: list[bytes], old_rows: bytes, new_rows: bytes
    ) -> None:
        committed, old, new = self._committed, self._old, self._new
        width, first, last = committed.row_bytes, committed.first, committed.last
        used = [sum(size for step, size in steps if step == each) for each in _USING]
        given = [len(kept), len(old_rows) // width, len(new_rows) // width]
        well_formed(used == given, "a patch's steps do not use up its rows and subtrees")
        keys = np.ndarray(given[2], f"S{committed.key_bytes}", new_rows, strides=width)
        require(keys[:-1] < keys[1:], "a new page's rows are repeated or out of order")

        keep, old_page, new_page, _, new_inner = map(int, Step)
        at_kept = at_old = at_new = 0
        for step, size in steps:
            if step == keep:
                subtrees = kept[at_kept : (at_kept := at_kept + size)]
                old += subtrees
                new += subtrees
            elif step == old_page:
                old.append(committed.page(old_rows[at_old : (at_old := at_old + size * width)]))
            elif step == new_page:
                new.append(committed.page(new_rows[at_new : (at_new := at_new + size * width)]))
            else:
                stack = new if step == new_inner else old
                children = stack[-size:]
                if len(children) < size:
                    well_formed(False, "an inner node has more children than there are subtrees")
                for left, right in pairwise(children) if stack is new else ():
                    if left[last] >= right[first]:
                        require(False, "a key is repeated or out of order where two subtrees meet")
                stack[-size:] = [committed.inner(children)]
        well_formed(max(len(old), len(new)) <= MOST_STACKED, "a tree is too deep")


_USING = int(Step.KEEP), int(Step.OLD_PAGE), int(Step.NEW_PAGE)


def _each(rows: Column) -> list[bytes]:
    each: list[bytes] = rows.view(f"V{8 * rows.shape[1]}").ravel().tolist()
    return each
