"""Polynomial agreement: the sum over all indices of a polynomial g in the two vectors' entries.

Each lane of a vector is a polynomial that takes the lane's entries at the roots of unity, and the verifier
holds its value at a secret point. The prover lists the coefficients of s, the sum of g over the lanes.
Another polynomial of that degree agrees with s at the secret point with probability at most degree / P.
Summed over the roots, s is the answer modulo P, which the stream's mass keeps from wrapping.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from streamverify_kafka.algebra.field import P, multiply, total
from streamverify_kafka.algebra.interpolation import powers
from streamverify_kafka.checks.modes.tradeoff.mode import TERMS
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.wire.banks import Bank, cells_of, vector_order, vector_point
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.tables import Range, Table

COEFFICIENTS = Table(TERMS, {"coefficient": Range(0, P - 1)})  # lowest power first
MOST_COEFFICIENTS = 2**20  # which keeps the error below 2^-40
WRAPS = "use the replay proof, which is exact at any size"
TOO_LONG = "raise verifier_memory (--verifier-memory), or use the replay proof"


async def agreed_sum(annotation: Annotation, g: Callable[[Any, Any], Any], degree: int) -> int:
    """`g` is a product of `degree` entries, and takes vector 0 and vector 1."""
    lanes, order = annotation.sketch.lanes, vector_order(annotation.shape)
    mass, size = lanes.totals[0], degree * (order - 1) + 1
    refusal = Code.INVALID_QUERY
    require(
        mass**degree <= P // 2, "the amounts are so large that the sum could wrap", code=refusal, at=WRAPS
    )
    require(
        size <= MOST_COEFFICIENTS, "the dimension is too large for this memory", code=refusal, at=TOO_LONG
    )
    point, seen, value, summed = vector_point(annotation.secret, order), 0, 0, 0
    async for rows in annotation.rows(COEFFICIENTS, size):
        value += total(multiply(rows.coefficient.view(np.uint64), powers(point, _counting(seen, len(rows)))))
        summed += total(rows.coefficient[-seen % order :: order].view(np.uint64))
        seen += len(rows)
    held = g(*(cells_of(lanes, bank, annotation.shape) for bank in (Bank.VECTOR_0, Bank.VECTOR_1))).sum()
    require((value - held) % P == 0, "the polynomial does not agree with the stream")
    annotation.ledger.enter([point], size)
    annotation.tied = True
    return (summed * order + P // 2) % P - P // 2


def _counting(start: int, count: int) -> Any:
    return np.arange(start, start + count, dtype=np.uint64)
