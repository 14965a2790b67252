"""The first present edge. The replay lists the stream's edges in the one order that it allows."""

from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Witness
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Params, Query

REPLAY = Replay()


async def check(annotation: Annotation, params: Params) -> Answer:
    answer: Answer = {"value": None, "weight": None}
    async for _ in REPLAY.nodes(annotation):
        pass
    async for edges in REPLAY.edges(annotation):
        if answer["value"] is None:
            ends = [int(edges.source.id[0]), int(edges.target.id[0])]
            answer = {"value": Witness(ends, 2), "weight": annotation.amount(int(edges.weight[0]))}
    return answer


QUERY = Query("first_edge", "the first edge in id order, or null", Params, check)
