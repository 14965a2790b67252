"""The sum of the k-th powers of the entries. For k = 0, the number of entries that are not 0."""

from typing import Any

import numpy as np
from pydantic import Field

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.modes.short.counting import count_entries
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.vectors import Term, check_sum, on_vectors, stated_sum
from streamverify_kafka.checks.modes.tradeoff.agreement import agreed_sum
from streamverify_kafka.checks.modes.tradeoff.mode import Tradeoff
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, in_user_units
from streamverify_kafka.checks.parts.vectors import VectorNumber, replayed, totals
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import well_formed


class Moment(Params):
    k: int = Field(default=2, ge=0, le=8)
    vector: VectorNumber = 0

    def of(self, *vectors: Any) -> Any:
        return vectors[self.vector] ** self.k


def power(k: int) -> list[Term]:
    return [Term([0] * k + [1])]


def _power_sum(values: Ints, k: int) -> int:
    distinct, times = np.unique(values[values != 0], return_counts=True)
    return int((distinct.astype(object) ** k * times.astype(object)).sum())


def _answer(annotation: Annotation, units: int, k: int) -> Answer:
    return {"value": in_user_units(units, k * annotation.shape.weight_decimals)}


async def check(annotation: Annotation, params: Moment) -> Answer:
    units = 0
    async for entries in replayed(annotation):
        units += _power_sum(totals(entries, params.vector), params.k)
    return _answer(annotation, units, params.k)


async def check_short(exchange: Exchange, params: Moment) -> Answer:
    if params.k == 0:
        return {"value": await count_entries(exchange, params.vector, 0)}
    units = await stated_sum(exchange)
    await check_sum(exchange, units, power(params.k), params.vector)
    return _answer(exchange.annotation, units, params.k)


async def check_tradeoff(annotation: Annotation, params: Moment) -> Answer:
    well_formed(params.k > 0, "the count of entries that are not 0 has no tradeoff proof")
    return _answer(annotation, await agreed_sum(annotation, params.of, params.k), params.k)


QUERY = Query(
    "frequency_moment",
    "the sum of the entries' k-th powers",
    Moment,
    check,
    other_modes=[
        on_vectors(check_short, lambda mass, params: mass ** max(params.k, 1)),
        Tradeoff(check_tradeoff),
    ],
    vectors=True,
)
