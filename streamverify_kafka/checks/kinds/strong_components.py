"""Strongly connected components.

Call the nodes that carry the same root a class. Two forests, one whose edges lead away from its roots and
one whose edges lead toward them, stay within classes and start only at nodes that are their own root. So
a class's root reaches every member and is reached by it: a class lies within one component.

A rank never falls along an edge, and rises where the edge changes class. So no closed walk changes class,
and a component lies within one class. No node is below its root, so the table is the same whoever proves it.
"""

from streamverify_kafka.checks.kinds.components import SIZES
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.solutions import Labels
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, NODE

OUTWARD, INWARD = TREES = Forest("outward", heading=1), Forest("inward", heading=-1)
REPLAY = Replay(labels={"root": NODE, "rank": COUNT}, nodes={"size": COUNT}, structures=TREES)
MEMBERS = Output(
    "components", REPLAY.node_table, {"node": "node", "component": "node"}, lambda rows: [rows.id, rows.root]
)


def _check_edges(edges: Edges) -> None:
    crosses = edges.low_root != edges.high_root
    for tree in TREES:
        require(edges.rows[tree.name][crosses] == 0, "a tree leaves its strong component")
    for arcs in edges.arcs():
        require(arcs.source.rank + crosses <= arcs.target.rank, "strong components are not ranked in order")


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(MEMBERS)
    count = largest = 0
    async for nodes in REPLAY.nodes(annotation):
        require(nodes.root <= nodes.id, "a root is not its strong component's least node")
        for tree in TREES:
            require((nodes[tree.depth] > 0) | (nodes.root == nodes.id), "a node is not joined to its root")
        annotation.add(SIZES, [nodes.root])
        annotation.remove(SIZES, [nodes.id], nodes.size)
        count += int((nodes.root == nodes.id).sum())
        largest = max(largest, int(nodes.size.max()))
    async for edges in REPLAY.edges(annotation):
        _check_edges(edges)
    return {"value": count, "largest": largest}


QUERY = Query(
    "strong_components",
    "the number of strongly connected components",
    Params,
    check,
    [MEMBERS],
    solution=Labels(MEMBERS),
    ignores_weights=True,
)
