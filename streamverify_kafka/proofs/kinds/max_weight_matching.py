from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.kinds.max_weight_matching import REPLAY, SHARED, sharing
from streamverify_kafka.checks.parts.blossoms import NO_BLOSSOM, Blossom
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.modes.short.mode import ShortProof, on_listed_edges
from streamverify_kafka.proofs.parts.blossoms import Duals, mark_blossoms
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.solvers.edmonds_weighted import heaviest_matching


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    return certify(graph, *solve(graph))


def solve(graph: Graph) -> tuple[Ints, Duals]:
    """A heaviest matching's edges and duals. No dual passes a tight edge's weight, so all are in range."""
    useful = np.flatnonzero((graph.low != graph.high) & (graph.weight > 0))
    low, high, weight = graph.low[useful], graph.high[useful], graph.weight[useful]
    matched, parent, dual = heaviest_matching(graph.nodes, low, high, weight)
    return useful[matched], Duals(parent, dual.astype(np.int64))


def certify(graph: Graph, matched: Column, duals: Duals) -> Iterator[Listing]:
    """The duals from `solve` prove every heaviest matching. Any other edges get a proof that is rejected."""
    marks, blossoms = mark_blossoms(graph, matched, duals)
    yield from graph.replay(REPLAY, *marks)
    yield blossoms


def prepare_short(graph: Graph, params: Params) -> ShortProof | None:
    return on_listed_edges(graph, _with_shared_blossom, marks=["matched"])


def _with_shared_blossom(graph: Graph) -> Iterator[Listing]:
    marks, blossoms = mark_blossoms(graph, *solve(graph))
    start, size, dual = (blossoms.columns[field][:].astype(np.int64) for field in Blossom._fields)
    shared = NO_BLOSSOM
    if len(blossoms):
        # A guess at which spares the most edges. Any choice is accepted.
        best = np.argmax(dual * size.astype(float) ** 2)
        shared = Blossom(int(start[best]), int(size[best]), int(dual[best]))
    nodes, edges = graph.replay(sharing(shared), *marks)
    # A blossom's row counts the edges that name it, and now only the listed ones do.
    named_start, named_size = (
        edges.columns[name][:].astype(np.int64) for name in ("blossom_start", "blossom_size")
    )
    named, own = np.sort(named_start << 32 | named_size), start << 32 | size
    naming = np.searchsorted(named, own, "right") - np.searchsorted(named, own, "left")
    yield one_row(SHARED, **shared._asdict())
    yield from (nodes, edges, Listing(blossoms.table, {**blossoms.columns, "edges": naming}))
