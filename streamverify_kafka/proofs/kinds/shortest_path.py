from collections.abc import Iterator

from streamverify_kafka.checks.kinds.shortest_path import PATH, REPLAY
from streamverify_kafka.checks.parts.distances import HAS_NEGATIVE_CYCLE
from streamverify_kafka.checks.query import SourceToTarget
from streamverify_kafka.proofs.modes.tradeoff.unlisted import against_lanes
from streamverify_kafka.proofs.parts.distances import NegativeCycle, list_negative_cycle, solve
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.traversal import mark_walk, path_to


def prove(graph: Graph, params: SourceToTarget) -> Iterator[Listing]:
    target = graph.find(params.target)
    found = solve(graph, graph.find(params.source))
    yield one_row(HAS_NEGATIVE_CYCLE, case=isinstance(found, NegativeCycle))
    if isinstance(found, NegativeCycle):
        yield from list_negative_cycle(graph, found)
        return
    nodes = path_to(found.parent, target) if target is not None and found.reached[target] else []
    marks, path = mark_walk(PATH, graph, nodes)
    yield from graph.replay(REPLAY, marks, reached=found.reached, distance=found.distance)
    if nodes:
        yield path


def prove_tradeoff(graph: Graph, params: SourceToTarget) -> Iterator[Listing] | None:
    return against_lanes(graph, lambda selecting: prove(selecting, params))
