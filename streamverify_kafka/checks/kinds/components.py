"""Connected components, ignoring direction.

Both ends of every edge carry the same root, so a component has only one. A forest joins each node to a
node of depth 0, which must be its own root, so a root belongs to only one component and lies in it. No
node is below its root, so the root is the component's least id, and the table is the same whoever proves it.
That last condition is left out where labels should be stable: one smaller id would rename a whole component.
"""

from streamverify_kafka.checks.modes.incremental.mode import Incremental
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.forbidden import Side, unequal
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.solutions import Labels
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, NODE

TREE = Forest("tree")
REPLAY = Replay(
    labels={"root": NODE},
    nodes={"size": COUNT},
    structures=[TREE],
    forbidden=unequal(Side(lambda node: node.root)),
    peak="size",
)
SIZES = Balance("sizes", "a component's size is not its number of nodes")
MEMBERS = Output(
    "components", REPLAY.node_table, {"node": "node", "component": "node"}, lambda rows: [rows.id, rows.root]
)


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(MEMBERS)
    async for nodes in REPLAY.nodes(annotation):
        if annotation.source.canonical:
            require(nodes.root <= nodes.id, "a root is not its component's least node")
        require((nodes[TREE.depth] > 0) | (nodes.root == nodes.id), "a tree does not start at its root")
        annotation.add(SIZES, [nodes.root])
        annotation.remove(SIZES, [nodes.id], nodes.size)
        annotation.count("roots", len(TREE.roots(nodes)))
    async for edges in REPLAY.edges(annotation):
        require(edges.low_root == edges.high_root, "an edge joins two components")
    return {"value": annotation.totals["roots"], "largest": annotation.peak}


QUERY = Query(
    "components",
    "the number of connected components",
    Params,
    check,
    [MEMBERS],
    solution=Labels(MEMBERS),
    other_modes=[on_listed_edges(check), Incremental()],
    ignores_weights=True,
)
