"""A question about a stream, and its proofs as plain rows that a test can edit.

An interactive proof is played live by `Problem.play`. The verifier's coins then follow from the problem's
seed, so the record of an honest game can also be edited and judged again, like any other proof.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from random import Random
from unittest.mock import patch

import numpy as np

from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.ingest.records import collect_updates
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.listing import PAUSE, Declined, Listing
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.chunks import MAX_ROWS
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.tables import Rows, Table
from streamverify_kafka.wire.updates import Shape, Updates
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.matrices import MatrixTruth, matrix_columns
from tests.checks.truth import Truth, Update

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
            name: np.array([row[name] for row in self.rows], object)
            if held.wide
            else np.array([row[name] % 2**64 for row in self.rows], np.uint64).view(held.dtype)
            for name, held in self.table.columns.items()
        }
        return Listing(self.table, columns, [row["text"] for row in self.rows if "text" in row])


def encode(sheets: Iterable[Sheet], chunk_rows: int = MAX_ROWS) -> list[bytes]:
    return list(encode_attempt((sheet.listing() for sheet in sheets), bytes(16), bytes(8), chunk_rows))


def as_columns(updates: Iterable[tuple]) -> Updates:
    return collect_updates(Update(*update) for update in updates)


@dataclass
class Game:
    """One live exchange. A fair liar looks only at the problem, the channel and what has been sent."""

    problem: "Problem"
    verifier: DirectVerifier
    channel: Channel
    sheets: list[Sheet] = field(default_factory=list)  # sent so far
    heard: list[list[int]] = field(default_factory=list)  # every challenge so far
    verdict: Verdict | None = None

    def honest(self, updates: Sequence[tuple] | None = None) -> Iterator[Listing]:
        """The real prover, at work on the problem's stream or on another."""
        problem = self.problem
        window = WindowGraph.of(problem.shape, [as_columns(problem.updates if updates is None else updates)])
        return window.listings(problem.kind, problem.params, problem.proof, channel=self.channel)


Prover = Callable[[Game], Iterable[Listing | Sheet]]


def editing(hook: Callable[[Sheet, Game], object], prover: Prover = Game.honest) -> Prover:
    """A liar whose hook may change each sheet in place, just before it is sent."""

    def liar(game: Game) -> Iterator[Listing | Sheet]:
        for part in prover(game):
            if part is not PAUSE:
                part = part if isinstance(part, Sheet) else Sheet.of(part)
                hook(part, game)
            yield part

    return liar


@dataclass
class Problem:
    kind: str
    updates: Sequence[tuple]  # (source, target, weight = 1, delta = 1), or as in `matrices`
    params: dict = field(default_factory=dict)
    shape: Shape = field(default_factory=Shape)
    claim: str | None = None
    proof: str = "replay"
    seed: int = 0  # of the verifier's secrets

    @cached_property
    def truth(self) -> Truth | MatrixTruth:
        return (MatrixTruth if self.shape.matrix else Truth)(self.updates, self.shape)

    @property
    def columns(self) -> Updates:
        return (matrix_columns if self.shape.matrix else as_columns)(self.updates)

    @cached_property
    def task(self) -> Task:
        question = Question(kind=self.kind, params=self.params, claim=self.claim, proof=self.proof)
        return Task.of(question, self.shape)

    @property
    def live(self) -> bool:
        return self.task.query.needs_live_prover(self.proof)

    @contextmanager
    def _seeded_verifier(self) -> Iterator[DirectVerifier]:
        with patch("secrets.token_bytes", Random(self.seed).randbytes):
            verifier = DirectVerifier(self.shape, self.proof)
            verifier.add(as_columns(self.updates))
            yield verifier

    def play(self, prover: Prover = Game.honest, chunk_rows: int = MAX_ROWS) -> Game:
        """Each table is made only once the verifier has answered the one before."""
        with self._seeded_verifier() as verifier:
            unchanged = merge(self.shape, []).edge_list(self.shape)
            channel = Channel(changes=unchanged, round_variables=self.task.tuning.round_variables)
            game = Game(self, verifier, channel)

            def listings() -> Iterator[Listing]:
                for part in prover(game):
                    if part is not PAUSE:
                        game.sheets.append(part if isinstance(part, Sheet) else Sheet.of(part))
                    yield part.listing() if isinstance(part, Sheet) else part
                    game.heard += verifier.challenges
                    channel.challenges += verifier.challenges
                    verifier.challenges.clear()

            chunks = encode_attempt(listings(), bytes(16), bytes(8), chunk_rows)
            game.verdict = verifier.judge("graph", self.task, chunks)
        return game

    @cached_property
    def verifier(self) -> DirectVerifier:
        with patch("secrets.token_bytes", Random(self.seed).randbytes):
            verifier = DirectVerifier(self.shape)
        verifier.add(self.columns)
        return verifier

    def listings(self) -> Iterable[Listing]:
        if not self.live:
            return WindowGraph.of(self.shape, [self.columns]).listings(
                self.kind, self.task.question.params, self.proof
            )
        return self._played_listings()

    def _played_listings(self) -> Iterator[Listing]:
        game = self.play()
        yield from (sheet.listing() for sheet in game.sheets)
        if game.verdict.reason and game.verdict.reason.code == Code.PROVER_DECLINED:
            raise Declined(game.verdict.reason.detail)

    def sheets(self) -> list[Sheet]:
        """The honest prover's tables."""
        return [Sheet.of(listing) for listing in self.listings()]

    def chunks(self, chunk_rows: int = MAX_ROWS) -> list[bytes]:
        return list(encode_attempt(self.listings(), bytes(16), bytes(8), chunk_rows))

    def judge(self, chunks: Iterable[bytes]) -> Verdict:
        if not self.live:
            return self.verifier.judge("graph", self.task, chunks)
        with self._seeded_verifier() as verifier:
            return verifier.judge("graph", self.task, chunks)

    def full_table(self, answer: dict, sheets: Sequence[Sheet]) -> list[tuple] | None:
        """The rows that the answer's digest stands for, with names in place of ids."""
        if "table" not in answer:
            return None
        summary = answer["table"]
        (output,) = (output for output in find_query(self.kind).outputs if output.name == summary["name"])
        (sheet,) = (sheet for sheet in sheets if sheet.table is output.table)
        selected = output.select(Rows(dict(sheet.listing().columns)))
        rows = list(zip(*(column.tolist() for column in selected), strict=True))
        words = b"".join(
            sha256(str(cell).encode()).digest() if held == "number" else struct.pack("<Q", cell % 2**64)
            for row in rows
            for cell, held in zip(row, output.columns.values(), strict=True)
        )
        assert summary["digest"] == sha256(words).hexdigest()
        assert (summary["rows"], summary["columns"]) == (len(rows), list(output.columns))
        names = {
            node_id(str(end)): str(end) for update in self.updates for end in update[: 2 + self.shape.matrix]
        }
        is_node = [held == "node" for held in output.columns.values()]
        return [
            tuple(
                names.get(cell, str(cell)) if node else cell for cell, node in zip(row, is_node, strict=True)
            )
            for row in rows
        ]
