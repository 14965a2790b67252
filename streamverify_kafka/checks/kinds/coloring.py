"""The greedy colouring in id order, ignoring direction and loops.

No edge joins equal colours. A node of colour c also marks edges to smaller neighbours, each of which is a
rung from that neighbour's colour k to k + 1. A balance makes the node's rungs a ladder from 0 to c; rungs
only rise, so there is exactly one at each of 0..c-1. Then c is the least colour that no smaller neighbour
has, which fixes every colour in turn and keeps it at most the node's degree.
"""

import numpy as np

from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, FLAG

REPLAY = Replay(labels={"color": COUNT}, edges={"rung": FLAG})
LADDERS = Balance("ladders", "a node passes over a colour that no smaller neighbour has")
COLORS = Output(
    "colors", REPLAY.node_table, {"node": "node", "color": "integer"}, lambda rows: [rows.id, rows.color]
)


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(COLORS)
    colors = loops = 0
    async for nodes in REPLAY.nodes(annotation):
        annotation.add(LADDERS, [nodes.id, np.zeros_like(nodes.color)])
        annotation.remove(LADDERS, [nodes.id, nodes.color])
        colors = max(colors, int(nodes.color.max()) + 1)
    async for edges in REPLAY.edges(annotation):
        loops += _check_edges(annotation, edges)
    return {"value": colors, "loops": loops}


def _check_edges(annotation: Annotation, edges: Edges) -> int:
    """Returns the number of loops."""
    loop = edges.low_id == edges.high_id
    require(loop | (edges.low_color != edges.high_color), "an edge joins two nodes of one colour")
    rungs = edges.rows.where((edges.rung != 0) & ~loop)
    annotation.remove(LADDERS, [rungs.high_id, rungs.low_color])
    annotation.add(LADDERS, [rungs.high_id, rungs.low_color + 1])
    return int(np.count_nonzero(loop))


QUERY = Query(
    "coloring", "the number of colours in the greedy colouring", Params, check, [COLORS], ignores_weights=True
)
