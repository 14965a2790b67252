"""What a check reads from: the prover's tables in the order that it asks for them, and its balances.

A check is a coroutine, so that it reads like its certificate although chunks arrive one by one. It
awaits nothing but its next chunk, and `verifier.attempt` drives it; no event loop is involved.
"""

import types
from collections import Counter
from collections.abc import AsyncIterator, Callable, Generator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Protocol

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.algebra.residues import Residues
from streamverify_kafka.checks.parts.answers import Output, TableDigest, in_user_units
from streamverify_kafka.wire.chunks import Chunk, Kind, decode_rows
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.rejection import require, well_formed
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.tables import Range, Rows, Table
from streamverify_kafka.wire.updates import Shape

if TYPE_CHECKING:
    from streamverify_kafka.checks.parts.edges import Edges
    from streamverify_kafka.checks.parts.forbidden import Forbidden

DEFAULT_ROUND_VARIABLES = 2


@dataclass(frozen=True)
class Balance:
    """A multiset of rows that must end up empty. Every balance that a check touches is settled for it."""

    name: str
    fault: str


@dataclass
class Dialogue:
    """The verifier's side of an interactive proof."""

    round_variables: int = DEFAULT_ROUND_VARIABLES
    rounds: int = 0
    unsent: list[list[int]] = field(default_factory=list)  # challenges


@dataclass
class Risk:
    """A liar's chances, other than against the fingerprints."""

    degree: int = 0  # of all the polynomials whose secret roots it would have to hit
    chance: float = 0.0  # that a comparison against the lanes, or of a product's residues, is fooled


class StandIn(Protocol):
    """Sees a certificate's node table and its listed edges, and vouches for those that are left out."""

    def begin(self, forbidden: "Sequence[Forbidden] | None") -> None: ...
    def see_nodes(self, nodes: Rows) -> None: ...
    def see_edges(self, edges: "Edges") -> None: ...
    def facts(self) -> dict[str, int]: ...


def case_table(cases: int) -> Table:
    """The opening table of a query with several certificates: one row that says which follows."""
    return Table("case", {"case": Range(0, cases - 1)})


@types.coroutine
def next_chunk() -> Generator[None, Chunk, Chunk]:
    return (yield)


class Annotation:
    def __init__(self, secret: Fingerprinter, shape: Shape, sketch: Sketch) -> None:
        # What the verifier knows by itself.
        self.secret = secret
        self.residues = Residues(secret)
        self.shape = shape
        self.sketch = sketch

        # How the proof is read. These depend on its mode.
        self.tradeoff = False  # whether it is checked against the sketch's lanes
        self.unlisted: StandIn | None = None  # in a proof that is no replay
        self.watcher: Callable[[Table, Rows], None] | None = None  # sees each table as it was sent
        self.dialogue = Dialogue()

        # What the check leaves for the verdict.
        self.tied = False  # whether a replay or an exchange has run to its end, and matched the stream
        self.facts: dict[str, int] = {}  # proved by the shared machinery; part of every answer
        self.asked: list[str] = []  # node names from the query's parameters
        self.doubted: set[int] = set()  # text ids in the full table that only the names can vouch for
        self.output: TableDigest | None = None
        self.counted: Counter[str] = Counter()  # the rows so far, by their table's name
        self.risk = Risk()
        self._balances: dict[Balance, int] = {}

    async def rows(self, table: Table, at_most: int) -> AsyncIterator[Rows]:
        """One table, a chunk at a time. `at_most` must follow from what the verifier has counted."""
        seen = 0
        last = False
        while not last:
            chunk = await next_chunk()
            rows, last = decode_rows(chunk, table), chunk.kind == Kind.LAST_ROWS
            del chunk
            seen += len(rows)
            self.counted[table.name] += len(rows)
            well_formed(seen <= at_most, "a table has too many rows", at=f"{table.name}: over {at_most}")
            if len(rows):
                if self.output and self.output.declared.table is table:
                    self.output.add(rows)
                if self.watcher:
                    self.watcher(table, rows)
                yield rows
            rows.release()

    async def one_row(self, table: Table) -> dict[str, int]:
        found = [{name: int(rows[name][0]) for name in table.columns} async for rows in self.rows(table, 1)]
        well_formed(bool(found), "a table lacks its one row", at=table.name)
        return found[0]

    async def case(self, table: Table) -> int:
        return (await self.one_row(table))["case"]

    def challenge(self, values: Sequence[int], degree: int = 0) -> None:
        """Show these to the prover. Whatever they are to test must have been read already."""
        self.dialogue.unsent.append(list(values))
        self.dialogue.rounds += 1
        self.risk.degree += degree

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
        self._balances[balance] = (self._balances.get(balance, 0) + fingerprint) % PRIME

    def settle(self, *only: Balance) -> None:
        """Require these balances, or all, to be empty. A check that reuses one calls this between uses."""
        for balance in only or list(self._balances):
            require(self._balances.pop(balance, 0) == 0, balance.fault)

    def publish(self, output: Output) -> None:
        """Make this the full answer. Call it before its table is read."""
        self.output = TableDigest(output)

    def node(self, name: str) -> int:
        """The id of a node that the query names."""
        self.asked.append(name)
        return node_id(name)

    def amount(self, units: int) -> int | Decimal:
        return in_user_units(units, self.shape.weight_decimals)
