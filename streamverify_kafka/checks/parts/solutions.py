"""Certifying somebody else's solution: the tie between its rows and an ordinary certificate.

The question holds a digest of the rows, taken by whoever asks. After its certificate the prover lists
them, and the list must have that digest. Balances then equate the list with the certificate's full table,
which the kind's own check has proved right. So no other solution can stand in for the user's.

A row that adds nothing to the full table (an unreachable node, a flow of 0) must still be about something
in the graph. For that a roster lists the certificate's nodes or edges again, with how often each is used.
Text names are held to the stream's in the same way, by their full digests.

A prover that finds the solution wrong objects instead. Nothing checks what it says.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.names import NAMES
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.checks.parts.source import Source
from streamverify_kafka.wire.chunks import MAX_EXCUSE_BYTES
from streamverify_kafka.wire.messages import Solution
from streamverify_kafka.wire.names import FIRST_TEXT_ID, name_words
from streamverify_kafka.wire.rejection import Code, Rejected, require
from streamverify_kafka.wire.sketch import name_fingerprint
from streamverify_kafka.wire.solution import COLUMNS, FIRST, SECOND, Given, Layout, SolutionDigest, text_words
from streamverify_kafka.wire.tables import COUNT, FLAG, NODE, POSITIVE, Range, Rows, Table

OBJECTION = Table("objection", {"length": Range(1, MAX_EXCUSE_BYTES)}, text=True)
# `proved` is the prover's own column: a node's component, or the bits of a pair's weight.
SOLUTION = Table("solution", {**COLUMNS, "proved": NODE})
CLASSES = Table("solution_classes", {**dict.fromkeys(SECOND, NODE), "proved": NODE, "size": POSITIVE})
NODE_ROSTER = Table("solution_nodes", {"first": NODE, "uses": FLAG})
EDGE_ROSTER = Table("solution_edges", {"first": NODE, "second": NODE, "uses": COUNT})
NAME_ROSTER = Table("solution_names", {**NAMES.columns, "uses": COUNT}, text=True)

_SAME = Balance("solution rows", "the solution is not the one that the certificate proves")
_LABELS = Balance("solution labels", "one label of the solution is on two components")
_ROSTER = Balance("solution roster", "the roster is not the graph's")
_USES = Balance("solution uses", "a row of the solution is repeated, or about nothing in the graph")
_NAMES = Balance("solution names", "a name in the solution is not the graph's")


def unordered(first: Column, second: Column) -> list[Column]:
    return [np.minimum(first, second), np.maximum(first, second)]


@dataclass(frozen=True)
class Labels:
    """`output` is (node, component), and the answer's value counts the components.

    Each node has one row, which carries its true component. Labels strictly rise in the table of classes,
    so a label lies in one component. There are only as many labels as components, so each has just one.
    """

    output: Output
    layout: ClassVar[Layout] = Layout.LABELS

    def certified(self, books: Annotation, table: Table, rows: Rows) -> None:
        if table is self.output.table:
            books.add(_SAME, self.output.select(rows))

    def stated(self, books: Annotation, rows: Rows) -> None:
        books.remove(_SAME, [rows.first, rows.proved])
        books.add(_LABELS, [rows[name] for name in (*SECOND, "proved")])

    async def close(self, books: Annotation, answer: Answer) -> None:
        order, count = Increasing(), 0
        async for rows in books.rows(CLASSES, books.facts["nodes"]):
            require(order.continues(*(rows[name] for name in SECOND)), "a label is repeated or out of order")
            books.remove(_LABELS, [rows[name] for name in (*SECOND, "proved")], rows.size)
            count += len(rows)
        require(count == answer["value"], "the solution does not have one label for each component")


@dataclass(frozen=True)
class Distances:
    """`output` is (node, distance) for the reached nodes. No node has two rows, reached or not."""

    output: Output

    @property
    def layout(self) -> Layout:
        return Layout.DISTANCES if "amount" in self.output.columns.values() else Layout.HOPS

    def certified(self, books: Annotation, table: Table, rows: Rows) -> None:
        if table is self.output.table:
            node, distance = self.output.select(rows)
            books.add(_SAME, [node, distance, np.full(len(node), Given.EXACT, np.int64)])
            books.add(_ROSTER, [rows.id])

    def stated(self, books: Annotation, rows: Rows) -> None:
        books.remove(_SAME, [rows.first, rows.value, rows.given], np.sign(rows.given))
        books.remove(_USES, [rows.first])

    async def close(self, books: Annotation, answer: Answer) -> None:
        async for rows in books.rows(NODE_ROSTER, books.facts["nodes"]):
            books.remove(_ROSTER, [rows.first])
            books.add(_USES, [rows.first], rows.uses)


@dataclass(frozen=True)
class Pairs:
    """`output` is (one end, the other end), and perhaps the weight, which a row may then state too."""

    output: Output
    assigns: bool = False  # pairs are (source, target) of a directed graph, so their order counts
    layout: ClassVar[Layout] = Layout.PAIRS

    def _key(self, first: Column, second: Column) -> list[Column]:
        return [first, second] if self.assigns else unordered(first, second)

    def certified(self, books: Annotation, table: Table, rows: Rows) -> None:
        if table is self.output.table:
            first, second, *weight = self.output.select(rows)
            books.add(_SAME, [*self._key(first, second), *weight])

    def stated(self, books: Annotation, rows: Rows) -> None:
        weighted = len(self.output.columns) > 2
        books.remove(_SAME, self._key(rows.first, rows.second) + [rows.proved] * weighted)
        true = (rows.given == Given.EXACT) & (rows.value == rows.proved.view(np.int64))
        require(not weighted or (rows.given == Given.NOTHING) | true, "a pair's weight is not the stated one")

    async def close(self, books: Annotation, answer: Answer) -> None:
        """Every row is in the full table, so there is no roster."""


@dataclass(frozen=True)
class Flows:
    """`output` is (from, to, flow). Flows are a balance's counts, so those of one pair add up exactly."""

    output: Output
    layout: ClassVar[Layout] = Layout.FLOWS

    def _carry(self, books: Annotation, first: Column, second: Column, flow: Ints) -> None:
        if books.shape.directed:
            books.add(_SAME, [first, second], flow)
        else:
            books.add(_SAME, unordered(first, second), np.where(first <= second, flow, -flow))

    def certified(self, books: Annotation, table: Table, rows: Rows) -> None:
        if table is self.output.table:
            first, second, flow = self.output.select(rows)
            self._carry(books, first, second, flow)
            present = Edges(rows.where(rows.count > 0), books.shape)
            books.add(_ROSTER, [present.source.id, present.target.id])

    def stated(self, books: Annotation, rows: Rows) -> None:
        # Only sums are compared, so another row could cancel either of these.
        require(not books.shape.directed or rows.value >= 0, "a row of the solution runs against its edge")
        require(rows.value[rows.first == rows.second] == 0, "a row of the solution has flow on a loop")
        self._carry(books, rows.first, rows.second, -rows.value)
        ends = [rows.first, rows.second]
        books.remove(_USES, ends if books.shape.directed else unordered(*ends))

    async def close(self, books: Annotation, answer: Answer) -> None:
        async for rows in books.rows(EDGE_ROSTER, books.facts["edges"]):
            books.remove(_ROSTER, [rows.first, rows.second])
            books.add(_USES, [rows.first, rows.second], rows.uses)


