"""Distances from a source to every node, or a negative cycle that it reaches. See `distances`."""

from streamverify_kafka.checks.modes.incremental.mode import Incremental
from streamverify_kafka.checks.parts import distances
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.solutions import Distances
from streamverify_kafka.checks.query import FromSource, Query

DISTANCES = Output(
    "distances",
    distances.WITH_TREE.node_table,
    {"node": "node", "distance": "amount"},
    distances.reached_distances,
)


async def check(annotation: Annotation, params: FromSource) -> Answer:
    if await annotation.case(distances.HAS_NEGATIVE_CYCLE):
        return await distances.check_negative_cycle(annotation, params.source)
    answer = await distances.check_all_distances(annotation, params.source, distances.by_weight, DISTANCES)
    return answer | {"negative_cycle": None}


QUERY = Query(
    "shortest_paths",
    "the number of nodes that the source reaches, with their distances",
    FromSource,
    check,
    [DISTANCES, distances.CYCLE.output],
    solution=Distances(DISTANCES),
    other_modes=[Incremental()],
)
