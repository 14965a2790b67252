"""A heaviest matching of any size, ignoring direction and loops. `checks.parts.blossoms` has the argument.

Parallel edges are each covered, so a matching that takes a lighter one falls short of the bound.

A short proof opens with one blossom, which every unlisted edge inside it is taken to name. Any other edge
that its ends' duals do not cover must be listed. Without that one, a dense graph with an odd number of nodes
would have to list nearly every edge: it is a single blossom, whose dual does most of the covering.
"""

from typing import Any

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.blossoms import (
    BLOSSOMS,
    LABELS,
    NO_BLOSSOM,
    STRUCTURES,
    BestMatching,
    Blossom,
)
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.matching import matched_edges
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.solutions import Pairs
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.points import LIMIT
from streamverify_kafka.wire.tables import COUNT, Range, Table

REPLAY = Replay(labels=LABELS, structures=STRUCTURES)
SHARED = Table("shared_blossom", {"start": COUNT, "size": COUNT, "dual": Range(0, LIMIT - 1)})
PAIRS = Output(
    "matching", REPLAY.edge_table, {"source": "node", "target": "node", "weight": "amount"}, matched_edges
)


def sharing(shared: Blossom) -> Replay:
    """The first rule grants the blossom's dual if the lower end is inside; the second, only if both are."""

    def inside(node: Any) -> Column:
        position: Column = getattr(node, BLOSSOMS.position)
        return (shared.start <= position) & (position < shared.start + shared.size)

    dual, uncovered = Side(lambda node: node.dual), [Below(weight=-2, source=1, target=1)]
    return REPLAY.forbidding(
        Forbidden(Side(lambda node: node.dual + shared.dual * inside(node)), dual, uncovered, arcs=False),
        Forbidden(dual, Side(lambda node: node.dual, far=inside), uncovered, arcs=False),
    )


async def check_short(annotation: Annotation, params: Params) -> Answer:
    return await check(annotation, params, Blossom(**await annotation.one_row(SHARED)))


async def check(annotation: Annotation, params: Params, shared: Blossom = NO_BLOSSOM) -> Answer:
    replay = sharing(shared)
    annotation.publish(PAIRS)
    matching = BestMatching(annotation)
    async for nodes in replay.nodes(annotation):
        matching.add_nodes(nodes)
    async for edges in replay.edges(annotation):
        matching.add_edges(edges)
    return {"value": annotation.amount(await matching.finish(shared))}


QUERY = Query(
    "max_weight_matching",
    "the weight of a heaviest matching",
    Params,
    check,
    [PAIRS],
    solution=Pairs(PAIRS),
    other_modes=[on_listed_edges(check_short)],
)
