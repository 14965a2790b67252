"""A maximum flow by OR-Tools, and the cut that it fills. scipy's solver wraps capacities at 32 bits."""

from collections.abc import Iterator

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.parts.flows import HAS_NEGATIVE_CAPACITY, PLAIN, REPLAY, Terminals, capacities
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing, one_row
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, search
from streamverify_kafka.wire.updates import MAX_WEIGHT

TOO_MUCH = "an edge must carry 2^62 or more in units of the last decimal; use fewer weight decimals"
_LOW_BITS = 31


def prove(graph: Graph, params: Terminals) -> Iterator[Listing]:
    return certify(graph, solve(graph, params), params)


def solve(graph: Graph, params: Terminals) -> Ints:
    """The flow on each present edge from its source to its target; negative if it runs the other way."""
    source, target = graph.find(params.source), graph.find(params.target)
    if source is None or target is None or graph.weight.min(initial=0) < 0:
        return np.zeros(graph.edges, np.int64)
    capacity = capacities(graph.shape, graph.weight, graph.count)
    along = np.minimum(capacity, MAX_WEIGHT) * (graph.low != graph.high)
    against = np.zeros(graph.edges, np.int64) if graph.shape.directed else along

    def push(along: Ints, against: Ints) -> Ints:
        return _push(graph, along, against, source, target)

    try:
        flow = push(along, against)
    except Declined:
        # The value passes 64 bits. That of the high bits alone does not, and nor does what they leave over.
        flow = push(along >> _LOW_BITS, against >> _LOW_BITS) << _LOW_BITS
        flow += push(along - flow, against + flow)
    if capacity.max(initial=0) > MAX_WEIGHT and residual_search(graph, flow, source)[target] != NO_PARENT:
        raise Declined(TOO_MUCH)
    return flow


def _push(graph: Graph, along: Ints, against: Ints, source: int, target: int) -> Ints:
    """A maximum flow, given each edge's room in both directions."""
    solver = SimpleMaxFlow()
    forward, backward = np.flatnonzero(along), np.flatnonzero(against)
    solver.add_arcs_with_capacity(graph.source[forward], graph.target[forward], along[forward])
    solver.add_arcs_with_capacity(graph.target[backward], graph.source[backward], against[backward])
    flow = np.zeros(graph.edges, np.int64)
    if max(source, target) >= solver.num_nodes():  # it would report success, but have no flows to read
        return flow
    if (status := solver.solve(source, target)) != solver.OPTIMAL:
        raise Declined(f"OR-Tools found no maximum flow: {status.name}")
    found = solver.flows(np.arange(solver.num_arcs(), dtype=np.int32))
    flow[forward] = found[: len(forward)]
    flow[backward] -= found[len(forward) :]
    return flow


def residual_search(graph: Graph, flow: Ints, source: int) -> Column:
    """Each node's parent on a path from the source along which more could flow, or NO_PARENT."""
    capacity = capacities(graph.shape, graph.weight, graph.count)
    along: Mask = flow < capacity
    against: Mask = flow > (0 if graph.shape.directed else -capacity)
    start = np.concatenate([graph.source[along], graph.target[against]])
    end = np.concatenate([graph.target[along], graph.source[against]])
    return search(graph.nodes, start, end, np.array([source]), directed=True)


def certify(graph: Graph, flow: Ints, params: Terminals) -> Iterator[Listing]:
    """The tables for a flow like `solve`'s. Unless it is a maximum flow, the verifier will reject them."""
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
