"""Trusted: a reader's way from a verdict's digest to the rows of a committed table.

Patches come from where the prover can write, and nothing in them is believed. Each page and inner node is
filed under the summary that we work out from its content. A verdict's digest picks the root, and a summary
belongs to one tree alone. So whatever is reached from that root is part of the accepted table, whichever
patch it came in. A patch that is false or beside the point only leaves subtrees missing.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streamverify_kafka.checks.modes.incremental.committed import (
    ADDED,
    EMPTY,
    Committed,
    columns_of,
    digest_of,
    words,
)
from streamverify_kafka.checks.modes.incremental.patch import PART_ROWS, STEPS, STEPS_A_ROW, Step
from streamverify_kafka.checks.parts.names import with_digests
from streamverify_kafka.wire.chunks import Chunk, Kind, decode_rows, parse_chunk, table_name
from streamverify_kafka.wire.rejection import Code, Rejected, well_formed
from streamverify_kafka.wire.tables import Rows, Table

_PATCHED = "nodes", "edges", "names"  # in a proof's order


class Page(NamedTuple):
    rows: bytes
    texts: Sequence[bytes]


@dataclass
class Opened:
    """One side of a patch: a tree that lacks its kept subtrees."""

    root: bytes = EMPTY
    pages: dict[bytes, Page] = field(default_factory=dict)
    children: dict[bytes, list[bytes]] = field(default_factory=dict)


def open_patch(
    chunks: Iterable[bytes], committed: Committed, most_rows: int, side: int = ADDED, *, alone: bool = False
) -> Opened:
    """The new tree of this table, or with `REMOVED` the old. Raises `Rejected`.

    The chunks are a whole proof, unless they hold this table's patch `alone`.
    """
    remaining, opened, stack = map(parse_chunk, chunks), Opened(), list[bytes]()
    for _ in range(0 if alone else _PATCHED.index(committed.table.name)):
        _pass_over(remaining)
    page, inner = (Step.NEW_PAGE, Step.NEW_INNER) if side == ADDED else (Step.OLD_PAGE, Step.OLD_INNER)
    width, work = committed.row_bytes, STEPS_A_ROW * (most_rows + 1)
    while steps := _table(remaining, STEPS):
        kept = words(committed.kept.columns, _table(remaining, committed.kept).columns)
        rows = _table(remaining, committed.patched)
        here = rows.change != -side
        texts = [text for text, held in zip(rows.texts(), here, strict=True) if held] if rows.text else []
        data = words(committed.columns, (with_digests(rows) if committed.table.text else rows).columns)
        data = data[here].tobytes()
        most_rows, work = most_rows - int(here.sum()), work - len(steps) - len(kept)
        well_formed(most_rows >= 0 and work >= 0, "it is longer than the verdict's table can need")
        used = [int(steps.size[steps.step == each].sum()) for each in (Step.KEEP, page)]
        well_formed(used == [len(kept), len(data) // width], "its steps do not use up its rows and subtrees")
        at_kept = at = 0
        for step, size in zip(steps.step.tolist(), steps.size.tolist(), strict=True):
            if step == Step.KEEP:
                stack += map(np.ndarray.tobytes, kept[at_kept : (at_kept := at_kept + size)])
            elif step == page:
                held = Page(data[at * width : (at + size) * width], texts[at : (at := at + size)])
                stack.append(committed.page(held.rows))
                opened.pages[stack[-1]] = held
            elif step == inner:
                well_formed(size <= len(stack), "an inner node has more children than there are subtrees")
                children = stack[-size:]
                stack[-size:] = [committed.inner(b"".join(children))]
                opened.children[stack[-1]] = children
    # So both sides hold every kept subtree, and their pages hold all that differs.
    well_formed(len(stack) <= 1, "it ends with several trees")
    opened.root = stack[0] if stack else EMPTY
    return opened


def _pass_over(chunks: Iterator[Chunk]) -> None:
    """To the end of the next patch, which is a table of no steps."""
    while len(_table(chunks, STEPS)):
        pass


def _table(chunks: Iterator[Chunk], table: Table) -> Rows:
    """The next of this name, as one piece."""
    parts: list[Rows] = []
    for chunk in chunks:
        if table_name(chunk) == table.name:
            parts.append(decode_rows(chunk, table))
            well_formed(sum(map(len, parts)) <= PART_ROWS, "a part of it has too many rows")
            if chunk.kind == Kind.LAST_ROWS:
                columns = {name: np.concatenate([part[name] for part in parts]) for name in table.columns}
                return Rows(columns, b"".join(part.text for part in parts))
    raise Rejected(Code.MALFORMED, f"it stops before the end of its {table.name!r} table")


def rows_of(committed: Committed, pages: Iterable[Page]) -> Rows:
    return Rows(columns_of(committed.columns, b"".join([page.rows for page in pages])))


class Gathering:
    """One table of nodes or of names, from as many patches as it takes."""

    def __init__(self, committed: Committed, digest: str | None, wanted: Sequence[int] | None = None) -> None:
        """If only some ids are `wanted`, they rise."""
        self.committed, self._digest, self._wanted = committed, digest, wanted
        self._pages: list[Page] = []
        self._missing: list[bytes] | None = None  # until the root is known
        if digest == digest_of(EMPTY) or (wanted is not None and not wanted):
            self._missing = []

    @property
    def complete(self) -> bool:
        return self._missing == []

    def take(self, opened: Opened) -> None:
        """What is not yet known to be missing is dropped, so the patch with the root must come first."""
        if self._missing is None:
            if digest_of(opened.root) != self._digest:
                return
            self._missing = [opened.root]
        waiting, self._missing = self._missing, []
        while waiting:
            if not self._matters(summary := waiting.pop()):
                continue
            if summary in opened.pages:
                self._pages.append(opened.pages[summary])
            elif summary in opened.children:
                waiting += opened.children[summary]
            else:
                self._missing.append(summary)

    def _matters(self, summary: bytes) -> bool:
        if (wanted := self._wanted) is None:
            return True
        at = bisect_left(wanted, int.from_bytes(summary[self.committed.first]))
        return at < len(wanted) and wanted[at] <= int.from_bytes(summary[self.committed.last])

    def pages(self) -> list[Page]:
        """In order. Raises `Rejected` unless it is complete."""
        well_formed(self.complete, f"it does not hold the accepted table of {self.committed.table.name}")
        return sorted(self._pages)
