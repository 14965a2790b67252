"""A solution's rows beside the graph, and the words for what is wrong with them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, Mask
from streamverify_kafka.checks.parts.answers import Output, in_user_units
from streamverify_kafka.checks.parts.solutions import NAME_ROSTER, SOLUTION, unordered
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.wire.names import FIRST_TEXT_ID, node_id
from streamverify_kafka.wire.solution import COLUMNS, Part
from streamverify_kafka.wire.tables import Rows


class Wrong(Exception):
    """The solution is wrong, and the message says where."""


def first_of(holds: Mask) -> int | None:
    return int(holds.argmax()) if holds.any() else None


def quoted(name: str) -> str:
    return f'"{name[:100]}{"..." * (len(name) > 100)}"'


def tables_of(parts: Iterable[Any]) -> list[Listing]:
    """A prover's tables, without its estimates of their size."""
    return [part for part in parts if isinstance(part, Listing)]


def full_table(output: Output, listings: Sequence[Listing]) -> Sequence[Column] | None:
    """What the certificate publishes, or None if it is of another case."""
    for listing in listings:
        if listing.table is output.table:
            held = output.table.columns
            columns = {name: listing.columns[name][:].astype(held[name].dtype, copy=False) for name in held}
            return output.select(Rows(columns))
    return None


class Stated:
    def __init__(self, graph: Graph, names: Listing, parts: Sequence[Part]) -> None:
        self.graph = graph
        each = [part.columns() for part in parts or [Part()]]
        self.rows = Rows({name: np.concatenate([columns[name] for columns in each]) for name in COLUMNS})
        self.written = {
            "first": [name for part in parts for name in part.first],
            "second": [name for part in parts for name in part.second],
        }
        self._names = names
        self._texts = {node_id(name): name for name in map(bytes.decode, names.texts)}
        self._used: list[Ids] = []

    def places(self, column: str) -> Ints:
        """The graph's number for each node in this column. Call it once for each column of nodes."""
        ids, written, graph = self.rows[column], self.written[column], self.graph
        places = np.searchsorted(graph.ids, ids)
        known = places < graph.nodes
        known[known] = graph.ids[places[known]] == ids[known]
        texts = np.flatnonzero(ids >= FIRST_TEXT_ID)
        listed = map(self._texts.get, ids[texts].tolist())
        known[texts] &= np.array([name == written[at] for name, at in zip(listed, texts, strict=True)], bool)
        if (row := first_of(~known)) is not None:
            raise Wrong(f"row {row + 1} has {quoted(written[row])}, which is not a node of the graph")
        self._used.append(ids[texts])
        return places

    def row_of_each_node(self) -> Ints:
        """For a form with a row for each node; -1 where there is none."""
        places = self.places("first")
        if (node := first_of(np.bincount(places, minlength=self.graph.nodes) > 1)) is not None:
            one, other = np.flatnonzero(places == node)[:2] + 1
            raise Wrong(f"node {self.name(node)} is repeated, in rows {one} and {other}")
        row = np.full(self.graph.nodes, -1, np.int64)
        row[places] = np.arange(len(places))
        return row

    def name(self, place: int) -> str:
        node = int(self.graph.ids[place])
        return quoted(self._texts.get(node, str(node)))

    def edge(self, source: int, target: int) -> str:
        return f"{self.name(source)} {'->' if self.graph.shape.directed else '--'} {self.name(target)}"

    def amount(self, units: int) -> str:
        value = in_user_units(int(units), self.graph.shape.weight_decimals)
        return str(value) if isinstance(value, int) else f"{value:f}"

    def listing(self, proved: Column | None = None) -> Listing:
        proved = np.zeros(len(self.rows), np.uint64) if proved is None else proved
        return Listing(SOLUTION, {**self.rows.columns, "proved": proved})

    def name_roster(self) -> Listing:
        ids = np.fromiter(self._texts, np.uint64, len(self._texts))
        uses = np.bincount(np.searchsorted(ids, np.concatenate(self._used)), minlength=len(ids))
        return Listing(NAME_ROSTER, {**self._names.columns, "uses": uses}, self._names.texts)

    def edges(self, preference: Column, *, ordered: bool) -> tuple[Column, Column, Ints]:
        """For a form with two nodes in a row: their numbers, and the most preferred edge between them."""
        graph, first, second = self.graph, self.places("first"), self.places("second")

        def pair(one: Column, other: Column) -> Ints:
            one, other = (one, other) if ordered else unordered(one, other)
            return one.astype(np.int64) * graph.nodes + other

        pairs, wanted = pair(graph.source, graph.target), pair(first, second)
        order = np.lexsort((-preference, pairs))
        found = np.searchsorted(pairs[order], wanted)
        if (row := first_of(np.append(pairs[order], -1)[found] != wanted)) is not None:
            raise Wrong(f"row {row + 1} has {self.edge(first[row], second[row])}, which is not an edge")
        return first, second, order[found]
