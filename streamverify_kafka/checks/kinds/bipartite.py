"""Bipartiteness, ignoring direction: two sides that every edge crosses, or a cycle of odd length.

A walk changes side at every step, so it cannot close after an odd number. Only one certificate can exist.
"""

from streamverify_kafka.checks.modes.incremental.mode import Incremental
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.parts.annotation import Annotation, case_table
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.walk import Walk
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import FLAG

HAS_ODD_CYCLE = case_table(2)
SIDE = Side(lambda node: node.side)
BOTH_0, BOTH_1 = Below(source=1, target=1, limit=1), Below(source=-1, target=-1, limit=-1)
SIDED = Replay(
    labels={"side": FLAG}, forbidden=[Forbidden(SIDE, SIDE, [both], arcs=False) for both in (BOTH_0, BOTH_1)]
)
CYCLE = Walk("odd_cycle", closed=True, any_direction=True)
CYCLIC = Replay(structures=[CYCLE], forbidden=[])
SIDES = Output(
    "sides",
    SIDED.node_table,
    {"node": "node", "side": "integer"},
    lambda rows: [rows.id, rows.side],
)


async def check(annotation: Annotation, params: Params) -> Answer:
    if await annotation.case(HAS_ODD_CYCLE):
        annotation.publish(CYCLE.output)
        await CYCLIC.read(annotation)
        cycle = await CYCLE.read(annotation)
        require(cycle.nodes.total % 2 == 1, "the cycle's length is even")
        return {"value": False, "odd_cycle": cycle.nodes}

    annotation.publish(SIDES)
    async for nodes in SIDED.nodes(annotation):
        require((nodes.degree > 0) | (nodes.side == 0), "a node on no edge is on side 1")
    async for edges in SIDED.edges(annotation):
        require(edges.low_side != edges.high_side, "an edge stays on one side")
    return {"value": True, "odd_cycle": None}


QUERY = Query(
    "bipartite",
    "whether the graph is bipartite",
    Params,
    check,
    [SIDES, CYCLE.output],
    other_modes=[on_listed_edges(check), Incremental()],
    ignores_weights=True,
)
