"""Bipartiteness, ignoring direction: two sides that every edge crosses, or a cycle of odd length.

A walk changes side at every step, so it cannot close after an odd number. Only one certificate can exist.
"""

import numpy as np

from streamverify_kafka.checks.annotation import Annotation, case_table
from streamverify_kafka.checks.answers import Answer, Output
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.checks.replay import Replay
from streamverify_kafka.checks.walk import Walk
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import FLAG

HAS_ODD_CYCLE = case_table(2)
SIDED = Replay(labels={"side": FLAG})
CYCLE = Walk("odd_cycle", closed=True, any_direction=True)
CYCLIC = Replay(structures=[CYCLE])
# No edge constrains the side of an isolated node, so it is shown as 0.
SIDES = Output(
    "sides",
    SIDED.node_table,
    {"node": "node", "side": "integer"},
    lambda rows: [rows.id, rows.side * np.sign(rows.degree)],
)


async def check(annotation: Annotation, params: Params) -> Answer:
    if await annotation.case(HAS_ODD_CYCLE):
        annotation.publish(CYCLE.output)
        await CYCLIC.read(annotation)
        cycle = await CYCLE.read(annotation)
        require(cycle.nodes.total % 2 == 1, "the cycle's length is even")
        return {"value": False, "odd_cycle": cycle.nodes}

    annotation.publish(SIDES)
    async for _ in SIDED.nodes(annotation):
        pass
    async for edges in SIDED.edges(annotation):
        require(edges.low_side != edges.high_side, "an edge stays on one side")
    return {"value": True, "odd_cycle": None}


QUERY = Query("bipartite", "whether the graph is bipartite", Params, check, [SIDES, CYCLE.output])
