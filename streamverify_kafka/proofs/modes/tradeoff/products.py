"""The polynomials that prove a matrix's products; see `checks.modes.tradeoff.products`."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Wide
from streamverify_kafka.checks.modes.tradeoff.products import SHIFTED
from streamverify_kafka.checks.parts.linear.graph import REPLAY
from streamverify_kafka.proofs.modes.excerpt import Selecting
from streamverify_kafka.proofs.modes.tradeoff.polynomials import Terms, multiply_lanes
from streamverify_kafka.proofs.modes.tradeoff.unlisted import list_pairs
from streamverify_kafka.proofs.parts.linear.graph import GraphMatrix
from streamverify_kafka.proofs.parts.linear.product import Sparse
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.wire.banks import split
from streamverify_kafka.wire.updates import Shape


def shifted_terms(matrix: Sparse, vector: Wide, shape: Shape) -> Listing:
    block, lane = split(matrix.column_ids, shape)
    used = np.flatnonzero(vector)
    entries = Terms([matrix.row.astype(np.int64), block[matrix.column]], matrix.amount)
    mirrored = Terms([np.zeros_like(used), -block[used]], vector[used])
    terms = multiply_lanes(lane[matrix.column], entries, lane[used], mirrored)
    terms = terms.where(terms.exponents[1] != 0)
    row, shift = terms.exponents
    return Listing(SHIFTED, {"row": matrix.row_ids[row], "shift": shift, "coefficient": terms.coefficient})


def list_graph_product(matrix: GraphMatrix, vector: Wide) -> Iterator[Listing]:
    """In place of `matrix.tables`, for a simple graph."""
    graph, ones = matrix.graph, np.ones(matrix.graph.nodes, object)
    strength = matrix.strength if matrix.laplacian else 0 * ones
    yield from Selecting(graph).replay(REPLAY, entry=vector, image=matrix.times(vector), strength=strength)
    yield from list_pairs(graph)
    yield shifted_terms(matrix.adjacency, vector, graph.shape)
    if matrix.laplacian:
        yield shifted_terms(matrix.adjacency, ones, graph.shape)
