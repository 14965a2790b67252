"""The least cut between a source and a target; `flows` has the argument. The table is the cut.

Edges that lead from the source's side to the target's are full, and the others across are empty. So the
edges that cross with a flow are the cut's, apart from any of capacity 0, and that flow is their capacity.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.flows import REPLAY, check_flow_and_cut
from streamverify_kafka.checks.query import Query, Terminals
from streamverify_kafka.wire.tables import Rows


def _severed(rows: Rows) -> list[Column]:
    cut = rows.where((rows.flow != 0) & (rows.low_side != rows.high_side) & (rows.count > 0))
    low, high, upward = cut.low_id, cut.high_id, cut.low_side == 1
    return [np.where(upward, low, high), np.where(upward, high, low), np.abs(cut.flow)]


CUT = Output("cut", REPLAY.edge_table, {"source": "node", "target": "node", "capacity": "amount"}, _severed)


async def check(annotation: Annotation, params: Terminals) -> Answer:
    return await check_flow_and_cut(annotation, params, CUT)


QUERY = Query(
    "min_cut", "the least capacity that separates the source from the target", Terminals, check, [CUT]
)
