"""The matrix products of `checks.parts.powers`, by BLAS."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.parts.powers import HOPS, MAX_NODES, PRODUCT, REPLAY, squarings
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, computed, one_row
from streamverify_kafka.proofs.parts.traversal import component_roots

_EXACT_BELOW = 2**24  # in float32
_ENTRY_BYTES = 0.5  # measured, once compressed


def entries(graph: Graph) -> int | None:
    """The most that one product lists, or None if the graph is too large to multiply."""
    if graph.nodes > MAX_NODES or graph.degree.max(initial=0) + 1 >= _EXACT_BELOW:
        return None
    size = np.bincount(component_roots(graph.nodes, graph.low, graph.high))
    return int(size @ size)


def expected_bytes(entries: int, hops: int) -> int:
    return int(entries * len(squarings(hops)) * _ENTRY_BYTES)


def _one_hop(graph: Graph) -> Column:
    matrix = np.identity(graph.nodes, np.float32)
    np.add.at(matrix, (graph.source, graph.target), 1)
    if not graph.shape.directed:
        np.add.at(matrix, (graph.target, graph.source), 1)
    return matrix


def _times(left: Column, right: Column) -> Column:
    product: Column = left.astype(np.float32, copy=False) @ right.astype(np.float32)
    return product


def _diameter(one_hop: Column) -> int:
    """Square until nothing changes, then find by halving the most hops that still leave out a pair."""
    powers = [np.identity(len(one_hop), np.bool_), one_hop > 0]
    while not np.array_equal(powers[-2], powers[-1]):
        powers.append(_times(powers[-1], powers[-1]) > 0)
    if len(powers) == 2:
        return 0
    within, hops = powers[0], 0
    for exponent, power in reversed(list(enumerate(powers[1:-2]))):
        if not np.array_equal(further := _times(within, power) > 0, powers[-1]):
            within, hops = further, hops + 2**exponent
    return hops + 1


def list_product(graph: Graph, left: Column, right: Column, product: Column) -> Listing:
    places = np.flatnonzero((left.T > 0) | (product > 0))

    def rows(index: Ints) -> dict[str, Column]:
        node, other = np.divmod(places[index], max(graph.nodes, 1))
        ends = {"node": graph.ids[node], "other": graph.ids[other]}
        cells = {"left": left[other, node], "right": right[node, other], "product": product[node, other]}
        return ends | {name: column.astype(np.int64) for name, column in cells.items()}

    return computed(PRODUCT, len(places), rows)


def list_powers(graph: Graph) -> Iterator[Listing]:
    one_hop, within = _one_hop(graph), np.identity(graph.nodes, np.bool_)
    hops = _diameter(one_hop)
    yield from graph.replay(REPLAY)
    yield one_row(HOPS, hops=hops)
    for square in squarings(hops):
        left = within if square else one_hop
        product = _times(left, within)
        yield list_product(graph, left, within, product)
        within = product > 0
