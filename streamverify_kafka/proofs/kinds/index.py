from collections.abc import Iterator

from streamverify_kafka.checks.kinds.index import WEIGHTED_ENTRY, Position
from streamverify_kafka.proofs.modes.short.mode import ShortProof
from streamverify_kafka.proofs.modes.short.vectors import Vectors
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.vectors import replay


def prove(graph: Graph, params: Position) -> Iterator[Listing]:
    graph.find(params.index)  # declines if another name has its id
    return replay(graph)


def prepare_short(graph: Graph, params: Position) -> ShortProof:
    vectors = Vectors(graph, params.vector)
    return lambda channel, tags: vectors.prove_sum(channel, WEIGHTED_ENTRY, params.bits(vectors.bits))
