"""The lightest way to pair every source with a target, or a set of nodes that shows there is none.

A source is a node that an edge leaves, and a target one that an edge enters. A node may be both, and is then
paired once in each role. Both certificates flag nodes in two roles, and a balance gives each flag exactly
one marked edge at which the node has that role.

An assignment. Every edge's ends are flagged, so the marked edges pair all sources with all targets. No edge
is lighter than its source's price plus its target's. Any assignment pays each price once, so none weighs
less than their sum; and this one weighs just that, because its edges meet their prices.

None. The members of a set each have an edge, so they all need partners. All their edges end at flagged
neighbours, and those are fewer. Each neighbour has an edge from a member, so none is listed for nothing.

In a short or tradeoff proof the marked edges are listed, so a flag still shows that its node has that role.
That no node lacks a flag is a condition on every edge, and so is among what the replays forbid.
"""

from collections.abc import Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, exact_sum
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.modes.tradeoff.unlisted import against_lanes
from streamverify_kafka.checks.parts.annotation import Annotation, Balance, case_table
from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES, Answer, Output, Witness
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.matching import matched_edges
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.solutions import Pairs
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, FLAG, Rows

PERFECT, CROWDED_SOURCES, CROWDED_TARGETS = range(3)
CASE = case_table(3)
# An end that lacks its flag has a price that no weight reaches.
UNDERCUTS = Forbidden(
    Side(lambda node: node.source_price, far=lambda node: 1 - node.is_source),
    Side(lambda node: node.target_price, far=lambda node: 1 - node.is_target),
    [Below(weight=1, source=-1, target=-1)],
)
PRICED = Replay(
    labels={"is_source": FLAG, "is_target": FLAG, "source_price": AMOUNT, "target_price": AMOUNT},
    edges={"matched": FLAG},
    forbidden=[UNDERCUTS],
)
CROWDED = Replay(
    labels={"member": FLAG, "neighbour": FLAG}, edges={"shows_member": FLAG, "shows_neighbour": FLAG}
)
MEMBER, NEIGHBOUR = Side(lambda node: node.member), Side(lambda node: node.neighbour)
CROWDED_BY_CASE = {
    CROWDED_SOURCES: CROWDED.forbidding(Forbidden(MEMBER, NEIGHBOUR, [Below(source=-1, target=1)])),
    CROWDED_TARGETS: CROWDED.forbidding(Forbidden(NEIGHBOUR, MEMBER, [Below(source=1, target=-1)])),
}
ROLES = Balance("roles", "a flagged node does not have exactly one marked edge in that role")


def _hall_rows(rows: Rows) -> list[Column]:
    shown = rows.where((rows.member | rows.neighbour) == 1)
    return [shown.id, shown.member, shown.neighbour]


PAIRS = Output(
    "assignment", PRICED.edge_table, {"source": "node", "target": "node", "weight": "amount"}, matched_edges
)
HALL_SET = Output(
    "hall_set", CROWDED.node_table, {"node": "node", "member": "integer", "neighbour": "integer"}, _hall_rows
)


def _in_roles(first: Ids, second: Ids) -> Sequence[Column]:
    return [np.concatenate([first, second]), np.repeat(np.arange(2), [len(first), len(second)])]


def _check_prices(annotation: Annotation, edges: Edges) -> int:
    """Returns the weight of the matched edges."""
    require((edges.source.is_source & edges.target.is_target) == 1, "a source or a target has no partner")
    price = edges.source.source_price + edges.target.target_price
    require(price <= edges.weight, "an edge is lighter than the prices of its ends")
    matched = edges.matched == 1
    require(price[matched] >= edges.weight[matched], "an assigned edge is heavier than its ends' prices")
    annotation.remove(ROLES, _in_roles(edges.source.id[matched], edges.target.id[matched]))
    return exact_sum(edges.weight[matched])


async def _perfect(annotation: Annotation) -> Answer:
    annotation.publish(PAIRS)
    async for nodes in PRICED.nodes(annotation):
        annotation.add(ROLES, _in_roles(nodes.id[nodes.is_source == 1], nodes.id[nodes.is_target == 1]))
    weight = 0
    async for edges in PRICED.edges(annotation):
        weight += _check_prices(annotation, edges)
    return {"value": annotation.amount(weight), "hall_side": None, "hall_set": None, "neighbours": None}


def _check_neighbours(annotation: Annotation, arcs: Edges) -> None:
    require(arcs.source.member <= arcs.target.neighbour, "a neighbour of the crowded set is left out")
    require(arcs.shows_neighbour <= arcs.source.member, "a listed neighbour is shown by no member's edge")
    members, neighbours = arcs.source.id[arcs.shows_member == 1], arcs.target.id[arcs.shows_neighbour == 1]
    annotation.remove(ROLES, _in_roles(members, neighbours))


def _extended(witness: Witness, ids: Ids) -> Witness:
    room = MAX_WITNESS_NODES - len(witness.ids)
    return Witness([*witness.ids, *ids[:room].tolist()], witness.total + len(ids))


async def _crowded(annotation: Annotation, case: int) -> Answer:
    replay, of_sources = CROWDED_BY_CASE[case], case == CROWDED_SOURCES
    annotation.publish(HALL_SET)
    members = neighbours = Witness([], 0)
    async for nodes in replay.nodes(annotation):
        annotation.add(ROLES, _in_roles(nodes.id[nodes.member == 1], nodes.id[nodes.neighbour == 1]))
        members = _extended(members, nodes.id[nodes.member == 1])
        neighbours = _extended(neighbours, nodes.id[nodes.neighbour == 1])
    require(members.total > neighbours.total, "the crowded set has enough neighbours")
    async for edges in replay.edges(annotation):
        _check_neighbours(annotation, edges if of_sources else edges.backward())
    side = "sources" if of_sources else "targets"
    return {"value": None, "hall_side": side, "hall_set": members, "neighbours": neighbours}


async def check(annotation: Annotation, params: Params) -> Answer:
    case = await annotation.case(CASE)
    if case == PERFECT:
        return await _perfect(annotation)
    return await _crowded(annotation, case)


QUERY = Query(
    "assignment",
    "the least weight of a perfect matching of sources to targets, or null",
    Params,
    check,
    [PAIRS, HALL_SET],
    directed_only=True,
    solution=Pairs(PAIRS, assigns=True),
    other_modes=[on_listed_edges(check), against_lanes(check)],
)
