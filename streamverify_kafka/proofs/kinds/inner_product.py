from collections.abc import Iterator
from operator import mul

from streamverify_kafka.checks.kinds.inner_product import PRODUCT
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.modes.short.mode import ShortProof
from streamverify_kafka.proofs.modes.short.vectors import Vectors
from streamverify_kafka.proofs.modes.tradeoff.agreement import agreement
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.vectors import replay


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    return replay(graph)


def prove_tradeoff(graph: Graph, params: Params) -> Iterator[Listing]:
    return agreement(graph, mul, 2)


def prepare_short(graph: Graph, params: Params) -> ShortProof:
    return lambda channel, tags: Vectors(graph).prove_sum(channel, PRODUCT)
