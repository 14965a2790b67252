"""The graph as it stands in memory at the start: node ids, and sorted adjacency lists laid end to end.

A node's label is its row number. Node v has list 2v for arcs out, and in a directed graph list 2v + 1 for
arcs in. One balance makes the `arcs` table hold exactly the replay's arcs, and strict order leaves only
one way to arrange them. Another makes each list's stated length its number of rows, so sums of lengths
are where the lists end. Every cell is thus fixed by the stream.

These cells never change, so they need no times. Each is offered as often as the prover says that it is
read, and `history` takes one offer for each read.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.modes.memory.view import COUNTS, HEADS, IDS, INDEX_BITS, LIST_ENDS, WEIGHTS
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, COUNT, Range, Rows, Table

INDEX = Range(0, 2**INDEX_BITS - 1)
REPLAY = Replay(
    labels={"place": INDEX},
    nodes={"outs": INDEX, "ins": INDEX, "id_reads": COUNT, "outs_reads": COUNT, "ins_reads": COUNT},
)
ARC_CELLS = {"head": HEADS, "weight": WEIGHTS, "count": COUNTS}
ARCS = Table(
    "arcs",
    {"list": INDEX, "head": INDEX, "weight": AMOUNT, "count": AMOUNT}
    | {f"{name}_reads": COUNT for name in ARC_CELLS},
)

SAME_ARCS = Balance("arcs", "the adjacency lists are not the graph's arcs")
LENGTHS = Balance("list lengths", "an adjacency list does not have its stated length")
GRAPH_READS = Balance("graph reads", "a step reads something that is not in the graph")


async def read_image(annotation: Annotation) -> None:
    place = end = 0
    async for nodes in REPLAY.nodes(annotation):
        end = _nodes(annotation, nodes, place, end)
        place += len(nodes)
    async for edges in REPLAY.edges(annotation):
        _edges(annotation, edges)
    order, place = Increasing(), 0
    async for arcs in annotation.rows(ARCS, 2 * annotation.facts["edges"]):
        require(order.continues(arcs.list, arcs.head, arcs.weight), "the adjacency lists are out of order")
        annotation.remove(SAME_ARCS, [arcs.list, arcs.head, arcs.weight, arcs.count])
        annotation.remove(LENGTHS, [arcs.list])
        for name, array in ARC_CELLS.items():
            _offer(annotation, array + place, arcs[name], arcs[f"{name}_reads"])
        place += len(arcs)


def _nodes(annotation: Annotation, nodes: Rows, place: int, end: int) -> int:
    """`end` is where the lists before these end. Returns where these do."""
    require(nodes.place == place + np.arange(len(nodes)), "a node's place is not its row number")
    lengths = np.column_stack([nodes.outs, nodes.ins]).ravel()
    annotation.add(LENGTHS, [2 * place + np.arange(len(lengths))], lengths)
    ends = end + np.cumsum(lengths)
    _offer(annotation, IDS + place, nodes.id, nodes.id_reads)
    reads = np.column_stack([nodes.outs_reads, nodes.ins_reads]).ravel()
    _offer(annotation, LIST_ENDS + 2 * place, ends, reads)
    # Capped so that it cannot wrap. Lengths that reach the cap are more than `arcs` can balance.
    return min(int(ends[-1]), COUNT.most)


def _edges(annotation: Annotation, edges: Edges) -> None:
    directed = annotation.shape.directed
    back = edges if directed else edges.where(edges.low_id != edges.high_id)
    for arcs, inward in ((edges, 0), (back.backward(), int(directed))):
        annotation.add(
            SAME_ARCS, [2 * arcs.source.place + inward, arcs.target.place, arcs.weight, arcs.count]
        )


def _offer(annotation: Annotation, first: int, values: Column, reads: Ints) -> None:
    used = np.flatnonzero(reads)
    annotation.add(GRAPH_READS, [first + used, values[used]], reads[used])
