"""The prover's side of `checks.modes.short.simple`."""

from collections.abc import Generator, Sequence

import numpy as np

from streamverify_kafka.proofs.modes.short.exchange import Claim, Stream
from streamverify_kafka.proofs.modes.short.sumcheck import InnerProduct, eq_table, play, reply
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.listing import Listing


def prove_simple(channel: Channel, stream: Stream) -> Generator[Listing, None, list[Claim]]:
    claims = []
    if stream.tags.varying:
        ones = np.ones(len(stream.low), np.uint64)
        square = InnerProduct(stream.low, stream.high, ones, ones)
        high = yield from play(channel, stream.node_bits, [square])
        square.next_part(stream.node_bits)
        low = yield from play(channel, stream.node_bits, [square])
        yield reply(square.values()[:1])
        claims.append(claim_at(stream, low, high))
    return claims


def claim_at(stream: Stream, low: Sequence[int], high: Sequence[int]) -> Claim:
    return Claim([(1, 1)] * len(stream.tags.varying), eq_table(low), eq_table(high))
