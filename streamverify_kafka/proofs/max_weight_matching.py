from collections.abc import Iterator

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.max_weight_matching import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.blossoms import Duals, heaviest, mark_blossoms
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.listing import Listing


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    return certify(graph, *solve(graph))


def solve(graph: Graph) -> tuple[Ints, Duals]:
    """The edges of a heaviest matching, and the duals that bound it."""
    return heaviest(graph)


def certify(graph: Graph, matched: Column, duals: Duals) -> Iterator[Listing]:
    """The duals from `solve` prove every heaviest matching. Any other edges get a proof that is rejected."""
    marks, blossoms = mark_blossoms(graph, matched, duals)
    yield from graph.replay(REPLAY, *marks)
    yield blossoms
