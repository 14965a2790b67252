from collections.abc import Generator, Iterator, Sequence

import numpy as np

from streamverify_kafka.algebra.field import Elements, multiply, times, total
from streamverify_kafka.checks.kinds.triangles import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.modes.short.exchange import Claim, Stream, finish
from streamverify_kafka.proofs.modes.short.mode import ShortProof, allows_short_proof, stream_of
from streamverify_kafka.proofs.modes.short.simple import claim_at, prove_simple
from streamverify_kafka.proofs.modes.short.sumcheck import InnerProduct, eq_table, play, reply
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph, first_of_parallel
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.solvers.sumcheck import bin_sums, scaled, wedge_matrix
from streamverify_kafka.wire.points import Bits, node_bits


def _simple(graph: Graph) -> Stream:
    low, high = graph.low.astype(np.int64), graph.high.astype(np.int64)
    kept = first_of_parallel(low, high) & (low != high)
    return Stream(low[kept], high[kept], np.zeros(int(kept.sum()), np.uint64), Bits(), node_bits(graph.nodes))


def prove(graph: Graph, params: Params, channel: Channel) -> Iterator[Listing]:
    yield from graph.replay(REPLAY, number=np.arange(graph.nodes))
    yield from _count(channel, _simple(graph), [])


def prepare_short(graph: Graph, params: Params) -> ShortProof | None:
    if not allows_short_proof(graph) or len(_simple(graph).low) < graph.edges:
        return None
    return lambda channel, tags: _short(channel, stream_of(graph, tags))


def _short(channel: Channel, stream: Stream) -> Iterator[Listing]:
    claims = yield from prove_simple(channel, stream)
    yield from _count(channel, stream, claims)


class _Wedges:
    """Binding x first keeps the table sparse: a round costs no more than the graph has wedges."""

    def __init__(self, stream: Stream) -> None:
        self._x, self._y = stream.low, stream.high
        self._first = np.searchsorted(stream.low, np.arange((1 << stream.node_bits) + 1))
        self.values = np.ones(len(stream.low), np.uint64)

    def matrix(self, size: int) -> Elements:
        return wedge_matrix(self._x, self._y, self.values, self._first, size)

    def bind(self, coordinates: Sequence[int]) -> None:
        size = len(coordinates)
        self.values = scaled(self.values, eq_table(coordinates), self._x & (1 << size) - 1)
        self._x = self._x >> size


def _count(channel: Channel, stream: Stream, claims: list[Claim]) -> Generator[Listing, None, None]:
    bits, wedges = stream.node_bits, _Wedges(stream)
    yield reply([total(wedges.matrix(0).reshape(-1))])
    x = yield from play(channel, bits, [wedges])

    from_x = bin_sums(wedges.values, stream.high, 1 << bits)  # A(x, .)
    by_y = InnerProduct.dense(from_x, bin_sums(from_x[stream.high], stream.low, 1 << bits))
    y = yield from play(channel, bits, [by_y])

    xy, from_y = by_y.values()[0], bin_sums(eq_table(y)[stream.low], stream.high, 1 << bits)
    by_z = InnerProduct.dense(times(from_x, xy), from_y)
    z = yield from play(channel, bits, [by_z])

    yield reply([xy, total(multiply(from_x, eq_table(z))), by_z.values()[1]])
    claims += [claim_at(stream, x, y), claim_at(stream, x, z), claim_at(stream, y, z)]
    yield from finish(channel, stream, np.zeros(len(stream.low), np.bool_), claims)
