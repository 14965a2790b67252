"""A matching with the most edges, ignoring direction and loops.

Some nodes are a barrier, and the others fall into classes, with no edge from one class to another. An edge
of any matching then uses up a node of the barrier, or two nodes of one class. So no matching has more edges
than the barrier's size plus half of each class's, rounded down, and the marked one has that many.

A class is named after a node, whose row gives its size. A balance counts the members against that.
"""

import numpy as np

from streamverify_kafka.algebra.columns import exact_sum
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.matching import MATCHING, matched_edges
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.solutions import Pairs
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, FLAG, NODE

# An edge joins two classes if one end's is the lesser. A node of the barrier is never lesser, nor greater.
LESSER = Side(lambda node: getattr(node, "class"), far=lambda node: node.barrier)
GREATER = Side(lambda node: np.where(node.barrier, 0, getattr(node, "class")))
REPLAY = Replay(
    labels={"barrier": FLAG, "class": NODE},
    nodes={"size": COUNT},
    structures=[MATCHING],
    forbidden=[
        Forbidden(LESSER, GREATER, [Below(source=1, target=-1)], arcs=False),
        Forbidden(GREATER, LESSER, [Below(source=-1, target=1)], arcs=False),
    ],
)
MEMBERS = Balance("class members", "a class does not have its stated size")
PAIRS = Output(
    "matching", REPLAY.edge_table, {"source": "node", "target": "node"}, lambda rows: matched_edges(rows)[:2]
)


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(PAIRS)
    size = bound = 0
    async for nodes in REPLAY.nodes(annotation):
        annotation.add(MEMBERS, [nodes["class"]], 1 - nodes.barrier)
        annotation.remove(MEMBERS, [nodes.id], nodes.size)
        bound += exact_sum(nodes.barrier + nodes.size // 2)
    async for edges in REPLAY.edges(annotation):
        require(
            ((edges.low_barrier | edges.high_barrier) == 1) | (edges.low_class == edges.high_class),
            "an edge joins two classes",
        )
        size += int(edges.matched.sum())
    require(size == bound, "the matching is not as large as its bound")
    return {"value": size}


QUERY = Query(
    "max_matching",
    "the number of edges in a largest matching",
    Params,
    check,
    [PAIRS],
    solution=Pairs(PAIRS),
    other_modes=[on_listed_edges(check)],
    ignores_weights=True,
)
