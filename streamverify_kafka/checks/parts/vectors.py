"""The replay of a vector stream, and what its queries share.

An update adds an amount to one entry of vector 0 or vector 1. The sketch holds it as an additive edge from
the index to the vector's number. The prover lists each index once, in rising order, with its total and its
net number of updates in both vectors. The list has the stream's fingerprint, so the totals are the true
ones, and every entry that is left out is 0. A row of zeros is free, so no check may count rows.
"""

from collections.abc import AsyncIterator
from typing import Annotated

import numpy as np
from pydantic import Field

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.sketch import edge_fingerprint
from streamverify_kafka.wire.tables import AMOUNT, NODE, Rows, Table

ENTRIES = Table(
    "entries", {"index": NODE, "total_0": AMOUNT, "total_1": AMOUNT, "count_0": AMOUNT, "count_1": AMOUNT}
)

VectorNumber = Annotated[int, Field(ge=0, le=1)]


def totals(entries: Rows, vector: int) -> Ints:
    return entries[f"total_{vector}"]


def as_updates(entries: Rows) -> Rows:
    """The net updates that these entries stand for."""
    return Rows(
        {
            "source": np.tile(entries.index, 2),
            "target": np.repeat(np.arange(2, dtype=np.uint64), len(entries)),
            "weight": np.concatenate([entries.total_0, entries.total_1]),
            "count": np.concatenate([entries.count_0, entries.count_1]),
        }
    )


async def replayed(annotation: Annotation) -> AsyncIterator[Rows]:
    order, fingerprint = Increasing(), 0
    async for entries in annotation.rows(ENTRIES, annotation.sketch.updates):
        require(order.continues(entries.index), "an index is repeated or out of order")
        fingerprint += _fingerprint(annotation, as_updates(entries))
        yield entries
    require(
        fingerprint % PRIME == annotation.sketch.edges,
        "the listed entries are not the stream's",
        code=Code.FINGERPRINT_MISMATCH,
    )
    annotation.tied = True


def _fingerprint(annotation: Annotation, net: Rows) -> int:
    return edge_fingerprint(
        annotation.secret, annotation.shape, net.source, net.target, net.weight, net.count
    )
