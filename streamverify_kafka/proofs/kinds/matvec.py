from collections.abc import Iterator

from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.modes.tradeoff.products import shifted_terms
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.linear.matrix import Matrix
from streamverify_kafka.proofs.parts.listing import Listing


def prove(graph: Graph, params: Params, tradeoff: bool = False) -> Iterator[Listing]:
    matrix = Matrix(graph, shifted_terms if tradeoff else None)
    return matrix.tables(matrix.columns.x.astype(object), None, 100**graph.shape.weight_decimals)


def prove_tradeoff(graph: Graph, params: Params) -> Iterator[Listing]:
    return prove(graph, params, tradeoff=True)
