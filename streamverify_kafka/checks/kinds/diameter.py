"""The longest finite distance, in hops: by a few searches, below, or by matrix products, in `powers`.

`searches` gives exact distances from some roots, so the diameter is at least the longest of them. It is
no more, because no node's `bound` is, and no node reaches anything in more hops than its bound. By
induction on the bound, one of three things shows that for a node:

- It `defers`: each of its arcs, loops aside, leads to a smaller bound. Every path takes one of them.
- It is a root of the forest. Then it is its own `anchor`, and its search has no distance above its bound.
- It has an arc to a parent of smaller bound. The parent leads on to the tree's root, which is the anchor
  of both, and whose search finds the node. So the parent reaches all that the node does.
"""

from streamverify_kafka.checks.parts import powers, searches
from streamverify_kafka.checks.parts.annotation import Annotation, Balance, case_table
from streamverify_kafka.checks.parts.answers import Answer, Witness
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, FLAG, NODE

BY_POWERS = case_table(2)
TREE = Forest("tree", heading=-1)
SEARCHES = searches.Searches(weighted=False, pairs={"root_bound": COUNT, "anchored": FLAG})
REPLAY = Replay(
    labels={**searches.LABELS, "bound": COUNT, "defers": FLAG, "anchor": NODE},
    nodes={"finds": COUNT},
    structures=[TREE, SEARCHES],
)
ANCHORS = Balance("anchors", "a node is not found by its anchor's search")
BOUNDS = Balance("bounds", "the pairs and the node table disagree about a root's bound")


def _check_edges(edges: Edges) -> None:
    for arcs in edges.arcs():
        exempt = (arcs.source.defers == 0) | (arcs.low_id == arcs.high_id)
        require(
            exempt | (arcs.target.bound < arcs.source.bound), "a node defers to a bound that is no smaller"
        )
    for branches in TREE.branches(edges):
        require(branches.source.anchor == branches.target.anchor, "a node has not its parent's anchor")
        require(branches.source.bound < branches.target.bound, "a node's bound is not above its parent's")


async def _check_by_searches(annotation: Annotation) -> tuple[int, list[int]]:
    most = 0
    async for nodes in REPLAY.nodes(annotation):
        require((nodes[TREE.depth] > 0) | (nodes.anchor == nodes.id), "a tree does not start at its anchor")
        annotation.add(ANCHORS, [nodes.anchor, nodes.id], 1 - nodes.defers)
        annotation.add(BOUNDS, [nodes.id, nodes.bound], nodes.finds)
        most = max(most, int(nodes.bound.max()))
    async for edges in REPLAY.edges(annotation):
        _check_edges(edges)

    longest, ends = 0, []
    async for pairs in SEARCHES.pairs(annotation):
        require(pairs.distance <= pairs.root_bound, "a search goes beyond its root's bound")
        annotation.remove(ANCHORS, [pairs.root, pairs.node], pairs.anchored)
        annotation.remove(BOUNDS, [pairs.root, pairs.root_bound])
        if pairs.distance[row := int(pairs.distance.argmax())] > longest:
            longest, ends = int(pairs.distance[row]), [int(pairs.root[row]), int(pairs.node[row])]
    await SEARCHES.steps(annotation)
    require(most <= longest, "a bound is above the longest distance that was found")
    return longest, ends


async def check(annotation: Annotation, params: Params) -> Answer:
    certificate = powers.check_diameter if await annotation.case(BY_POWERS) else _check_by_searches
    hops, ends = await certificate(annotation)
    return {"value": hops, "ends": Witness(ends, len(ends)) if ends else None}


QUERY = Query("diameter", "the longest finite distance, in hops", Params, check, ignores_weights=True)
