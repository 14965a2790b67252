"""A question about a stream, and its proofs as plain rows that a test can edit."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256

import numpy as np

from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.ingest.records import collect_updates
from streamverify_kafka.proofs.listing import Listing
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.chunks import MAX_ROWS
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.tables import Rows, Table
from streamverify_kafka.wire.updates import Shape, Updates
from streamverify_kafka.wire.verdict import Verdict
from tests.core.truth import Truth, Update

UNDIRECTED = Shape(directed=False)


@dataclass
class Sheet:
    """One table. In a table with text, each row holds its bytes under "text"."""

    table: Table
    rows: list[dict]

    @classmethod
    def of(cls, listing: Listing) -> "Sheet":
        columns = {name: listing.columns[name][:].tolist() for name in listing.table.columns}
        rows = [{name: int(column[row]) for name, column in columns.items()} for row in range(len(listing))]
        for row, text in zip(rows, listing.texts, strict=False):
            row["text"] = text
        return cls(listing.table, rows)

    def listing(self) -> Listing:
        """Values wrap at 64 bits, so that one can be put out of range."""
        columns = {
            name: np.array([row[name] % 2**64 for row in self.rows], np.uint64).view(held.dtype)
            for name, held in self.table.columns.items()
        }
        return Listing(self.table, columns, [row["text"] for row in self.rows if "text" in row])


def encode(sheets: Iterable[Sheet], chunk_rows: int = MAX_ROWS) -> list[bytes]:
    return list(encode_attempt((sheet.listing() for sheet in sheets), bytes(16), bytes(8), chunk_rows))


def as_columns(updates: Iterable[tuple]) -> Updates:
    return collect_updates(Update(*update) for update in updates)


@dataclass
class Problem:
    kind: str
    updates: Sequence[tuple]  # (source, target, weight = 1, delta = 1)
    params: dict = field(default_factory=dict)
    shape: Shape = field(default_factory=Shape)
    claim: str | None = None

    @cached_property
    def truth(self) -> Truth:
        return Truth(self.updates, self.shape)

    @cached_property
    def task(self) -> Task:
        return Task.of(Question(kind=self.kind, params=self.params, claim=self.claim), self.shape)

    @cached_property
    def verifier(self) -> DirectVerifier:
        verifier = DirectVerifier(self.shape)
        verifier.add(as_columns(self.updates))
        return verifier

    def listings(self) -> Iterable[Listing]:
        return WindowGraph.of(self.shape, [as_columns(self.updates)]).listings(self.kind, self.params)

    def sheets(self) -> list[Sheet]:
        """The honest prover's tables."""
        return [Sheet.of(listing) for listing in self.listings()]

    def chunks(self, chunk_rows: int = MAX_ROWS) -> list[bytes]:
        return list(encode_attempt(self.listings(), bytes(16), bytes(8), chunk_rows))

    def judge(self, chunks: Iterable[bytes]) -> Verdict:
        return self.verifier.judge("graph", self.task, chunks)

    def full_table(self, answer: dict, sheets: Sequence[Sheet]) -> list[tuple] | None:
        """The rows that the answer's digest stands for, with names in place of ids."""
        if "table" not in answer:
            return None
        summary = answer["table"]
        (output,) = (output for output in find_query(self.kind).outputs if output.name == summary["name"])
        (sheet,) = (sheet for sheet in sheets if sheet.table is output.table)
        selected = output.select(Rows(dict(sheet.listing().columns)))
        rows = list(zip(*(column.tolist() for column in selected), strict=True))
        words = b"".join(struct.pack("<Q", cell % 2**64) for row in rows for cell in row)
        assert summary["digest"] == sha256(words).hexdigest()
        assert (summary["rows"], summary["columns"]) == (len(rows), list(output.columns))
        names = {node_id(str(end)): str(end) for update in self.updates for end in update[:2]}
        is_node = [held == "node" for held in output.columns.values()]
        return [
            tuple(
                names.get(cell, str(cell)) if node else cell for cell, node in zip(row, is_node, strict=True)
            )
            for row in rows
        ]
