from collections.abc import Iterator

from streamverify_kafka.checks.kinds.frequency_moment import Moment, power
from streamverify_kafka.proofs.modes.short.mode import ShortProof
from streamverify_kafka.proofs.modes.short.vectors import Vectors
from streamverify_kafka.proofs.modes.tradeoff.agreement import agreement
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.vectors import replay


def prove(graph: Graph, params: Moment) -> Iterator[Listing]:
    return replay(graph)


def prove_tradeoff(graph: Graph, params: Moment) -> Iterator[Listing] | None:
    return agreement(graph, params.of, params.k) if params.k else None


def prepare_short(graph: Graph, params: Moment) -> ShortProof:
    if params.k == 0:
        return lambda channel, tags: Vectors(graph, params.vector).prove_count(channel, 0)
    return lambda channel, tags: Vectors(graph, params.vector).prove_sum(channel, power(params.k))
