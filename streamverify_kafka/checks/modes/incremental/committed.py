"""A committed table: rows in strict order, cut into pages, which are the leaves of a hash tree.

A subtree is known by its summary: a digest, its first and last key, and the peak of one column if the table
has one. A page's digest covers its rows, and an inner node's covers its children's whole summaries. The two
begin with different bytes, and rows and summaries have a fixed width. So, short of a collision in SHA-256, a
summary belongs to one tree alone, and states that tree's true keys and peak.

Every number is a big-endian word, with the sign bit flipped if it may be negative. The key's columns come
first, so bytes compare as keys do.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from hashlib import sha256

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.names import DIGEST_COLUMNS, NAMES
from streamverify_kafka.wire.tables import NODE, Range, Table

PAGE, INNER = b"\0", b"\1"
DIGEST_BYTES = 32
EMPTY = b""  # the summary of a table with no rows
REMOVED, UNCHANGED, ADDED = -1, 0, 1
_SIGN = np.uint64(2**63)


class Committed:
    def __init__(self, table: Table, key: Sequence[str], held: Mapping[str, Range] | None = None) -> None:
        """`held` are the columns that a page holds, if they are not those that are sent."""
        held = held or table.columns
        self.table, self.key, self.peak = table, key, table.peak
        self.columns = {name: held[name] for name in (*key, *held)}
        self.row_bytes, self.key_bytes = 8 * len(self.columns), 8 * len(key)
        self.patched = Table(table.name, {**table.columns, "change": Range(REMOVED, ADDED)}, table.text)
        bounds = {f"{end}_{name}": held[name] for end in ("first", "last") for name in key}
        peak = {"peak": held[self.peak]} if self.peak else {}
        self.kept = Table("kept", dict.fromkeys(DIGEST_COLUMNS, NODE) | bounds | peak)
        self.first = slice(DIGEST_BYTES, DIGEST_BYTES + self.key_bytes)  # of a summary
        self.last = slice(self.first.stop, self.first.stop + self.key_bytes)
        self.size = 8 * len(self.kept.columns)  # of a summary
        self._final = slice(self.last.start - self.size, self.last.stop - self.size or None)
        self._peak_at = 8 * list(self.columns).index(self.peak) if self.peak else 0

    def page(self, rows: bytes) -> bytes:
        """The summary of these rows, at least one."""
        last = len(rows) - self.row_bytes
        summary = sha256(PAGE + rows).digest() + rows[: self.key_bytes] + rows[last : last + self.key_bytes]
        if not self.peak:
            return summary
        return summary + max([rows[at : at + 8] for at in range(self._peak_at, len(rows), self.row_bytes)])

    def inner(self, children: bytes | bytearray) -> bytes:
        """The summary of these summaries, at least one."""
        summary = sha256(INNER + children).digest() + children[self.first] + children[self._final]
        if not self.peak:
            return summary
        return summary + max(
            [children[at : at + 8] for at in range(self.last.stop, len(children), self.size)]
        )

    def keys(self, data: bytes | Column, width: int, at: int = 0) -> Column:
        """The key at this place in each row or summary of this width."""
        held = np.frombuffer(data, np.uint8).reshape(-1, width)[:, at : at + self.key_bytes]
        return held.view(f"S{self.key_bytes}")[:, 0]

    def peak_of(self, summary: bytes) -> int:
        return int.from_bytes(summary[self.last.stop :])


def words(ranges: Mapping[str, Range], columns: Mapping[str, Column]) -> Column:
    """One row of words for each row."""
    rows = np.empty((len(columns[next(iter(ranges))]), len(ranges)), ">u8")
    for place, (name, held) in enumerate(ranges.items()):
        column = columns[name].astype(held.dtype, copy=False).view(np.uint64)
        rows[:, place] = column ^ _SIGN if held.least < 0 else column
    return rows


def columns_of(ranges: Mapping[str, Range], rows: bytes | Column) -> dict[str, Column]:
    """The opposite of `words`."""
    held = np.frombuffer(rows, ">u8").reshape(-1, len(ranges))
    return {
        name: (held[:, place] ^ np.uint64(2**63 * (allowed.least < 0))).view(allowed.dtype)
        for place, (name, allowed) in enumerate(ranges.items())
    }


def digest_of(summary: bytes) -> str:
    """What a verdict says of a committed table."""
    return sha256(summary).hexdigest()


@cache
def committed_nodes(table: Table) -> Committed:
    return Committed(table, ["id"])


@cache
def committed_edges(table: Table, additive: bool) -> Committed:
    return Committed(table, ["low_id", "high_id", "reversed", *["weight"] * (not additive)])


COMMITTED_NAMES = Committed(
    NAMES, ["id"], {"id": NODE, **dict.fromkeys(DIGEST_COLUMNS, NODE), "mentions": NAMES.columns["mentions"]}
)
