"""Whether every index is 0 in at least one of the two vectors.

The inner product cannot tell, as products of both signs may cancel. A short proof gives each product a
random weight first. Entries are below P, so a product is 0 modulo P only if a factor is 0, and a weighted
sum of products that are not all 0 is 0 with probability at most bits / P.
"""

import numpy as np

from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.vectors import Term, check_sum, on_vectors, stated_sum
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.vectors import replayed
from streamverify_kafka.checks.query import Params, Query

WEIGHTED_PRODUCT = [Term([0, 1], factor=1, weighted=True)]


async def check(annotation: Annotation, params: Params) -> Answer:
    shared = 0
    async for entries in replayed(annotation):
        shared += int(np.count_nonzero((entries.total_0 != 0) & (entries.total_1 != 0)))
    return {"value": shared == 0}


async def check_short(exchange: Exchange, params: Params) -> Answer:
    weights = exchange.ledger.coins("weights", len(exchange.point.low))
    exchange.ledger.challenge(weights, degree=len(weights))
    overlap = await stated_sum(exchange)
    await check_sum(exchange, overlap, WEIGHTED_PRODUCT, weights=weights)
    return {"value": overlap == 0}


QUERY = Query(
    "disjoint",
    "whether no index is in both vectors",
    Params,
    check,
    other_modes=[on_vectors(check_short, lambda mass, params: mass)],
    vectors=True,
)
