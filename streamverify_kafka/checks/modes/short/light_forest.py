"""The short form of `spanning_forest`: a spanning forest within 1 + epsilon of the least.

The marked edges are a forest. Every edge's ends carry the same root and each tree starts at a root of its
own, so no edge joins two trees, and the forest spans. `thresholds` bounds every such forest from below.
A ratio to a bound that is not positive says nothing, so such a bound must be met exactly.
"""

from decimal import Decimal
from fractions import Fraction

import numpy as np

from streamverify_kafka.algebra.columns import exact_sum
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.forbidden import Side, unequal
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.thresholds import Thresholds
from streamverify_kafka.checks.query import Approximate
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, NODE, Table

TREE = Forest("tree")
# The edge table's columns depend on the thresholds, so the full answer has a table of its own.
BRANCHES = Table("light_forest", {"source": NODE, "target": NODE, "weight": AMOUNT})
LIGHT_FOREST = Output(
    "light_forest",
    BRANCHES,
    {"source": "node", "target": "node", "weight": "amount"},
    lambda rows: [rows.source, rows.target, rows.weight],
)
MARKED = Balance("branches", "the forest's table is not its marked edges")


def replay_for(thresholds: Thresholds) -> Replay:
    return Replay(
        labels={"root": NODE, **thresholds.labels},
        structures=[TREE],
        forbidden=[*unequal(Side(lambda node: node.root)), *thresholds.forbidden],
    )


def within(weight: int, bound: int, epsilon: Decimal) -> bool:
    return weight - bound <= Fraction(epsilon) * max(bound, 0)


async def check(annotation: Annotation, params: Approximate) -> Answer:
    annotation.publish(LIGHT_FOREST)
    thresholds = await Thresholds.read(annotation)
    replay, trees, weight, order = replay_for(thresholds), 0, 0, Increasing()
    async for nodes in replay.nodes(annotation):
        require((nodes[TREE.depth] > 0) | (nodes.root == nodes.id), "a tree has no root of its own")
        trees += len(TREE.roots(nodes))
        thresholds.add_nodes(nodes)
    async for edges in replay.edges(annotation):
        require(edges.low_root == edges.high_root, "an edge joins two trees")
        thresholds.add_edges(edges)
        annotation.add(MARKED, [edges.source.id, edges.target.id, edges.weight], np.sign(np.abs(edges.tree)))
    async for rows in annotation.rows(BRANCHES, annotation.facts["nodes"]):
        require(order.continues(rows.source, rows.target), "the forest's table is out of order")
        annotation.remove(MARKED, [rows.source, rows.target, rows.weight])
        weight += exact_sum(rows.weight)
    bound = thresholds.bound(trees)
    require(within(weight, bound, params.epsilon), "the forest is too far above its lower bound")
    return {"value": annotation.amount(weight), "trees": trees, "lower_bound": annotation.amount(bound)}
