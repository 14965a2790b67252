"""Hops from a source: the certificate in `distances`, with every edge of length 1."""

from streamverify_kafka.checks.modes.incremental.mode import Incremental
from streamverify_kafka.checks.parts import distances
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.solutions import Distances
from streamverify_kafka.checks.query import FromSource, Query

HOPS = Output(
    "hops", distances.WITH_TREE.node_table, {"node": "node", "hops": "integer"}, distances.reached_distances
)


async def check(annotation: Annotation, params: FromSource) -> Answer:
    return await distances.check_all_distances(annotation, params.source, distances.by_hops, HOPS)


QUERY = Query(
    "bfs",
    "the number of nodes that the source reaches, with their hops",
    FromSource,
    check,
    [HOPS],
    solution=Distances(HOPS),
    other_modes=[Incremental()],
    ignores_weights=True,
)
