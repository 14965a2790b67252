"""Turning a query's replay prover into a short one: the same certificate, with few of its edges."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column, Mask
from streamverify_kafka.checks.replay import Replay
from streamverify_kafka.checks.short.forbidden import conditions_of
from streamverify_kafka.proofs.channel import Channel
from streamverify_kafka.proofs.graph import Graph, Marks
from streamverify_kafka.proofs.listing import Gather, Listing
from streamverify_kafka.proofs.short.exchange import Claim, Stream, finish
from streamverify_kafka.proofs.short.unlisted import Labelled, prove_unlisted
from streamverify_kafka.proofs.size import Estimate
from streamverify_kafka.wire.points import LIMIT, Bits, node_bits, tags_of
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.tables import Rows

# A short proof that is ready to go, once the verifier has said which bits of its tags vary.
ShortProof: TypeAlias = Callable[[Channel, Bits], Iterator[Listing]]

_ALWAYS = ("reversed", "weight", "count")


def allows_short_proof(graph: Graph) -> bool:
    """Whether the verifier's table has a 1 for each edge, and nothing else."""
    plain = graph.shape.nodes is not None and not graph.shape.additive
    return plain and bool((graph.listed.count == 1).all() and (np.abs(graph.weight) < LIMIT).all())


def stream_of(graph: Graph, tags: Bits) -> Stream:
    low, high = graph.low.astype(np.int64), graph.high.astype(np.int64)
    return Stream(low, high, tags_of(graph.weight, graph.reversed), tags, node_bits(graph.nodes))


@dataclass
class _Selection:
    listed: Mask
    conditions: list[Labelled]


class _Selecting(Graph):
    """Lists only the marked and the forbidden edges, and one at each node that would have none."""

    def __init__(self, graph: Graph, marks: Sequence[str] | None) -> None:
        vars(self).update(vars(graph))
        self._marks = marks
        self.selection: _Selection

    def replay(
        self, replay: Replay, *marks: Marks, edges: Mapping[str, Column] | None = None, **nodes: Column
    ) -> Iterator[Listing]:
        if replay.forbidden is None:
            raise Rejected(Code.MALFORMED, "this certificate has no short form")
        node_listing, edge_listing = super().replay(replay, *marks, edges=edges, **nodes)
        labels = Rows(
            {name: node_listing.columns[name][:].astype(held.dtype) for name, held in replay.labels.items()}
        )
        conditions = [
            Labelled(each, each.low.of(labels), each.high.of(labels))
            for each in conditions_of(replay.forbidden, self.shape.directed)
        ]
        listed = np.zeros(self.edges, np.bool_)
        for each in conditions:
            listed |= each.condition.met(self.weight, each.low[self.low], each.high[self.high], self.reversed)
        own = [
            name
            for name in edge_listing.columns
            if name not in _ALWAYS and not name.startswith(("low_", "high_"))
        ]
        for name in own if self._marks is None else self._marks:
            listed |= edge_listing.columns[name][:] != 0
        some_edge = np.full(self.nodes, -1)
        some_edge[self.low] = some_edge[self.high] = np.arange(self.edges)
        listed[some_edge[(self._degree_in(listed) == 0) & (some_edge >= 0)]] = True

        self.selection, rows = _Selection(listed, conditions), np.flatnonzero(listed)
        yield Listing(replay.node_table, {**node_listing.columns, "degree": self._degree_in(listed)})
        yield Listing(
            replay.edge_table, {name: _at(column, rows) for name, column in edge_listing.columns.items()}
        )

    def _degree_in(self, listed: Mask) -> Column:
        return np.bincount(np.concatenate([self.low[listed], self.high[listed]]), minlength=self.nodes)


def _at(column: Any, rows: Column) -> Column:
    chosen: Column = column.values[column.index[rows]] if isinstance(column, Gather) else column[:][rows]
    return chosen


def on_listed_edges(
    graph: Graph,
    prove: Callable[[Graph], Iterable[Listing | Estimate]],
    marks: Sequence[str] | None = None,
    rounds: Callable[[Channel, Stream], Generator[Listing, None, list[Claim]]] | None = None,
) -> ShortProof | None:
    """`marks` names the edge columns in which a value other than 0 gets an edge listed; by default, all.

    `rounds` plays any sum-check that the check itself runs after its tables.
    """
    if not allows_short_proof(graph):
        return None
    selecting = _Selecting(graph, marks)
    try:
        listings = [part for part in prove(selecting) if isinstance(part, Listing)]
    except Rejected:  # a label is too large, or the certificate has no short form
        return None

    def short_proof(channel: Channel, tags: Bits) -> Iterator[Listing]:
        yield from listings
        stream, selection = stream_of(graph, tags), selecting.selection
        claims = (yield from rounds(channel, stream)) if rounds else []
        claims += yield from prove_unlisted(channel, stream, selection.conditions)
        yield from finish(channel, stream, selection.listed, claims)

    return short_proof
