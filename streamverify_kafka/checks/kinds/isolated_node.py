"""The first node that no edge joins to another node.

The replay proves each node's degree and lists the nodes in id order. A balance proves how many loops each
has. A loop adds 2 to the degree, so a node is isolated exactly when its loops account for all of it.
"""

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output, Witness
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.tables import COUNT, Rows

REPLAY = Replay(nodes={"loops": COUNT})
LOOPS = Balance("loops", "a node does not have its stated number of loops")


def _isolated(nodes: Rows) -> Column:
    return nodes.where(nodes.degree == 2 * nodes.loops).id


ISOLATED = Output("isolated", REPLAY.node_table, {"node": "node"}, lambda rows: [_isolated(rows)])


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(ISOLATED)
    first, count = None, 0
    async for nodes in REPLAY.nodes(annotation):
        annotation.add(LOOPS, [nodes.id], nodes.loops)
        count += len(_isolated(nodes))
        if count and first is None:
            first = Witness.of_node(int(_isolated(nodes)[0]))
    async for edges in REPLAY.edges(annotation):
        annotation.remove(LOOPS, [edges.low_id[edges.low_id == edges.high_id]])
    return {"value": first, "isolated": count}


QUERY = Query(
    "isolated_node",
    "the first node with no edge to another, or null",
    Params,
    check,
    [ISOLATED],
    ignores_weights=True,
)
