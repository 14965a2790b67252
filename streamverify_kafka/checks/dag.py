"""Acyclicity. If a rank rises along every edge, no walk can return to its start. Otherwise: a cycle."""

import numpy as np

from streamverify_kafka.checks.annotation import Annotation, case_table
from streamverify_kafka.checks.answers import Answer, Output
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.checks.replay import Replay
from streamverify_kafka.checks.walk import Walk
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT

HAS_CYCLE = case_table(2)
RANKED = Replay(labels={"rank": COUNT})
CYCLE = Walk("cycle", closed=True)
CYCLIC = Replay(structures=[CYCLE])
# No edge constrains the rank of an isolated node, so it is shown as 0.
RANKS = Output(
    "ranks",
    RANKED.node_table,
    {"node": "node", "rank": "integer"},
    lambda rows: [rows.id, rows.rank * np.sign(rows.degree)],
)


async def check(annotation: Annotation, params: Params) -> Answer:
    if await annotation.case(HAS_CYCLE):
        annotation.publish(CYCLE.output)
        await CYCLIC.read(annotation)
        return {"value": False, "cycle": (await CYCLE.read(annotation)).nodes}

    annotation.publish(RANKS)
    async for _ in RANKED.nodes(annotation):
        pass
    async for edges in RANKED.edges(annotation):
        require(edges.source.rank < edges.target.rank, "an edge does not rise in rank")
    return {"value": True, "cycle": None}


QUERY = Query(
    "dag", "whether the graph has no cycle", Params, check, [RANKS, CYCLE.output], directed_only=True
)
