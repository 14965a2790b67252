"""A patch: the rows that a committed table has lost and gained, and its new root, in one pass.

Steps build the old tree on one stack and the new one on another. A subtree that is kept goes on both, so it
can be neither dropped nor used twice. An old page is made of rows that are removed or unchanged, and a new
one of rows that are unchanged or added, and each row is used up. If the old root is the verifier's own, the
kept subtrees and the old pages are exactly the old table. The new table is then the old one, less the removed
rows, plus the added ones.

A kept subtree was in order when it was made. A new page's keys must rise, and so must all that goes on the
new stack, from each one's last key to the next one's first. So the new table is in strict order too.
"""

from collections.abc import AsyncIterator
from enum import IntEnum
from itertools import pairwise

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.modes.incremental.committed import ADDED, REMOVED, Committed, columns_of, words
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.names import with_digests
from streamverify_kafka.wire.rejection import Code, require, well_formed
from streamverify_kafka.wire.tables import Range, Rows, Table

PART_ROWS = 2**13  # in each of a part's three tables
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
        self._old, self._new = bytearray(), bytearray()  # the stacks of summaries

    async def rows(self, annotation: Annotation, at_most: int) -> AsyncIterator[Rows]:
        """Every opened row, with its `change`. None is proved until they have ended, and `root` is new.

        `at_most` bounds the rows of the old and the new table together.
        """
        committed, work = self._committed, STEPS_A_ROW * (at_most + 1)
        while steps := await _whole(annotation, STEPS):
            kept = await _whole(annotation, committed.kept)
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
            step, size = columns_of(STEPS.columns, steps).values()
            work -= len(step) + len(kept) // committed.size
            well_formed(work >= 0, "a patch is longer than its tables can need")
            self._build(step, size, kept, b"".join(old), b"".join(new))
            del kept, old, new
        well_formed(max(len(self._old), len(self._new)) <= committed.size, "a patch ends with several trees")
        old_root, new_root = (bytes(stack[-committed.size :]) for stack in (self._old, self._new))
        require(
            old_root == self.root, "a patch is not about the base's table", code=Code.FINGERPRINT_MISMATCH
        )
        self.root = new_root

    def _build(self, step: Ints, size: Ints, kept: bytes, old_rows: bytes, new_rows: bytes) -> None:
        committed, width = self._committed, self._committed.row_bytes
        used = [int(size[step == each].sum()) for each in (Step.KEEP, Step.OLD_PAGE, Step.NEW_PAGE)]
        given = [len(kept) // committed.size, len(old_rows) // width, len(new_rows) // width]
        well_formed(used == given, "a patch's steps do not use up its rows and subtrees")
        keys = committed.keys(new_rows, width)
        require(keys[:-1] < keys[1:], "a new page's rows are repeated or out of order")

        pushed = self._new[-committed.size :]
        self._run(self._old, step, size, kept, old_rows, Step.OLD_PAGE, Step.OLD_INNER)
        pushed += self._run(self._new, step, size, kept, new_rows, Step.NEW_PAGE, Step.NEW_INNER)
        first, last = (
            committed.keys(bytes(pushed), committed.size, end.start)
            for end in (committed.first, committed.last)
        )
        require(last[:-1] < first[1:], "a key is repeated or out of order where two subtrees meet")

    def _run(
        self, stack: bytearray, step: Ints, size: Ints, kept: bytes, rows: bytes, page: Step, inner: Step
    ) -> bytes:
        """One tree's steps. Returns the summaries of its kept subtrees and its pages, in their order."""
        committed, summary = self._committed, f"V{self._committed.size}"
        pushes = np.where(step == Step.KEEP, size, step == page)
        is_page, ends = np.repeat(step == page, pushes), np.cumsum(size[step == page]) * committed.row_bytes
        pages = [committed.page(rows[start:end]) for start, end in pairwise([0, *ends.tolist()])]
        leaves = np.empty(len(is_page), summary)
        leaves[is_page], leaves[~is_page] = (
            np.frombuffer(b"".join(pages), summary),
            np.frombuffer(kept, summary),
        )

        pushed, done, joins = leaves.tobytes(), 0, step == inner
        reached, taken = np.cumsum(pushes)[joins] * committed.size, size[joins] * committed.size
        for end, children in zip(reached.tolist(), taken.tolist(), strict=True):
            stack += pushed[done:end]
            if len(stack) < children:
                well_formed(False, "an inner node has more children than there are subtrees")
            stack[-children:], done = committed.inner(stack[-children:]), end
        stack += pushed[done:]
        well_formed(len(stack) <= MOST_STACKED * committed.size, "a tree is too deep")
        return pushed


async def _whole(annotation: Annotation, table: Table) -> bytes:
    """One of a part's tables, as words."""
    chunks = annotation.rows(table, PART_ROWS)
    return b"".join([words(table.columns, rows.columns).tobytes() async for rows in chunks])
