"""How many entries equal a value. Zeros are what the dimension leaves once the others are counted."""

from decimal import Decimal
from fractions import Fraction

from pydantic import ValidationInfo, field_validator

from streamverify_kafka.checks.modes.short.counting import count_entries, counted
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.vectors import on_vectors
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.vectors import VectorNumber, replayed, totals
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.updates import MAX_WEIGHT


class Frequency(Params):
    value: Decimal
    vector: VectorNumber = 0

    @field_validator("value")
    @classmethod
    def _can_occur(cls, value: Decimal, info: ValidationInfo) -> Decimal:
        if shape := info.context:
            if value == 0 and shape.nodes is None:
                raise ValueError("zeros can only be counted if the dimension is set")
            # The first test keeps an absurd exponent away from exact arithmetic.
            units = Fraction(value) * 10**shape.weight_decimals if abs(value.adjusted()) < 40 else None
            if units is None or units.denominator > 1 or abs(units) > MAX_WEIGHT:
                raise ValueError(f"no entry with {shape.weight_decimals} decimals can have this value")
        return value

    def units(self, decimals: int) -> int:
        return int(Fraction(self.value) * 10**decimals)


def _answer(annotation: Annotation, count: int, params: Frequency) -> Answer:
    return {"value": count if params.value else (annotation.shape.nodes or 0) - count}


async def check(annotation: Annotation, params: Frequency) -> Answer:
    count, value = 0, params.units(annotation.shape.weight_decimals)
    async for entries in replayed(annotation):
        count += counted(totals(entries, params.vector), value)
    return _answer(annotation, count, params)


async def check_short(exchange: Exchange, params: Frequency) -> Answer:
    value = params.units(exchange.annotation.shape.weight_decimals)
    return _answer(exchange.annotation, await count_entries(exchange, params.vector, value), params)


QUERY = Query(
    "inverse_frequency",
    "how many entries equal the value",
    Frequency,
    check,
    other_modes=[on_vectors(check_short, lambda mass, params: mass)],
    vectors=True,
)