Form = Labels | Distances | Pairs | Flows


class Tie(Source):
    """`open` comes before the kind's check, and `close` after it."""

    def __init__(self, annotation: Annotation, form: Form, solution: Solution) -> None:
        self._annotation, self._form, self._solution = annotation, form, solution
        # Balances of its own, because a check may settle the annotation's halfway.
        self._books = Annotation(annotation.secret, annotation.shape, annotation.sketch, annotation.ledger)

    async def open(self) -> None:
        async for rows in self._books.rows(OBJECTION, 1):
            said = rows.text.decode(errors="replace")
            raise Rejected(Code.PROVER_DECLINED, f"the solution is wrong, says the prover: {said!r}")
        self._annotation.source = self

    def see(self, table: Table, rows: Rows) -> None:
        self._form.certified(self._books, table, rows)

    async def close(self, answer: Answer) -> None:
        books, form, published = self._books, self._form, self._annotation.output
        books.facts = self._annotation.facts
        solved = answer["value"] is not None and published is not None and published.declared is form.output
        require(solved, "the query has no solution on this graph")
        digest = SolutionDigest(form.layout, books.shape.weight_decimals)
        async for rows in books.rows(SOLUTION, self._solution.rows):
            digest.add(rows.columns)
            form.stated(books, rows)
            for name in (FIRST, SECOND) if isinstance(form, Pairs | Flows) else (FIRST,):
                books.remove(_NAMES, [rows[word][rows[name[0]] >= FIRST_TEXT_ID] for word in name])
        require(
            (digest.hex(), digest.rows) == (self._solution.digest, self._solution.rows),
            "the proof is about other rows than the solution's",
            code=Code.FINGERPRINT_MISMATCH,
        )
        await form.close(books, answer)
        await self._check_names()
        books.settle()

    async def _check_names(self) -> None:
        books, fingerprint = self._books, 0

        def check(rows: Rows) -> int:
            words = name_words(rows.texts())
            books.add(_NAMES, list(text_words(words).T), rows.uses)
            return name_fingerprint(books.secret, words, rows.mentions)

        async for rows in books.rows(NAME_ROSTER, 2 * books.sketch.updates):
            fingerprint += check(rows)
        # Mentions are positive, so no name that the stream lacks can cancel out.
        require(
            fingerprint % PRIME == books.sketch.names,
            "the roster of names is not the stream's",
            code=Code.FINGERPRINT_MISMATCH,
        )
