from collections.abc import Iterator

from streamverify_kafka.checks.kinds.disjoint import WEIGHTED_PRODUCT
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.modes.short.mode import ShortProof
from streamverify_kafka.proofs.modes.short.vectors import Vectors
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.vectors import replay
from streamverify_kafka.wire.points import Bits


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    return replay(graph)


def prepare_short(graph: Graph, params: Params) -> ShortProof:
    def short_proof(channel: Channel, tags: Bits) -> Iterator[Listing]:
        weights = yield from channel.receive()
        yield from Vectors(graph).prove_sum(channel, WEIGHTED_PRODUCT, weights)

    return short_proof
