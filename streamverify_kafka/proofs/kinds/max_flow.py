from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.parts.flows import capacities
from streamverify_kafka.checks.query import Terminals
from streamverify_kafka.proofs.parts.flows import TOO_MUCH, certify, residual_search
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing, declining
from streamverify_kafka.proofs.parts.traversal import NO_PARENT
from streamverify_kafka.solvers.push_relabel import maximum_flow
from streamverify_kafka.wire.updates import MAX_WEIGHT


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
    with declining():
        flow = maximum_flow(graph.source, graph.target, source, target, along, against)
    if capacity.max(initial=0) > MAX_WEIGHT and residual_search(graph, flow, source)[target] != NO_PARENT:
        raise Declined(TOO_MUCH)
    return flow
