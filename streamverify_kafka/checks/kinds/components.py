"""Connected components, ignoring direction.

Both ends of every edge carry the same root, so a component has only one. A forest joins each node to a
node of depth 0, which must be its own root, so a root belongs to only one component and lies in it. No
node is below its root, so the root is the component's least id, and the table is the same whoever proves it.
"""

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
)
SIZES = Balance("sizes", "a component's size is not its number of nodes")
MEMBERS = Output(
    "components", REPLAY.node_table, {"node": "node", "component": "node"}, lambda rows: [rows.id, rows.root]
)


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(MEMBERS)
    count = largest = 0
    async for nodes in REPLAY.nodes(annotation):
        require(nodes.root <= nodes.id, "a root is not its component's least node")
        require((nodes[TREE.depth] > 0) | (nodes.root == nodes.id), "a tree does not start at its root")
        annotation.add(SIZES, [nodes.root])
        annotation.remove(SIZES, [nodes.id], nodes.size)
        count += len(TREE.roots(nodes))
        largest = max(largest, int(nodes.size.max()))
    async for edges in REPLAY.edges(annotation):
        require(edges.low_root == edges.high_root, "an edge joins two components")
    return {"value": count, "largest": largest}


QUERY = Query(
    "components",
    "the number of connected components",
    Params,
    check,
    [MEMBERS],
    solution=Labels(MEMBERS),
    other_modes=[on_listed_edges(check)],
    ignores_weights=True,
)
