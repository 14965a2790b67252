"""What a check reads from: the prover's tables in the order that it asks for them, and its balances.

A check is a coroutine, so that it reads like its certificate although chunks arrive one by one. It
awaits nothing but its next chunk, and `verifier.attempt` drives it; no event loop is involved.
"""

import types
from collections import Counter
from collections.abc import AsyncIterator, Generator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.checks.parts.answers import Output, TableDigest, in_user_units
from streamverify_kafka.checks.parts.ledger import Ledger
from streamverify_kafka.checks.parts.source import Source
from streamverify_kafka.wire.chunks import Chunk, Kind, decode_rows, table_name
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.rejection import require, well_formed
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.tables import Range, Rows, Table
from streamverify_kafka.wire.updates import Shape


@dataclass(frozen=True)
class Balance:
    """A multiset of rows that must end up empty. Every balance that a check touches is settled for it."""

    name: str
    fault: str = field(compare=False)


def case_table(cases: int) -> Table:
    """The opening table of a query with several certificates: one row that says which follows."""
    return Table("case", {"case": Range(0, cases - 1)})


@types.coroutine
def next_chunk() -> Generator[None, Chunk, Chunk]:
    return (yield)


class Annotation:
    def __init__(self, secret: Fingerprinter, shape: Shape, sketch: Sketch, ledger: Ledger) -> None:
        # What the verifier knows by itself.
        self.secret = secret
        self.ledger, self.residues = ledger, ledger.residues
        self.shape = shape
        self.sketch = sketch
        self.source = Source()

        # What the check leaves for the verdict.
        self.tied = False  # whether a replay or an exchange has run to its end, and matched the stream
        self.facts: dict[str, int] = {}  # proved by the shared machinery; part of every answer
        self.asked: list[str] = []  # node names from the query's parameters
        self.doubted: set[int] = set()  # text ids in the full table that only the names can vouch for
        self.output: TableDigest | None = None
        self.counted: Counter[str] = Counter()  # the rows so far, by their table's name
        self.balances: dict[Balance, int] = {}
        self.totals: Counter[str] = Counter()  # see `count`
        self.peak = 0  # of the node table
        self.sign = 1  # -1 while the source gives rows that have left their table
        self._ahead: Chunk | None = None

    async def next_table(self) -> str | None:
        """Its name. It is still to be read."""
        self._ahead = self._ahead or await next_chunk()
        return table_name(self._ahead)

    async def rows(self, table: Table, at_most: int) -> AsyncIterator[Rows]:
        """One table, a chunk at a time. `at_most` must follow from what the verifier has counted."""
        seen = 0
        last = False
        while not last:
            chunk, self._ahead = self._ahead or await next_chunk(), None
            rows, last = decode_rows(chunk, table), chunk.kind == Kind.LAST_ROWS
            del chunk
            seen += len(rows)
            self.counted[table.name] += len(rows)
            well_formed(seen <= at_most, "a table has too many rows", at=f"{table.name}: over {at_most}")
            if len(rows):
                if self.output and self.output.declared.table is table:
                    self.output.add(rows)
                self.source.see(table, rows)
                yield rows
            rows.release()

    async def one_row(self, table: Table) -> dict[str, int]:
        found = [{name: int(rows[name][0]) for name in table.columns} async for rows in self.rows(table, 1)]
        well_formed(bool(found), "a table lacks its one row", at=table.name)
        return found[0]

    async def case(self, table: Table) -> int:
        return (await self.one_row(table))["case"]

    def count(self, name: str, amount: int) -> None:
        """Add to a sum over the nodes or the edges. It is in `totals` once that table has ended."""
        self.totals[name] += self.sign * amount

    def add(self, balance: Balance, columns: Sequence[Column], counts: Ints | None = None) -> None:
        self._tally(balance, self._fingerprint(balance, columns, counts))

    def remove(self, balance: Balance, columns: Sequence[Column], counts: Ints | None = None) -> None:
        self._tally(balance, -self._fingerprint(balance, columns, counts))

    def _fingerprint(self, balance: Balance, columns: Sequence[Column], counts: Ints | None) -> int:
        words: list[Column] = []
        for column in columns:
            words += self.residues.words(column) if column.dtype == object else [column]
        return self.secret.of(f"balance {balance.name}", words, counts)

    def _tally(self, balance: Balance, fingerprint: int) -> None:
        self.balances[balance] = (self.balances.get(balance, 0) + self.sign * fingerprint) % PRIME

    def settle(self, *only: Balance) -> None:
        """Require these balances, or all, to be empty. A check that reuses one calls this between uses."""
        for balance in only or list(self.balances):
            require(self.balances.pop(balance, 0) == 0, balance.fault)

    def publish(self, output: Output) -> None:
        """Make this the full answer. Call it before its table is read."""
        self.output = TableDigest(output)

    def node(self, name: str) -> int:
        """The id of a node that the query names."""
        self.asked.append(name)
        return node_id(name)

    def amount(self, units: int) -> int | Decimal:
        return in_user_units(units, self.shape.weight_decimals)
