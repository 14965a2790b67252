from collections.abc import Iterator

from streamverify_kafka.checks.inverse_frequency import Frequency
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.listing import Listing
from streamverify_kafka.proofs.short.forms import ShortProof
from streamverify_kafka.proofs.short.vectors import Vectors
from streamverify_kafka.proofs.vectors import replay


def prove(graph: Graph, params: Frequency) -> Iterator[Listing]:
    return replay(graph)


def prepare_short(graph: Graph, params: Frequency) -> ShortProof:
    value = params.units(graph.shape.weight_decimals)
    return lambda channel, tags: Vectors(graph, params.vector).prove_count(channel, value)
