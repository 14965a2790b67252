from collections.abc import Iterator

from streamverify_kafka.checks.kinds.inverse_frequency import Frequency
from streamverify_kafka.proofs.modes.short.mode import ShortProof
from streamverify_kafka.proofs.modes.short.vectors import Vectors
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.vectors import replay


def prove(graph: Graph, params: Frequency) -> Iterator[Listing]:
    return replay(graph)


def prepare_short(graph: Graph, params: Frequency) -> ShortProof:
    value = params.units(graph.shape.weight_decimals)
    return lambda channel, tags: Vectors(graph, params.vector).prove_count(channel, value)
