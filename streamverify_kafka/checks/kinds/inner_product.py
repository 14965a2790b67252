"""The inner product of the two vectors. Its magnitude is greatest if they share the mass evenly."""

from operator import mul

from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.vectors import Term, check_sum, on_vectors, stated_sum
from streamverify_kafka.checks.modes.tradeoff.agreement import agreed_sum
from streamverify_kafka.checks.modes.tradeoff.mode import Tradeoff
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, in_user_units
from streamverify_kafka.checks.parts.vectors import replayed
from streamverify_kafka.checks.query import Params, Query

PRODUCT = [Term([0, 1], factor=1)]


def _answer(annotation: Annotation, units: int) -> Answer:
    return {"value": in_user_units(units, 2 * annotation.shape.weight_decimals)}


async def check(annotation: Annotation, params: Params) -> Answer:
    units = 0
    async for entries in replayed(annotation):
        units += sum(map(mul, entries.total_0.tolist(), entries.total_1.tolist()))
    return _answer(annotation, units)


async def check_short(exchange: Exchange, params: Params) -> Answer:
    units = await stated_sum(exchange)
    await check_sum(exchange, units, PRODUCT)
    return _answer(exchange.annotation, units)


async def check_tradeoff(annotation: Annotation, params: Params) -> Answer:
    return _answer(annotation, await agreed_sum(annotation, mul, 2))


QUERY = Query(
    "inner_product",
    "the inner product of the two vectors",
    Params,
    check,
    other_modes=[on_vectors(check_short, lambda mass, params: mass**2 // 4), Tradeoff(check_tradeoff)],
    vectors=True,
)
