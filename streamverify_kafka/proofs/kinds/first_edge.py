from collections.abc import Iterator

from streamverify_kafka.checks.kinds.first_edge import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    yield from graph.replay(REPLAY)
