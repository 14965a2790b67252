"""A flow and the cut that it fills; see `checks.parts.flows`."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.parts.flows import HAS_NEGATIVE_CAPACITY, PLAIN, REPLAY, capacities
from streamverify_kafka.checks.query import Terminals
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, search

TOO_MUCH = "an edge must carry 2^62 or more in units of the last decimal; use fewer weight decimals"


def residual_search(graph: Graph, flow: Ints, source: int) -> Column:
    """Each node's parent on a path from the source along which more could flow, or NO_PARENT."""
    capacity = capacities(graph.shape, graph.weight, graph.count)
    along: Mask = flow < capacity
    against: Mask = flow > (0 if graph.shape.directed else -capacity)
    start = np.concatenate([graph.source[along], graph.target[against]])
    end = np.concatenate([graph.target[along], graph.source[against]])
    return search(graph.nodes, start, end, np.array([source]), directed=True)


def certify(graph: Graph, flow: Ints, params: Terminals) -> Iterator[Listing]:
    """The tables for a flow on the present edges. Unless it is a maximum one, the verifier rejects them."""
    source, target = graph.find(params.source), graph.find(params.target)
    negative = bool(graph.weight.min(initial=0) < 0)
    yield one_row(HAS_NEGATIVE_CAPACITY, case=negative)
    if negative:
        yield from graph.replay(PLAIN)
        return
    side = np.zeros(graph.nodes, np.bool_)
    if source is not None:
        side = residual_search(graph, flow, source) != NO_PARENT
        side[source] = True
    if target is not None:
        side[target] = False
    yield from graph.replay(REPLAY, side=side, edges={"flow": flow})
