"""A depth-first search from a source: each reached node's parent, and when it is entered and left.

Read each reached node but the source as two moves of one tick each: from its parent to it at `entry`, and
back at `exit`. A balance of (time, place) makes all the moves one tour, which is at the source from time
1 and ends there at the source's `exit`; as time only rises, no move can lie outside it. The tour can
first come to a node only by that node's entry, so the parents form a tree, and the tour goes down and up
each branch once. A second balance makes each branch an edge. With no source there is no tour and no move.

Such a tour is a depth-first search exactly if it leaves no node that has an edge to one not yet entered.
That also shows that it reaches all that the source does. An `exit` of 0 means that a node is not reached.
"""

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import FromSource, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, NODE, Range, Rows

REPLAY = Replay(labels={"entry": COUNT, "exit": COUNT}, nodes={"parent": NODE}, edges={"tree": Range(-1, 1)})
TOUR = Balance("tour", "the entries and exits are not one tour")
BRANCHES = Balance("branches", "a node is not entered over an edge from its parent")


def _reached(nodes: Rows) -> list[Column]:
    reached = nodes.where(nodes.exit > 0)
    return [reached.id, reached.parent, reached.entry, reached.exit]


VISITS = Output(
    "visits",
    REPLAY.node_table,
    {"node": "node", "parent": "node", "entry": "integer", "exit": "integer"},
    _reached,
)


def _check_nodes(annotation: Annotation, nodes: Rows, source: int) -> None:
    own = nodes.where(nodes.id == source)
    require((own.entry == 0) & (own.parent == own.id), "the search does not begin at the source")
    annotation.add(TOUR, [own.entry + 1, own.id])
    annotation.remove(TOUR, [own.exit, own.id])

    below = nodes.where((nodes.exit > 0) & (nodes.id != source))
    for time, start, end in ((below.entry, below.parent, below.id), (below.exit, below.id, below.parent)):
        annotation.remove(TOUR, [time, start])
        annotation.add(TOUR, [time + 1, end])
    annotation.add(BRANCHES, [below.parent, below.id])


def _check_edges(annotation: Annotation, edges: Edges) -> None:
    for arcs, mark in zip(edges.arcs(), (1, -1), strict=False):
        unreached = arcs.source.exit == 0
        require(unreached | (arcs.target.exit > 0), "the search misses a node")
        require(unreached | (arcs.target.entry < arcs.source.exit), "the search turns back too early")
        branches = arcs.where(arcs.tree == mark)
        annotation.remove(BRANCHES, [branches.source.id, branches.target.id])


async def check(annotation: Annotation, params: FromSource) -> Answer:
    source = annotation.node(params.source)
    annotation.publish(VISITS)
    present, reached = False, 0
    async for nodes in REPLAY.nodes(annotation):
        _check_nodes(annotation, nodes, source)
        present |= bool((nodes.id == source).any())
        reached += int((nodes.exit > 0).sum())
    async for edges in REPLAY.edges(annotation):
        _check_edges(annotation, edges)
    return {"value": reached, "missing": [] if present else [params.source]}


QUERY = Query(
    "dfs",
    "the number of nodes that the source reaches, with a depth-first tree",
    FromSource,
    check,
    [VISITS],
    ignores_weights=True,
)
