from collections.abc import Iterator

from streamverify_kafka.checks.query import FromSource
from streamverify_kafka.proofs.distances import count_hops, list_tree
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.listing import Listing


def prove(graph: Graph, params: FromSource) -> Iterator[Listing]:
    return list_tree(graph, count_hops(graph, graph.find(params.source)))
