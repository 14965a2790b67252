"""The distance from a source to a target.

The labels bound it from below, as in `distances`; an unreached target therefore has no path. A reached
one needs a path from the source whose weight meets the bound.
"""

from streamverify_kafka.checks.modes.incremental.mode import Incremental
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.modes.tradeoff.unlisted import against_lanes
from streamverify_kafka.checks.parts import distances
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.walk import Walk
from streamverify_kafka.checks.query import Query, SourceToTarget
from streamverify_kafka.wire.rejection import require

PATH = Walk("path", closed=False)
# An unreached node is far away as a target, and farther still as a source, so no edge from it is forbidden.
SHORTCUT = Forbidden(
    Side(lambda node: node.distance, far=lambda node: 2 * (1 - node.reached)),
    Side(lambda node: node.distance, far=lambda node: 1 - node.reached),
    [Below(weight=1, source=1, target=-1)],
)
REPLAY = Replay(labels=distances.LABELS, structures=[PATH], forbidden=[SHORTCUT])


async def check(annotation: Annotation, params: SourceToTarget) -> Answer:
    if await annotation.case(distances.HAS_NEGATIVE_CYCLE):
        return await distances.check_negative_cycle(annotation, params.source, params.target) | {"path": None}

    source, target = annotation.node(params.source), annotation.node(params.target)
    async for nodes in REPLAY.nodes(annotation):
        distances.look_for(annotation, nodes, params.source, params.target)
        distances.check_source(nodes, source)
        own = nodes.where((nodes.id == target) & (nodes.reached == 1))
        annotation.count("reached", len(own))
        annotation.count("bound", sum(own.distance.tolist()))
    async for edges in REPLAY.edges(annotation):
        distances.check_no_shortcut(edges, distances.by_weight)
        annotation.count("weight", PATH.weight(edges))

    missing = distances.missing(annotation, params.source, params.target)
    answer: Answer = {"value": None, "path": None, "missing": missing, "negative_cycle": None}
    if not annotation.totals["reached"]:
        return answer
    weight, bound = annotation.totals["weight"], annotation.totals["bound"]
    annotation.publish(PATH.output)
    path = await PATH.read(annotation)
    require(path.first == source, "the path does not start at the source")
    require(path.last == target, "the path does not end at the target")
    require(weight == bound, "the path's weight is not the target's distance")
    return answer | {"value": annotation.amount(weight), "path": path.nodes}


QUERY = Query(
    "shortest_path",
    "the distance from the source to the target, or null",
    SourceToTarget,
    check,
    [PATH.output, distances.CYCLE.output],
    other_modes=[on_listed_edges(check), against_lanes(check), Incremental()],
)
