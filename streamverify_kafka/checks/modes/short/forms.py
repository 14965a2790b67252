"""Short forms: a query's check against a secret point, and what the stream must be like for it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, Field

from streamverify_kafka.checks.modes.short.exchange import MAX_MASS, Exchange
from streamverify_kafka.checks.modes.short.unlisted import Unlisted
from streamverify_kafka.checks.parts.annotation import DEFAULT_ROUND_VARIABLES, Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.wire.points import Evaluation
from streamverify_kafka.wire.updates import Shape


class Tuning(BaseModel, frozen=True):
    """Parameters that every interactive query takes."""

    round_variables: int = Field(default=DEFAULT_ROUND_VARIABLES, ge=1, le=10)
    pool: int = Field(default=16, ge=0, le=32)  # secret points that one replay provides


def graph_obstacle(shape: Shape, stream: Evaluation) -> str | None:
    if shape.additive:
        return "weights are additive"
    if stream.oversized:
        return "a weight has reached 2^54 in units of the last decimal"
    return "2^30 updates have passed since the last replay" if stream.mass > MAX_MASS else None


@dataclass(frozen=True)
class Short:
    """`check` must end by tying every claim to the stream, as `Exchange.finish` does."""

    check: Callable[[Exchange, Any], Awaitable[Answer]]
    obstacle: Callable[[Shape, Evaluation], str | None] = graph_obstacle
    # Whether a result could wrap modulo P, given the query's parameters.
    overflows: Callable[[Evaluation, Any], bool] = lambda stream, params: False
    exact: bool = True  # if not, the prover has a choice of values, and could pick one to suit a false claim


def on_listed_edges(check: Callable[[Annotation, Any], Awaitable[Answer]]) -> Short:
    """Run a replay's check on the few edges that the prover lists, and show that no other could fail it.

    The check may draw no conclusion from an edge's absence, a degree of 0 or a sum over all edges, other
    than what its replay's `forbidden` rules out.
    """

    async def short_check(exchange: Exchange, params: Any) -> Answer:
        unlisted = exchange.annotation.unlisted = Unlisted(exchange)
        answer = await check(exchange.annotation, params)
        await unlisted.finish()
        await exchange.finish()
        return answer

    return Short(short_check)
