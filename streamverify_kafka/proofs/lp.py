from collections.abc import Iterator

from streamverify_kafka.checks.linear.program import Precision
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.linear.certificate import certify
from streamverify_kafka.proofs.linear.matrix import Matrix
from streamverify_kafka.proofs.listing import Listing


def prove(graph: Graph, params: Precision) -> Iterator[Listing]:
    return certify(Matrix(graph), params, linear=True)


def prove_tradeoff(graph: Graph, params: Precision) -> Iterator[Listing]:
    return certify(Matrix(graph, tradeoff=True), params, linear=True)
