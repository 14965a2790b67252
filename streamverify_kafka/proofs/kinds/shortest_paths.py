from collections.abc import Iterator

from streamverify_kafka.checks.parts.distances import HAS_NEGATIVE_CYCLE
from streamverify_kafka.checks.query import FromSource
from streamverify_kafka.proofs.parts.distances import NegativeCycle, list_negative_cycle, list_tree, solve
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row


def prove(graph: Graph, params: FromSource) -> Iterator[Listing]:
    found = solve(graph, graph.find(params.source))
    yield one_row(HAS_NEGATIVE_CYCLE, case=isinstance(found, NegativeCycle))
    yield from (
        list_negative_cycle(graph, found) if isinstance(found, NegativeCycle) else list_tree(graph, found)
    )
