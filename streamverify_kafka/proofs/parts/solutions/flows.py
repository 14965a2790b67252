"""Flows. A maximum flow shows its own cut, so nothing is solved."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.parts.flows import capacities
from streamverify_kafka.checks.parts.solutions import EDGE_ROSTER
from streamverify_kafka.checks.query import Terminals
from streamverify_kafka.proofs.parts import flows
from streamverify_kafka.proofs.parts.graph import first_of_parallel
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.solutions.stated import Stated, Wrong, first_of
from streamverify_kafka.proofs.parts.traversal import NO_PARENT, path_to
from streamverify_kafka.wire.updates import MAX_WEIGHT

_SHOWN_NODES = 7


def certify(stated: Stated, params: Terminals) -> list[Listing]:
    graph, value = stated.graph, stated.rows.value
    if (negative := first_of(graph.weight < 0)) is not None:
        raise Wrong(f"there is no flow: the edge {_edge(stated, negative)} has a negative capacity")
    first, _, edge = stated.edges(np.zeros(graph.edges, np.int64), ordered=graph.shape.directed)
    if (row := first_of((value != 0) & (graph.low == graph.high)[edge])) is not None:
        raise Wrong(f"the loop {_edge(stated, edge[row])} carries flow; leave it out")
    if graph.shape.directed and (row := first_of(value < 0)) is not None:
        raise Wrong(f"the edge {_edge(stated, edge[row])} carries {stated.amount(value[row])}, below 0")
    capacity = capacities(graph.shape, graph.weight, graph.count)
    # Python integers, where a sum might wrap.
    small = np.abs(value).sum(dtype=float) + capacity.sum(dtype=float) < 2.0**62
    total = np.zeros(graph.edges, np.int64 if small else object)
    np.add.at(total, edge, np.where(first == graph.source[edge], value, -value).astype(total.dtype))
    flow = _spread(stated, total, capacity)

    source, target = graph.find(params.source), graph.find(params.target)
    gain = np.zeros(graph.nodes, total.dtype)
    np.add.at(gain, graph.target, total)
    np.subtract.at(gain, graph.source, total)
    gain[[end for end in (source, target) if end is not None]] = 0
    if (node := first_of(gain != 0)) is not None:
        more = f"{stated.amount(abs(gain[node]))} {'more' if gain[node] > 0 else 'less'}"
        raise Wrong(f"node {stated.name(node)} takes in {more} than it passes on")
    if source is not None and target is not None:
        _check_maximum(stated, flows.residual_search(graph, flow, source), target)

    roster = {"first": graph.ids[graph.source], "second": graph.ids[graph.target]}
    uses = np.bincount(edge, minlength=graph.edges)
    tie = [stated.listing(), Listing(EDGE_ROSTER, {**roster, "uses": uses})]
    return [*flows.certify(graph, flow, params), *tie]


def _edge(stated: Stated, edge: int) -> str:
    return stated.edge(stated.graph.source[edge], stated.graph.target[edge])


def _spread(stated: Stated, total: Column, capacity: Ints) -> Ints:
    """`total` has each pair's flow on the first of its parallel edges. They are filled in turn."""
    graph = stated.graph
    begins = first_of_parallel(graph.source, graph.target)
    leader = np.flatnonzero(begins)[np.cumsum(begins) - 1]
    room = np.minimum(capacity, MAX_WEIGHT).astype(total.dtype)
    before = np.cumsum(room) - room
    share = np.clip(np.abs(total[leader]) - (before - before[leader]), 0, room)
    placed = np.zeros_like(total)
    np.add.at(placed, leader, share)
    if (edge := first_of(placed < np.abs(total))) is not None:
        if capacity[leader == edge].max() > MAX_WEIGHT:
            raise Declined(flows.TOO_MUCH)
        carried, most = stated.amount(abs(total[edge])), stated.amount(placed[edge])
        raise Wrong(f"the edge {_edge(stated, edge)} carries {carried}, over its capacity of {most}")
    return np.asarray(np.where(total[leader] < 0, -share, share), np.int64)


def _check_maximum(stated: Stated, parent: Column, target: int) -> None:
    if parent[target] != NO_PARENT:
        path = path_to(parent, target)
        shown = ", ".join(map(stated.name, path[:_SHOWN_NODES])) + ", ..." * (len(path) > _SHOWN_NODES)
        raise Wrong(f"the solution is feasible but not optimal: more can be sent by way of {shown}")
