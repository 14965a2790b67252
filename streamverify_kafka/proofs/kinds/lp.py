from collections.abc import Iterator

from streamverify_kafka.checks.query import Precision
from streamverify_kafka.proofs.modes.tradeoff.products import shifted_terms
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.linear.matrix import Matrix
from streamverify_kafka.proofs.parts.linear.program import certify
from streamverify_kafka.proofs.parts.listing import Listing


def prove(graph: Graph, params: Precision) -> Iterator[Listing]:
    return certify(Matrix(graph), params, linear=True)


def prove_tradeoff(graph: Graph, params: Precision) -> Iterator[Listing]:
    return certify(Matrix(graph, shifted_terms), params, linear=True)
