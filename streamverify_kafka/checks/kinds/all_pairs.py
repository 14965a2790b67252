"""Distances between all nodes, or a negative cycle anywhere in the graph.

`searches` shows that the pairs are exactly the distances from their roots. Each root is a node and has
one pair with itself, so if there are as many such pairs as nodes, every node is a root.
"""

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts import searches
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.distances import CYCLE, HAS_NEGATIVE_CYCLE
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import Rows

SEARCHES = searches.Searches(weighted=True)
REPLAY = Replay(labels=searches.LABELS, structures=[SEARCHES])
CYCLIC = Replay(structures=[CYCLE])


def _between_distinct_nodes(pairs: Rows) -> list[Column]:
    distinct = pairs.root != pairs.node
    return [pairs.root[distinct], pairs.node[distinct], pairs.distance[distinct]]


DISTANCES = Output(
    "distances",
    SEARCHES.pair_table,
    {"source": "node", "target": "node", "distance": "amount"},
    _between_distinct_nodes,
)


async def _check_negative_cycle(annotation: Annotation) -> Answer:
    annotation.publish(CYCLE.output)
    async for _ in CYCLIC.nodes(annotation):
        pass
    weight = 0
    async for edges in CYCLIC.edges(annotation):
        weight += CYCLE.weight(edges)
    require(weight < 0, "the cycle that stands in for the distances is not negative")
    return {"value": None, "negative_cycle": (await CYCLE.read(annotation)).nodes}


async def check(annotation: Annotation, params: Params) -> Answer:
    if await annotation.case(HAS_NEGATIVE_CYCLE):
        return await _check_negative_cycle(annotation)

    annotation.publish(DISTANCES)
    await REPLAY.read(annotation)
    listed = roots = 0
    async for pairs in SEARCHES.pairs(annotation):
        listed += len(pairs)
        roots += int((pairs.root == pairs.node).sum())
    require(roots == annotation.facts["nodes"], "a node has no search of its own")
    await SEARCHES.steps(annotation)
    return {"value": listed - roots, "negative_cycle": None}


QUERY = Query(
    "all_pairs",
    "the number of ordered pairs of nodes with a path, with their distances",
    Params,
    check,
    [DISTANCES, CYCLE.output],
)
