"""A short proof: the kind's `prepare_short`, or else its replay's certificate with few of its edges."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Mask
from streamverify_kafka.checks.modes.short.mode import CHANGES, OPENING
from streamverify_kafka.checks.parts.forbidden import conditions_of
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.proofs.modes.excerpt import Selecting
from streamverify_kafka.proofs.modes.short.exchange import Claim, Stream, finish
from streamverify_kafka.proofs.modes.short.unlisted import Labelled, prove_unlisted
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.prover import Prover
from streamverify_kafka.proofs.parts.size import Estimate
from streamverify_kafka.wire.points import LIMIT, Bits, node_bits, tags_of
from streamverify_kafka.wire.rejection import Code, Rejected

# A short proof that is ready to go, once the verifier has said which bits of its tags vary.
ShortProof: TypeAlias = Callable[[Channel, Bits], Iterator[Listing]]


def attempt(prover: Prover, graph: Graph, params: Any, channel: Channel) -> Generator[Listing, None, bool]:
    changes = channel.changes
    proof = None if changes is None else _prepare(prover, graph, params)
    yield one_row(OPENING, short=proof is not None)
    if changes is None or proof is None or not (yield from channel.receive())[0]:
        return False
    source = np.where(changes.reversed, changes.high, changes.low)
    target = np.where(changes.reversed, changes.low, changes.high)
    yield Listing(
        CHANGES, {"source": source, "target": target, "weight": changes.weight, "count": changes.count}
    )
    usable, ones, zeros = yield from channel.receive()
    if usable:
        yield from proof(channel, Bits(ones, zeros))
    return bool(usable)


def _prepare(prover: Prover, graph: Graph, params: Any) -> ShortProof | None:
    own: Callable[[Graph, Any], ShortProof | None] | None = getattr(prover.module, "prepare_short", None)
    return own(graph, params) if own else on_listed_edges(graph, lambda few: prover.prove(few, params))


def allows_short_proof(graph: Graph) -> bool:
    """Whether the verifier's table has a 1 for each edge, and nothing else."""
    plain = graph.shape.nodes is not None and not graph.shape.additive
    return plain and bool((graph.listed.count == 1).all() and (np.abs(graph.weight) < LIMIT).all())


def stream_of(graph: Graph, tags: Bits) -> Stream:
    low, high = graph.low.astype(np.int64), graph.high.astype(np.int64)
    return Stream(low, high, tags_of(graph.weight, graph.reversed), tags, node_bits(graph.nodes))


class _Selecting(Selecting):
    """Lists the forbidden edges too, and one at each node that would have none."""

    conditions: list[Labelled]

    def select(self, replay: Replay, marked: Mask) -> Mask:
        if replay.forbidden is None:
            raise Rejected(Code.MALFORMED, "this certificate has no short form")
        self.conditions = [
            Labelled(each, each.low.of(self.labels), each.high.of(self.labels))
            for each in conditions_of(replay.forbidden, self.shape.directed)
        ]
        listed = marked
        for each in self.conditions:
            listed |= each.condition.met(self.weight, each.low[self.low], each.high[self.high], self.reversed)
        some_edge = np.full(self.nodes, -1)
        some_edge[self.low] = some_edge[self.high] = np.arange(self.edges)
        listed[some_edge[(self.degree_in(listed) == 0) & (some_edge >= 0)]] = True
        return listed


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
        stream = stream_of(graph, tags)
        claims = (yield from rounds(channel, stream)) if rounds else []
        claims += yield from prove_unlisted(channel, stream, selecting.conditions)
        yield from finish(channel, stream, selecting.selected, claims)

    return short_proof
