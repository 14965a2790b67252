from collections.abc import Iterator

from streamverify_kafka.checks.query import FromSource
from streamverify_kafka.proofs.parts.distances import count_hops, list_tree
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing


def prove(graph: Graph, params: FromSource) -> Iterator[Listing]:
    return list_tree(graph, count_hops(graph, graph.find(params.source)))
