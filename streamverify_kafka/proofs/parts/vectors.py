"""A window's two vectors. Every vector query has the same replay: the list of their entries."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.checks.parts.vectors import ENTRIES
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.wire.tables import Rows


def entries_of(graph: Graph) -> Rows:
    """From the absent edges too: an entry is its total, whatever its net number of updates."""
    listed = graph.listed
    index, place = np.unique(np.where(listed.reversed, listed.high, listed.low), return_inverse=True)
    vector = np.where(listed.reversed, listed.low, listed.high)
    total, count = np.zeros((2, 2, len(index)), np.int64)
    total[vector, place], count[vector, place] = listed.weight, listed.count
    return Rows(dict(zip(ENTRIES.columns, [index, *total, *count], strict=True)))


def replay(graph: Graph) -> Iterator[Listing]:
    yield Listing(ENTRIES, entries_of(graph).columns)
