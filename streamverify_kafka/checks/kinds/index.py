"""One entry. A short proof sums all entries, with the weight 1 at its index and 0 elsewhere."""

import numpy as np
from pydantic import ValidationInfo, field_validator

from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.vectors import Term, check_sum, on_vectors, stated_sum
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.vectors import VectorNumber, replayed, totals
from streamverify_kafka.checks.query import NodeName, Params, Query
from streamverify_kafka.wire.names import node_id

WEIGHTED_ENTRY = [Term([0, 1], weighted=True)]


class Position(Params):
    index: NodeName
    vector: VectorNumber = 0

    @field_validator("index")
    @classmethod
    def _is_in_range(cls, index: str, info: ValidationInfo) -> str:
        if info.context and info.context.nodes is not None and node_id(index) >= info.context.nodes:
            raise ValueError(f"it must be an integer below the dimension, {info.context.nodes}")
        return index

    def bits(self, count: int) -> list[int]:
        return [node_id(self.index) >> bit & 1 for bit in range(count)]


async def check(annotation: Annotation, params: Position) -> Answer:
    wanted, units = np.uint64(annotation.node(params.index)), 0
    async for entries in replayed(annotation):
        units += sum(totals(entries, params.vector)[entries.index == wanted].tolist())
    return {"value": annotation.amount(units)}


async def check_short(exchange: Exchange, params: Position) -> Answer:
    units = await stated_sum(exchange)
    await check_sum(exchange, units, WEIGHTED_ENTRY, params.vector, params.bits(len(exchange.point.low)))
    return {"value": exchange.annotation.amount(units)}


QUERY = Query(
    "index",
    "the entry at the index",
    Position,
    check,
    other_modes=[on_vectors(check_short, lambda mass, params: mass)],
    vectors=True,
)
