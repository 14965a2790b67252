"""A flow and a cut of the same value: what `max_flow` and `min_cut` share.

The flow keeps within each capacity, and a balance whose counts are the flows shows that every node but the
source and the target passes on what it gets. The cut has the source on side 1 and the target on side 0.
Summed over side 1, conservation says that what the source sends out is what crosses the cut, net. That holds
for any flow and any cut, so no flow exceeds any cut's capacity. Here the edges that leave side 1 are full
and those that enter it are empty, so the two are equal, and each is the best of its kind.

If the source or the target is no node, one whole side conserves the flow, and so the value is 0.
A negative capacity needs no pointer: the verifier sees it in the replay.
"""

from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Ints, exact_sum
from streamverify_kafka.checks.parts.annotation import Annotation, Balance, case_table
from streamverify_kafka.checks.parts.answers import Answer, Output, Witness
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, FLAG, Rows
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape

HAS_NEGATIVE_CAPACITY = case_table(2)
# `flow` is negative where it runs from an undirected edge's high end to its low end.
REPLAY = Replay(labels={"side": FLAG}, edges={"flow": AMOUNT})
PLAIN = Replay()
CONSERVED = Balance("conserved", "a node does not pass on the flow that it gets")


def capacities(shape: Shape, weight: Ints, count: Ints) -> Ints:
    """Of present edges that are not negative. Any above MAX_WEIGHT is given as 2^62, which no flow fills."""
    most = 1 if shape.additive else int(count.max(initial=1))
    if most == 1:
        return weight
    if most * int(weight.max()) <= MAX_WEIGHT:
        return weight * count
    return np.where(weight <= MAX_WEIGHT // count, weight * count, MAX_WEIGHT + 1)


def _check_sides(nodes: Rows, source: int, target: int) -> None:
    require(nodes.side[nodes.id == source] == 1, "the source is on the target's side of the cut")
    require(nodes.side[nodes.id == target] == 0, "the target is on the source's side of the cut")


def _check_edges(annotation: Annotation, edges: Edges, source: int, target: int) -> int:
    """Returns the capacity that these edges add to the cut."""
    flow, directed = edges.flow, edges.shape.directed
    require(bool(edges.weight.min() >= 0), "a network with a flow has a negative capacity")
    capacity = capacities(edges.shape, edges.weight, edges.count)
    require(np.abs(flow) <= capacity, "a flow is over its edge's capacity")
    require(not directed or flow >= 0, "a flow runs against its edge")

    used = np.flatnonzero(flow != 0)
    start, end, carried = edges.source.id.take(used), edges.target.id.take(used), flow.take(used)
    require(start != end, "a loop carries flow")
    annotation.remove(CONSERVED, [start], carried * ((start != source) & (start != target)))
    annotation.add(CONSERVED, [end], carried * ((end != source) & (end != target)))

    across = np.flatnonzero(edges.low_side != edges.high_side)
    leaves = edges.low_side.take(across) != edges.reversed.take(across)  # its source is on side 1
    outward = flow.take(across) * (2 * leaves - 1)
    full = capacity.take(across) * (leaves | (not directed))
    require(outward == full, "the flow does not fill the cut")
    return exact_sum(full)


def _first_negative(edges: Edges) -> list[int]:
    first = edges.where(edges.weight < 0)
    return [*first.source.id[:1].tolist(), *first.target.id[:1].tolist()]


async def check_flow_and_cut(annotation: Annotation, params: Any, output: Output) -> Answer:
    missing = {name: annotation.node(name) for name in (params.source, params.target)}
    source, target = missing.values()
    negative = await annotation.case(HAS_NEGATIVE_CAPACITY)
    async for nodes in (PLAIN if negative else REPLAY).nodes(annotation):
        missing = {name: node for name, node in missing.items() if not (nodes.id == node).any()}
        if not negative:
            _check_sides(nodes, source, target)
    answer: Answer = {"value": None, "missing": list(missing), "does_not_apply": None, "edge": None}

    if negative:
        ends: list[int] = []
        async for edges in PLAIN.edges(annotation):
            ends = ends or _first_negative(edges)
        require(bool(ends), "no capacity is negative")
        return answer | {"does_not_apply": "an edge has a negative capacity", "edge": Witness(ends, 2)}

    annotation.publish(output)
    value = 0
    async for edges in REPLAY.edges(annotation):
        value += _check_edges(annotation, edges, source, target)
    return answer | {"value": annotation.amount(value)}
