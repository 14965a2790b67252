"""A heaviest matching of any size, ignoring direction and loops. `checks.blossoms` has the argument.

Parallel edges are each covered, so a matching that takes a lighter one falls short of the bound.
"""

from streamverify_kafka.checks.annotation import Annotation
from streamverify_kafka.checks.answers import Answer, Output
from streamverify_kafka.checks.blossoms import LABELS, STRUCTURES, BestMatching
from streamverify_kafka.checks.matching import matched_edges
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.checks.replay import Replay
from streamverify_kafka.checks.solutions import Pairs

REPLAY = Replay(labels=LABELS, structures=STRUCTURES)
PAIRS = Output(
    "matching", REPLAY.edge_table, {"source": "node", "target": "node", "weight": "amount"}, matched_edges
)


async def check(annotation: Annotation, params: Params) -> Answer:
    annotation.publish(PAIRS)
    matching = BestMatching(annotation)
    async for nodes in REPLAY.nodes(annotation):
        matching.add_nodes(nodes)
    async for edges in REPLAY.edges(annotation):
        matching.add_edges(edges)
    return {"value": annotation.amount(await matching.finish())}


QUERY = Query(
    "max_weight_matching", "the weight of a heaviest matching", Params, check, [PAIRS], solution=Pairs(PAIRS)
)
