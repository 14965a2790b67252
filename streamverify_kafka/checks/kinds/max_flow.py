"""The greatest flow from a source to a target; `flows` has the argument. The table is the flow."""

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.flows import REPLAY, check_flow_and_cut
from streamverify_kafka.checks.parts.solutions import Flows
from streamverify_kafka.checks.query import Query, Terminals
from streamverify_kafka.wire.tables import Rows


def _carried(rows: Rows) -> list[Column]:
    used = np.flatnonzero((rows.flow != 0) & (rows.count > 0))
    low, high, flow = rows.low_id.take(used), rows.high_id.take(used), rows.flow.take(used)
    # Only a directed edge is reversed, and only an undirected one has a negative flow.
    downward = (rows.reversed.take(used) == 1) | (flow < 0)
    swap = (low ^ high) * downward
    return [low ^ swap, high ^ swap, np.abs(flow)]


FLOW = Output("flow", REPLAY.edge_table, {"source": "node", "target": "node", "flow": "amount"}, _carried)


async def check(annotation: Annotation, params: Terminals) -> Answer:
    return await check_flow_and_cut(annotation, params, FLOW)


QUERY = Query(
    "max_flow",
    "the greatest flow from the source to the target",
    Terminals,
    check,
    [FLOW],
    solution=Flows(FLOW),
)
