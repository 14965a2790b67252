"""Exact distances from many roots after one replay: what `all_pairs` and `diameter` share.

`pairs` lists each (root, node) once, with a distance. `steps` lists each (arc, root) once, with the
distances of the arc's ends, which a balance looks up in `pairs`. A search costs only what it reaches.

From below. Each node says how many pairs it is `found` in, and each arc has as many steps as its tail is
found. Their roots are distinct and all found the tail, so every search takes every arc out of every node
that it lists, and lists the arc's head. No step shortens a distance. So a search lists all that its root
reaches, at no more than the weight of any walk there, and meets no negative cycle.

From above. As in `forest`, a pair of depth d > 0 has one step marked d, from a pair of depth d - 1, and
that step is tight. Only a root's pair with itself, at distance 0, has depth 0. So every listed distance is
the weight of a path from the root.
"""

from collections.abc import AsyncIterator, Mapping

import numpy as np

from streamverify_kafka.algebra.columns import runs
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, COUNT, NODE, Range, Rows, Table

LABELS = {"found": COUNT}
STEPS = Table(
    "steps",
    {"tail": NODE, "head": NODE, "weight": AMOUNT, "root": NODE}
    | {"tail_distance": AMOUNT, "head_distance": AMOUNT, "branch": COUNT},
)
FOUND = Balance("found", "a node miscounts the searches that find it")
ARCS = Balance("arcs", "the steps are not the arcs out of the nodes that were found")
ENDS = Balance("step ends", "the steps and the pairs disagree about a distance")
CHILDREN = Balance("pair children", "a pair does not have exactly one step from a parent")
PARENTS = Balance("pair parents", "a pair's parent is not one step nearer to the root")


class Searches:
    """A structure for a replay that has `LABELS`. After the edges, a check reads `pairs`, then `steps`."""

    def __init__(self, *, weighted: bool, pairs: Mapping[str, Range] | None = None) -> None:
        """Unless `weighted`, every arc has length 1. `pairs` are further columns of that table."""
        self.weighted = weighted
        self.node_columns: dict[str, Range] = {}
        self.edge_columns: dict[str, Range] = {}
        own = {"root": NODE, "node": NODE, "distance": AMOUNT, "uses": COUNT}
        self.pair_table = Table("pairs", {**own, "depth": COUNT, "children": COUNT, **(pairs or {})})

    def check_nodes(self, annotation: Annotation, nodes: Rows) -> None:
        annotation.add(FOUND, [nodes.id], nodes.found)

    def check_edges(self, annotation: Annotation, edges: Edges) -> None:
        ways = [edges]
        if not annotation.shape.directed:  # a loop is one arc, not two
            ways.append(edges.where(edges.low_id != edges.high_id).backward())
        for arcs in ways:
            annotation.add(ARCS, [arcs.source.id, arcs.target.id, arcs.weight], arcs.source.found)

    async def pairs(self, annotation: Annotation) -> AsyncIterator[Rows]:
        order = Increasing()
        async for pairs in annotation.rows(self.pair_table, annotation.facts["nodes"] ** 2):
            require(order.continues(pairs.root, pairs.node), "a pair is repeated or out of order")
            require(
                (pairs.depth > 0) | ((pairs.node == pairs.root) & (pairs.distance == 0)),
                "a search does not start at its root, at distance 0",
            )
            annotation.remove(FOUND, [pairs.node])
            annotation.add(ENDS, [pairs.root, pairs.node, pairs.distance], pairs.uses)
            annotation.add(CHILDREN, [pairs.root, pairs.node, pairs.depth], np.sign(pairs.depth))
            annotation.add(PARENTS, [pairs.root, pairs.node, pairs.depth], pairs.children)
            yield pairs

    async def steps(self, annotation: Annotation) -> None:
        order = Increasing()
        async for steps in annotation.rows(STEPS, 2 * annotation.facts["edges"] * annotation.facts["nodes"]):
            self._check_steps(annotation, steps, order)

    def _check_steps(self, annotation: Annotation, steps: Rows, order: Increasing) -> None:
        arc = [steps.tail, steps.head, steps.weight]
        require(order.continues(*arc, steps.root), "a step is repeated or out of order")
        annotation.remove(ARCS, *runs(arc))
        annotation.remove(ENDS, [steps.root, steps.tail, steps.tail_distance])
        annotation.remove(ENDS, [steps.root, steps.head, steps.head_distance])

        offered = steps.tail_distance + (steps.weight if self.weighted else 1)
        require(steps.head_distance <= offered, "a step shortens a distance")
        require((steps.head_distance == offered) | (steps.branch == 0), "a step from a parent is not tight")
        branches = steps.where(steps.branch > 0)
        annotation.remove(CHILDREN, [branches.root, branches.head, branches.branch])
        annotation.remove(PARENTS, [branches.root, branches.tail, branches.branch - 1])
