"""An attempt in `short` mode: by a secret point if there is one and the stream allows it, else by a replay.

Points that were evaluated on an earlier window catch up on the net changes since, which the prover lists
and the difference of the two fingerprints vouches for. A replay evaluates fresh points in the same way.
"""

import secrets
from dataclasses import dataclass, field
from typing import Any

from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.forms import Short
from streamverify_kafka.checks.modes.short.opening import CHANGES, OPENING
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.vectors import ENTRIES, as_updates
from streamverify_kafka.checks.query import Query
from streamverify_kafka.wire.points import Entries, Evaluation, Point
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.sketch import edge_fingerprint
from streamverify_kafka.wire.tables import Rows, Table
from streamverify_kafka.wire.updates import Shape

Pool = dict[bytes, Evaluation]  # by the seeds of points that nobody has been shown


@dataclass
class Supply:
    """What one request may spend. Its first attempt takes it all, so a retry never meets the same point."""

    pool: Pool = field(default_factory=dict, repr=False)
    changed: int = field(default=0, repr=False)  # the window's edge fingerprint, less that of the pool's
    updates_since: int = 0
    renew: int = 0  # how many points a replay should leave
    degree: int = 0  # the `Risk.degree` of all the attempts that have been challenged

    def take(self) -> Pool:
        taken, self.pool = self.pool, {}
        return taken


@dataclass(frozen=True)
class Ending:
    answer: Answer
    pool: Pool = field(repr=False)  # evaluated on this window, and sound only if the attempt is accepted
    fallback: str | None = None  # why it was a replay


class _Folding:
    def __init__(self, shape: Shape, pool: Pool) -> None:
        self.pool, self._shape = dict(pool), shape
        self._points = {seed: Point(seed, shape.nodes or 0) for seed in pool}

    def add(self, rows: Rows) -> None:
        entries = Entries.of_net_rows(self._shape, rows.source, rows.target, rows.weight, rows.count)
        for seed, evaluation in self.pool.items():
            self.pool[seed] = evaluation + self._points[seed].evaluate(entries)


async def converse(
    annotation: Annotation, query: Query[Any], short: Short, params: Any, supply: Supply
) -> Ending:
    shape, pool = annotation.shape, supply.take()
    size = "dimension" if shape.vectors else "nodes"
    fallback = f"`{size}` is not set" if shape.nodes is None else short.obstacle(shape, Evaluation())
    renew = 0 if fallback else supply.renew
    if not (fallback or pool):
        fallback = "no secret point was ready"
    if (await annotation.one_row(OPENING))["short"]:
        annotation.challenge([int(fallback is None)])
        if fallback is None:
            pool = await _catch_up(annotation, pool, supply)
            seed, stream = pool.popitem()
            fallback = short.obstacle(shape, stream)
            if fallback is None and short.overflows(stream, params):
                fallback = "the amounts are so large that the result could pass 2^60"
            annotation.challenge([int(fallback is None), stream.tags.ones, stream.tags.zeros])
            if fallback is None:
                exchange = Exchange(annotation, Point(seed, shape.nodes or 0), stream)
                return Ending(await short.check(exchange, params), pool)
    elif fallback is None and not supply.updates_since:
        fallback = short.obstacle(shape, next(iter(pool.values())))
    return await _replay(annotation, query, params, renew, fallback)


async def _catch_up(annotation: Annotation, pool: Pool, supply: Supply) -> Pool:
    folding, fingerprint = _Folding(annotation.shape, pool), 0
    async for rows in annotation.rows(CHANGES, supply.updates_since):
        fingerprint += edge_fingerprint(
            annotation.secret, annotation.shape, rows.source, rows.target, rows.weight, rows.count
        )
        folding.add(rows)
    require(
        fingerprint % PRIME == supply.changed,
        "the listed changes are not the stream's",
        code=Code.FINGERPRINT_MISMATCH,
    )
    return folding.pool


async def _replay(
    annotation: Annotation, query: Query[Any], params: Any, renew: int, fallback: str | None
) -> Ending:
    shape = annotation.shape
    folding = _Folding(shape, {secrets.token_bytes(32): Evaluation() for _ in range(renew)})

    def watch(table: Table, rows: Rows) -> None:
        nonlocal fallback
        if table is ENTRIES and folding.pool:
            folding.add(as_updates(rows))
        if table.name != "edges" or "edges" in annotation.facts:
            return
        if not shape.additive and (rows.count != 1).any():
            fallback = "an edge is repeated, or deleted more often than it was inserted"
            folding.pool.clear()  # they would most likely be of no use in the next window either
        if folding.pool:
            edges = Edges(rows, shape)
            folding.add(Rows({**rows.columns, "source": edges.source.id, "target": edges.target.id}))

    annotation.watcher = watch
    answer = await query.check(annotation, params)
    return Ending(answer, folding.pool, fallback or "the prover found that the graph allows no short proof")
