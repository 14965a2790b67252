from collections.abc import Iterator

from streamverify_kafka.checks.first_edge import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.listing import Listing


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    yield from graph.replay(REPLAY)
