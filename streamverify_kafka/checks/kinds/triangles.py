"""Triangles in the simple undirected graph.

With A(x, y) = 1 for each edge x < y, they number the sum of A(x, y) A(x, z) A(y, z). A sum-check reduces
that to three values of A's extension, and the exchange checks those against a secret point.

In a short proof, A is as in `short.simple`. In a replay, the verifier numbers the nodes as they pass, and
evaluates A itself at a fresh point from the first of each run of edges with the same ends.
"""

import numpy as np

from streamverify_kafka.algebra.field import P
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.mode import Short
from streamverify_kafka.checks.modes.short.pool import Pool
from streamverify_kafka.checks.modes.short.simple import check_simple, loop_obstacle, values_of_a
from streamverify_kafka.checks.modes.short.sumcheck import read_reply, sum_check
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.points import Entries
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, Rows

REPLAY = Replay(labels={"number": COUNT})


async def check_replayed(annotation: Annotation, params: Params) -> Answer:
    count = 0
    async for nodes in REPLAY.nodes(annotation):
        require(nodes.number == np.arange(count, count + len(nodes)), "the nodes are not numbered in order")
        count += len(nodes)
    pool, last = Pool.drawn(count, 1), (-1, -1)
    async for edges in REPLAY.edges(annotation):
        pool.add(_simple_edges(edges.rows, last))
        last = int(edges.low_number[-1]), int(edges.high_number[-1])
    return await _count(Exchange(annotation, pool))


def _simple_edges(rows: Rows, last: tuple[int, int]) -> Entries:
    low, high = rows.low_number, rows.high_number
    new = (np.diff(low, prepend=last[0]) != 0) | (np.diff(high, prepend=last[1]) != 0)
    low, high = (end[new & (low != high)].view(np.uint64) for end in (low, high))
    return Entries(low, high, np.zeros_like(low), np.ones(len(low), np.int64))


async def check_short(exchange: Exchange, params: Params) -> Answer:
    annotation = exchange.annotation
    await check_simple(exchange)
    annotation.facts |= {
        "nodes": annotation.shape.nodes or 0,
        "edges": exchange.stream.net,
        "over_deleted": 0,
    }
    return await _count(exchange)


async def _count(exchange: Exchange) -> Answer:
    (triangles,) = (await read_reply(exchange.annotation, 1)).tolist()  # the true number is far below P
    x, y, z = (exchange.ledger.coins(name, len(exchange.point.low)) for name in "xyz")
    last = await sum_check(exchange.annotation, triangles, 2, x, y, z)
    xy, xz, yz = await values_of_a(exchange, (x, y), (x, z), (y, z))
    require(last == xy * xz * yz % P, "the number of triangles is wrong")
    await exchange.finish()
    return {"value": triangles}


QUERY = Query(
    "triangles",
    "the number of triangles",
    Params,
    check_replayed,
    other_modes=[Short(check_short, loop_obstacle)],
    interactive=True,
    ignores_weights=True,
)
