"""Completing a certificate around somebody else's solution; see `checks.parts.solutions`.

One module for each form. Each gives the certificate and the tables that tie the rows to it, or raises
`Wrong` with a node or an edge that shows why it cannot.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from streamverify_kafka.checks.parts import solutions
from streamverify_kafka.checks.query import Query
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.prover import Prover
from streamverify_kafka.proofs.parts.solutions import distances, flows, labels, pairs
from streamverify_kafka.proofs.parts.solutions.stated import Stated, Wrong
from streamverify_kafka.wire.chunks import MAX_EXCUSE_BYTES
from streamverify_kafka.wire.solution import Part


def certify(
    graph: Graph, names: Listing, query: Query[Any], prover: Prover, params: Any, parts: Sequence[Part]
) -> Iterator[Listing]:
    """Every table, `names` included; or only an objection."""
    try:
        stated = Stated(graph, names, parts)
        match query.solution:
            case solutions.Labels():
                listings = labels.certify(stated, query, prover, params)
            case solutions.Distances():
                listings = distances.certify(stated, query, prover, params)
            case solutions.Pairs() as form:
                listings = pairs.certify(stated, prover, form)
            case solutions.Flows():
                listings = flows.certify(stated, params)
            case _:
                raise Declined(f"this prover cannot certify a solution of {query.kind}")
    except Wrong as wrong:
        text = str(wrong).encode(errors="replace")[:MAX_EXCUSE_BYTES]
        yield Listing(solutions.OBJECTION, {"length": np.array([len(text)])}, [text])
        return
    yield Listing(solutions.OBJECTION, {"length": np.empty(0, np.int64)})
    yield from listings
    yield stated.name_roster()
    yield names
