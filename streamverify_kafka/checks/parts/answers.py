"""What a check returns: a summary with small witnesses, and the digest of a full table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from hashlib import sha256
from typing import Any, Literal, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.wire.tables import Rows, Table

MAX_WITNESS_NODES = 1000

Answer: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Witness:
    """Nodes in an answer. They become a list of names once the names are proved."""

    ids: Sequence[int]  # the first MAX_WITNESS_NODES
    total: int
    alone: bool = False  # one node, which becomes a name and not a list

    @classmethod
    def of_node(cls, node: int) -> "Witness":
        return cls([node], 1, alone=True)


@dataclass(frozen=True)
class Output:
    """A full answer, as a function of one annotation table. It must show only what the check proves.

    `select` sees the table as it was sent. In an edge table, it must drop the rows whose count is not
    positive: nothing checks their labels and marks. A "number" column holds its cells as they are shown.
    """

    name: str
    table: Table
    columns: Mapping[str, Literal["node", "amount", "integer", "number"]]
    select: Callable[[Rows], Sequence[Column]]


class TableDigest:
    """SHA-256 of the output's rows as little-endian 64-bit words, so chunking does not show in it.

    A "number" stands there as the SHA-256 of its text.
    """

    def __init__(self, declared: Output) -> None:
        self.declared = declared
        self._hash = sha256()
        self._rows = 0
        self._committed: str | None = None

    def commit(self, rows: int, digest: str) -> None:
        """For a table that did not pass whole, and whose hash tree stands for it."""
        self._rows, self._committed = rows, digest

    def add(self, rows: Rows) -> Sequence[Column]:
        columns = self.declared.select(rows)
        self._hash.update(np.column_stack(list(map(_words, columns))).tobytes())
        self._rows += len(columns[0])
        return columns

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.declared.name,
            "columns": list(self.declared.columns),
            "rows": self._rows,
            "digest": self._committed or self._hash.hexdigest(),
        }


def _words(column: Column) -> Column:
    if column.dtype != object:
        return column.astype("<u8", copy=False)
    digests = b"".join(sha256(str(cell).encode()).digest() for cell in column)
    return np.frombuffer(digests, "<u8").reshape(-1, 4)


def in_user_units(units: int, decimals: int) -> int | Decimal:
    whole, fraction = divmod(abs(units), 10**decimals)
    if fraction == 0:
        return int(-whole if units < 0 else whole)
    return Decimal(f"{'-' if units < 0 else ''}{whole}.{fraction:0{decimals}d}".rstrip("0"))
