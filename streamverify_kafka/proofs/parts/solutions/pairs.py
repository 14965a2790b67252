"""Matchings and assignments. The duals of one optimum prove every other, so the kind's solver gives them."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.parts.solutions import Pairs
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.prover import Prover
from streamverify_kafka.proofs.parts.solutions.stated import Stated, Wrong, first_of
from streamverify_kafka.proofs.parts.traversal import component_roots
from streamverify_kafka.wire.solution import Given


def certify(stated: Stated, prover: Prover, form: Pairs) -> list[Listing]:
    graph, rows = stated.graph, stated.rows
    weighted = len(form.output.columns) > 2
    # What an edge is worth. An assignment seeks the least weight, and a node has two roles in it.
    worth = -graph.weight if form.assigns else graph.weight if weighted else np.ones(graph.edges, np.int64)
    ends = np.stack([graph.source, graph.target.astype(np.int64) + graph.nodes * form.assigns])
    *_, own = stated.edges(worth, ordered=form.assigns)
    _check_apart(stated, ends[:, own])
    weight = graph.weight[own]
    off = (rows.given != Given.NOTHING) & ((rows.given != Given.EXACT) | (rows.value != weight))
    if weighted and (row := first_of(off)) is not None:
        edge = stated.edge(graph.source[own[row]], graph.target[own[row]])
        raise Wrong(f"the edge {edge} weighs {stated.amount(weight[row])}, which row {row + 1} does not say")

    if form.assigns:
        _check_perfect(stated, ends, own)
        best, duals = prover.module.solve(graph), []
    else:
        best, *duals = prover.module.solve(graph)
    _check_optimal(stated, ends, worth, own, best)
    tables = prover.module.certify(graph, own, *duals)
    return [*tables, stated.listing(weight.view(np.uint64) if weighted else None)]


def _check_apart(stated: Stated, ends: Column) -> None:
    if (end := first_of(np.bincount(ends.ravel()) > 1)) is not None:
        one, other = np.sort(np.nonzero(ends == end)[1])[:2] + 1
        where = f"with itself, in row {one}" if one == other else f"twice, in rows {one} and {other}"
        raise Wrong(f"node {stated.name(end % stated.graph.nodes)} is paired {where}")


def _check_perfect(stated: Stated, ends: Column, own: Ints) -> None:
    if len(alone := np.setdiff1d(ends, ends[:, own])):
        role, node = divmod(int(alone[0]), stated.graph.nodes)
        raise Wrong(f"the {('source', 'target')[role]} {stated.name(node)} has no partner")


def _check_optimal(stated: Stated, ends: Column, worth: Ints, own: Ints, best: Ints) -> None:
    """The two matchings differ by alternating paths and cycles, each of which can be swapped in alone."""
    graph = stated.graph
    gained, lost = np.setdiff1d(best, own), np.setdiff1d(own, best)
    differing = np.concatenate([gained, lost])
    part = component_roots(2 * graph.nodes, ends[0, differing], ends[1, differing])[ends[0, differing]]
    gain = np.zeros(2 * graph.nodes, object)
    np.add.at(gain, part, np.concatenate([worth[gained], -worth[lost]]).astype(object))
    if (better := first_of(gain > 0)) is None:
        return
    steps = []
    for verb, edges in (("takes", gained), ("drops", lost)):
        if len(some := np.intersect1d(edges, differing[part == better])):
            more = f" and {len(some) - 1} more" * (len(some) > 1)
            steps.append(f"{verb} the edge {stated.edge(graph.source[some[0]], graph.target[some[0]])}{more}")
    raise Wrong(f"the solution is feasible but not optimal: a better one {', and '.join(steps)}")
