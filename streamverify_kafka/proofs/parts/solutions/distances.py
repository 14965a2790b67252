"""Distances. There is one right table, so the ordinary certificate serves."""

from typing import Any

import numpy as np

from streamverify_kafka.checks.parts.distances import CYCLE, WITH_TREE
from streamverify_kafka.checks.parts.solutions import NODE_ROSTER
from streamverify_kafka.checks.query import Query
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.prover import Prover
from streamverify_kafka.proofs.parts.solutions.stated import Stated, Wrong, first_of, tables_of
from streamverify_kafka.wire.solution import Given, Layout


def certify(stated: Stated, query: Query[Any], prover: Prover, params: Any) -> list[Listing]:
    graph, row = stated.graph, stated.row_of_each_node()
    listings = tables_of(prover.prove(graph, params))
    tables = {listing.table: listing.columns for listing in listings}
    if CYCLE.table in tables:
        node = int(np.searchsorted(graph.ids, tables[CYCLE.table]["node"][:1])[0])
        raise Wrong(
            f"there are no distances: the source reaches a negative cycle through {stated.name(node)}"
        )
    reached, distance = (tables[WITH_TREE.node_table][name][:] for name in ("reached", "distance"))
    # Row -1, of a node that has none, is the one appended.
    given, value = (np.append(stated.rows[name], 0)[row] for name in ("given", "value"))
    if (wrong := first_of((given != reached * Given.EXACT) | (value != distance))) is not None:
        shown = str if query.solution and query.solution.layout == Layout.HOPS else stated.amount
        truth = f"is at distance {shown(distance[wrong])}" if reached[wrong] else "cannot be reached"
        said = {
            Given.NOTHING: "says that it is unreachable",
            Given.EXACT: f"says {shown(value[wrong])}",
            Given.BETWEEN: "has a number with more decimals than any distance can have",
        }[given[wrong]]
        said = "it has no row" if row[wrong] < 0 else f"row {row[wrong] + 1} {said}"
        raise Wrong(f"node {stated.name(wrong)} {truth}, but {said}")
    return [*listings, stated.listing(), Listing(NODE_ROSTER, {"first": graph.ids, "uses": row >= 0})]
