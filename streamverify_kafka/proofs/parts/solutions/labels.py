"""Component labels. A graph has one partition, so the ordinary certificate serves."""

from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.solutions import CLASSES
from streamverify_kafka.checks.query import Query
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.prover import Prover
from streamverify_kafka.proofs.parts.solutions.stated import (
    Stated,
    Wrong,
    first_of,
    full_table,
    quoted,
    tables_of,
)
from streamverify_kafka.wire.solution import SECOND


def certify(stated: Stated, query: Query[Any], prover: Prover, params: Any) -> list[Listing]:
    graph, row = stated.graph, stated.row_of_each_node()
    if (node := first_of(row < 0)) is not None:
        raise Wrong(f"node {stated.name(node)} has no row")
    listings = tables_of(prover.prove(graph, params))
    _, component = (query.solution and full_table(query.solution.output, listings)) or ()
    words = np.stack([stated.rows[name][row] for name in SECOND], axis=1)
    labels, member, label, size = np.unique(
        words, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    _compare(stated, row, component, label.reshape(-1), member)
    proved = np.empty(len(row), np.uint64)
    proved[row] = component
    classes = {**dict(zip(SECOND, labels.T, strict=True)), "proved": component[member], "size": size}
    return [*listings, stated.listing(proved), Listing(CLASSES, classes)]


def _compare(stated: Stated, row: Column, component: Column, label: Column, member: Column) -> None:
    def shown(node: int) -> str:
        return quoted(stated.written["second"][row[node]])

    source, target = stated.graph.source, stated.graph.target
    split = (component[source] == component[target]) & (label[source] != label[target])
    if (edge := first_of(split)) is not None:
        ends = source[edge], target[edge]
        raise Wrong(
            f"the edge {stated.edge(*ends)} lies within one component, "
            f"but its ends have the labels {shown(ends[0])} and {shown(ends[1])}"
        )
    if (node := first_of(component != component[member[label]])) is not None:
        raise Wrong(
            f"nodes {stated.name(member[label[node]])} and {stated.name(node)} share the label "
            f"{shown(node)}, but are in different components"
        )
