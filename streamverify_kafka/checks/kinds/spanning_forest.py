"""The least spanning forest, ignoring direction, and among equals the one that Kruskal's algorithm takes.

An edge's key is its weight and then its place in the replay, which is in order of ends. No two edges share
one. The marked edges are a forest, and their keys are the levels of some nested intervals, one each.

Fix any key k. Every edge up to k, loops aside, lies in an interval whose level is at most k. Levels never
fall toward a root, so those intervals are whole subtrees. In each, `size - 1` is one more than the sum of
`size - 1` over its children, so it counts the intervals of its subtree; and it is also the most edges that
a forest can have inside it. So no forest has more edges up to k than the marked one has. That holds for
every k, so the marked forest takes each edge that closes no cycle with smaller ones, and no other.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask, exact_sum
from streamverify_kafka.checks.modes.short import light_forest
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.intervals import Intervals
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Approximate, Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, COUNT, Rows

TREE = light_forest.TREE
MERGES = Intervals("merge", {"weight": AMOUNT, "place": COUNT})
KEYS = Balance("keys", "the merges' levels are not the forest's edges")
REPLAY = Replay(labels=MERGES.labels, structures=[TREE, MERGES])


class LeastForest:
    """For a replay with TREE and MERGES: `add` each chunk of edges, and then `finish`."""

    def __init__(self, annotation: Annotation) -> None:
        self._annotation = annotation
        self._places = self._weight = 0

    def add(self, edges: Edges) -> None:
        place = np.arange(self._places, self._places + len(edges))
        self._places += len(edges)
        require((edges.merge_size > 0) | (edges.low_id == edges.high_id), "an edge names no merge")
        in_time = _in_order(edges.merge_weight, edges.merge_place, edges.weight, place)
        require(in_time | (edges.merge_size == 0), "an edge comes before the merge that it names")
        taken = np.flatnonzero(edges.tree != 0)
        self._annotation.add(KEYS, [edges.weight[taken], place[taken]])
        self._weight += exact_sum(edges.weight[taken])

    async def finish(self) -> int:
        """Reads the merges, and returns the forest's weight."""
        async for merges in MERGES.rows(self._annotation):
            require(merges.inner == merges.size - 2, "a merge does not join exactly two parts")
            require(
                _in_order(merges.weight, merges.place, merges.parent_weight, merges.parent_place)
                | (merges.parent_size == 0),
                "a merge comes after its parent",
            )
            self._annotation.remove(KEYS, [merges.weight, merges.place])
        return self._weight


def _in_order(weight: Ints, place: Ints, later_weight: Ints, later_place: Ints) -> Mask:
    holds: Mask = (weight < later_weight) | ((weight == later_weight) & (place <= later_place))
    return holds


def _taken(rows: Rows) -> list[Column]:
    taken = np.flatnonzero((rows.tree != 0) & (rows.count > 0))
    low, high, flipped = rows.low_id[taken], rows.high_id[taken], rows.reversed[taken] == 1
    return [np.where(flipped, high, low), np.where(flipped, low, high), rows.weight[taken]]


FOREST = Output("forest", REPLAY.edge_table, {"source": "node", "target": "node", "weight": "amount"}, _taken)


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(FOREST)
    trees, forest = 0, LeastForest(annotation)
    async for nodes in REPLAY.nodes(annotation):
        trees += len(TREE.roots(nodes))
    async for edges in REPLAY.edges(annotation):
        forest.add(edges)
    return {"value": annotation.amount(await forest.finish()), "trees": trees}


QUERY = Query(
    "spanning_forest",
    "the weight of a least spanning forest",
    Approximate,
    check,
    [FOREST, light_forest.LIGHT_FOREST],
    other_modes=[on_listed_edges(light_forest.check, exact=False)],
)
