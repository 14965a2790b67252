"""An attempt in `short` mode: by a secret point if there is one and the stream allows it, else by a replay.

Points that were evaluated on an earlier window catch up on the net changes since, which the prover lists
and the difference of the two fingerprints vouches for. A replay evaluates fresh points in the same way.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any

from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.mode import Check, Ending, Mode, Supply
from streamverify_kafka.checks.modes.short.exchange import MAX_MASS, Exchange
from streamverify_kafka.checks.modes.short.pool import Pool
from streamverify_kafka.checks.modes.short.unlisted import Unlisted
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.source import Source
from streamverify_kafka.checks.parts.vectors import ENTRIES, as_updates
from streamverify_kafka.wire.points import Entries, Evaluation
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.sketch import edge_fingerprint
from streamverify_kafka.wire.tables import AMOUNT, FLAG, NODE, Rows, Table
from streamverify_kafka.wire.updates import Shape

OPENING = Table("opening", {"short": FLAG})  # 0 if the prover would rather replay
# The net updates since the window on which the verifier's points were evaluated, in any order.
CHANGES = Table("changes", {"source": NODE, "target": NODE, "weight": AMOUNT, "count": AMOUNT})

ShortCheck = Callable[[Exchange, Any], Awaitable[Answer]]


@dataclass
class PointSupply(Supply):
    """A request's first attempt takes the whole pool, so a retry never meets the same point."""

    pool: Pool = field(default_factory=Pool, repr=False)
    changed: int = field(default=0, repr=False)  # the window's edge fingerprint, less that of the pool's
    renew: int = 0  # how many points a replay should leave


def graph_obstacle(shape: Shape, stream: Evaluation) -> str | None:
    if shape.additive:
        return "weights are additive"
    if stream.oversized:
        return "a weight has reached 2^54 in units of the last decimal"
    return "2^30 updates have passed since the last replay" if stream.mass > MAX_MASS else None


@dataclass(frozen=True)
class Short(Mode):
    """`check` must end by tying every claim to the stream, as `Exchange.finish` does."""

    name = "short"
    live = True
    check: ShortCheck
    obstacle: Callable[[Shape, Evaluation], str | None] = graph_obstacle
    # Whether a result could wrap modulo P, given the query's parameters.
    overflows: Callable[[Evaluation, Any], bool] = lambda stream, params: False
    exact: bool = True

    async def run(self, annotation: Annotation, replay: Check, params: Any, supply: Supply) -> Ending:
        points = supply if isinstance(supply, PointSupply) else PointSupply()
        shape, pool = annotation.shape, points.pool.take()
        size = "dimension" if shape.vectors else "nodes"
        fallback = f"`{size}` is not set" if shape.nodes is None else self.obstacle(shape, Evaluation())
        renew = 0 if fallback else points.renew
        if not (fallback or pool):
            fallback = "no secret point was ready"
        if (await annotation.one_row(OPENING))["short"]:
            annotation.ledger.challenge([int(fallback is None)])
            if fallback is None:
                await _catch_up(annotation, pool, points)
                stream = pool.stream
                fallback = self.obstacle(shape, stream)
                if fallback is None and self.overflows(stream, params):
                    fallback = "the amounts are so large that the result could pass 2^60"
                annotation.ledger.challenge([int(fallback is None), stream.tags.ones, stream.tags.zeros])
                if fallback is None:
                    return Ending(await self.check(Exchange(annotation, pool), params), kept=pool.take())
        elif fallback is None and not supply.updates_since:
            fallback = self.obstacle(shape, pool.stream)
        renewal = annotation.source = _Renewal(annotation, Pool.drawn(shape.nodes, renew))
        answer = await replay(annotation, params)
        fallback = renewal.fault or fallback or "the prover found that the graph allows no short proof"
        return Ending(answer, fallback, renewal.pool.take())


def with_listed_edges(check: ShortCheck) -> ShortCheck:
    """For a check that reads a replay, which is then an `Excerpt`."""

    async def short_check(exchange: Exchange, params: Any) -> Answer:
        unlisted = exchange.annotation.source = Unlisted(exchange)
        answer = await check(exchange, params)
        await unlisted.finish()
        await exchange.finish()
        return answer

    return short_check


def on_listed_edges(check: Check, **options: Any) -> Short:
    return Short(with_listed_edges(lambda exchange, params: check(exchange.annotation, params)), **options)


def _fold(pool: Pool, shape: Shape, rows: Rows) -> None:
    pool.add(Entries.of_net_rows(shape, rows.source, rows.target, rows.weight, rows.count))


async def _catch_up(annotation: Annotation, pool: Pool, supply: PointSupply) -> None:
    fingerprint = 0
    async for rows in annotation.rows(CHANGES, supply.updates_since):
        fingerprint += edge_fingerprint(
            annotation.secret, annotation.shape, rows.source, rows.target, rows.weight, rows.count
        )
        _fold(pool, annotation.shape, rows)
    require(
        fingerprint % PRIME == supply.changed,
        "the listed changes are not the stream's",
        code=Code.FINGERPRINT_MISMATCH,
    )


class _Renewal(Source):
    """A replay that evaluates fresh points on its way."""

    def __init__(self, annotation: Annotation, pool: Pool) -> None:
        self._annotation, self.pool = annotation, pool
        self.fault: str | None = None

    def see(self, table: Table, rows: Rows) -> None:
        shape = self._annotation.shape
        if table is ENTRIES and self.pool:
            _fold(self.pool, shape, as_updates(rows))
        if table.name != "edges" or "edges" in self._annotation.facts:
            return
        if not shape.additive and (rows.count != 1).any():
            self.fault = "an edge is repeated, or deleted more often than it was inserted"
            self.pool = Pool()  # they would most likely be of no use in the next window either
        if self.pool:
            edges = Edges(rows, shape)
            _fold(
                self.pool, shape, Rows({**rows.columns, "source": edges.source.id, "target": edges.target.id})
            )
