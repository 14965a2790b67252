"""Acyclicity. If a rank rises along every edge, no walk can return to its start. Otherwise: a cycle."""

from streamverify_kafka.checks.modes.incremental.mode import Incremental
from streamverify_kafka.checks.modes.short.mode import on_listed_edges
from streamverify_kafka.checks.parts.annotation import Annotation, case_table
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.walk import Walk
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT

HAS_CYCLE = case_table(2)
RANK = Side(lambda node: node.rank)
RANKED = Replay(
    labels={"rank": COUNT}, forbidden=[Forbidden(RANK, RANK, [Below(source=-1, target=1, limit=1)])]
)
CYCLE = Walk("cycle", closed=True)
CYCLIC = Replay(structures=[CYCLE], forbidden=[])
RANKS = Output(
    "ranks",
    RANKED.node_table,
    {"node": "node", "rank": "integer"},
    lambda rows: [rows.id, rows.rank],
)


async def check(annotation: Annotation, params: Params) -> Answer:
    if await annotation.case(HAS_CYCLE):
        annotation.publish(CYCLE.output)
        await CYCLIC.read(annotation)
        return {"value": False, "cycle": (await CYCLE.read(annotation)).nodes}

    annotation.publish(RANKS)
    async for nodes in RANKED.nodes(annotation):
        require((nodes.degree > 0) | (nodes.rank == 0), "a node on no edge has a rank")
    async for edges in RANKED.edges(annotation):
        require(edges.source.rank < edges.target.rank, "an edge does not rise in rank")
    return {"value": True, "cycle": None}


QUERY = Query(
    "dag",
    "whether the graph has no cycle",
    Params,
    check,
    [RANKS, CYCLE.output],
    directed_only=True,
    other_modes=[on_listed_edges(check), Incremental()],
    ignores_weights=True,
)
