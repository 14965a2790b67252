"""A short proof about the simple graph: A(x, y) is the stream's table summed over tags.

The stream has no loop, and a sum-check on A * A shows that no two edges join the same nodes.
"""

from streamverify_kafka.algebra.field import P, extend, pairs_at
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.mode import graph_obstacle
from streamverify_kafka.checks.modes.short.sumcheck import read_reply, sum_check
from streamverify_kafka.wire.points import Evaluation
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.updates import Shape


async def check_simple(exchange: Exchange) -> None:
    """No two edges join the same nodes, once the exchange has finished."""
    annotation, bits = exchange.annotation, len(exchange.point.low)
    if exchange.stream.tags.varying:
        low, high = exchange.ledger.coins("simple low", bits), exchange.ledger.coins("simple high", bits)
        last = await sum_check(annotation, exchange.stream.net, 2, high, low)
        (value,) = await values_of_a(exchange, (low, high))
        require(last == value * value % P, "two edges join the same nodes")


async def values_of_a(exchange: Exchange, *places: tuple[list[int], list[int]]) -> list[int]:
    values: list[int] = (await read_reply(exchange.annotation, len(places))).tolist()
    point, any_tag = exchange.point, [(1, 1)] * len(exchange.stream.tags.varying)
    for value, (low, high) in zip(values, places, strict=True):
        exchange.claim(value, any_tag, extend(pairs_at(low), point.low) * extend(pairs_at(high), point.high))
    return values


def loop_obstacle(shape: Shape, stream: Evaluation) -> str | None:
    return "the stream has had a loop" if stream.loops else graph_obstacle(shape, stream)
