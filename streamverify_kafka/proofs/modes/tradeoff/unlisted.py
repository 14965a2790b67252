"""Turning a query's replay prover into a tradeoff one: few of its edges, and polynomials for the rest."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.modes.tradeoff.slack import SHIFTED, SOURCES, UNSHIFTED, Inequality
from streamverify_kafka.checks.modes.tradeoff.unlisted import EDGE_PAIRS, LISTED_PAIRS
from streamverify_kafka.proofs.modes.excerpt import Selecting
from streamverify_kafka.proofs.modes.tradeoff.polynomials import Terms, multiply_lanes
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.wire.banks import pair_positions, split
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.tables import Table

Shares = tuple[Ints, Ints]  # each node's `near` and `far`


def is_simple(graph: Graph) -> bool:
    """Whether every net count is 1. Edges between the same nodes may still differ in weight or direction."""
    return bool((graph.listed.count == 1).all())


def against_lanes(graph: Graph, prove: Callable[[Graph], Iterable[Listing]]) -> Iterator[Listing] | None:
    """The certificate's own tables, and then those that `Unlisted.finish` reads."""
    if not is_simple(graph):
        return None
    selecting = Selecting(graph)
    listings = list(prove(selecting))
    try:
        shares = [
            (each.of_sources(selecting.labels), each.of_targets(selecting.labels))
            for each in map(Inequality, selecting.certificate.forbidden or ())
        ]
    except Rejected:  # a label is too large
        return None
    return chain(
        listings, list_pairs(graph, selecting.selected), *(list_slack(graph, *ends) for ends in shares)
    )


def list_pairs(graph: Graph, listed: Mask | None = None) -> Iterator[Listing]:
    """The polynomials which show that every count is 1, and that the listed edges are in the graph."""
    block, lane = split(pair_positions(graph.listed.low, graph.listed.high, graph.shape), graph.shape)
    edges = _monomials(block, graph.weight, graph.reversed.astype(np.int64))
    mirrored = _monomials(*(-column for column in edges.exponents))

    terms = _multiply(lane, edges, lane, mirrored)
    yield _differences(EDGE_PAIRS, terms.where(_leading_sign(terms) > 0))
    if listed is not None and listed.any():
        terms = _multiply(lane, edges, lane[listed], mirrored.where(listed))
        yield _differences(LISTED_PAIRS, terms.where(_leading_sign(terms) != 0))


def list_slack(graph: Graph, of_sources: Shares, of_targets: Shares) -> Iterator[Listing]:
    source, target, weight = graph.arcs()
    block, lane = split(graph.ids, graph.shape)
    arcs = _monomials(source.astype(np.int64), block[target], weight, np.zeros_like(weight))
    terms = _multiply(lane[target], arcs, lane, _monomials(np.zeros_like(block), -block, *of_targets))

    def columns(some: Terms) -> dict[str, Column]:
        node, shift, near, far = some.exponents
        coefficient = some.coefficient.astype(np.int64)
        return {
            "source": graph.ids[node],
            "shift": shift,
            "near": near,
            "far": far,
            "coefficient": coefficient,
        }

    own = terms.where(terms.exponents[1] == 0)
    node, (near, far) = own.exponents[0], of_sources
    count = np.bincount(node, minlength=graph.nodes)
    yield Listing(SOURCES, {"source": graph.ids, "source_near": near, "source_far": far, "terms": count})
    yield Listing(UNSHIFTED, columns(own) | {"source_near": near[node], "source_far": far[node]})
    yield Listing(SHIFTED, columns(terms.where(terms.exponents[1] != 0)))


def _monomials(*exponents: Ints) -> Terms:
    return Terms(exponents, np.ones(len(exponents[0]), np.int64))


def _leading_sign(terms: Terms) -> Ints:
    """The sign of each term's first exponent that is not 0."""
    shift, weight, direction = map(np.sign, terms.exponents)
    sign: Ints = np.sign(4 * shift + 2 * weight + direction)
    return sign


def _differences(table: Table, terms: Terms) -> Listing:
    columns = [*terms.exponents, terms.coefficient.astype(np.int64)]
    return Listing(table, dict(zip(table.columns, columns, strict=True)))


def _multiply(left_lanes: Ints, left: Terms, right_lanes: Ints, right: Terms) -> Terms:
    """Exponents that move in steps, as whole weights do in units of a decimal, lose their gaps first."""
    if not len(left) or not len(right):
        return multiply_lanes(left_lanes, left, right_lanes, right)
    both = list(zip(left.exponents, right.exponents, strict=True))
    steps = [int(np.gcd.reduce(np.concatenate([a - a[0], b - b[0]]))) or 1 for a, b in both]
    coarse_left, coarse_right = (
        Terms([column // step for column, step in zip(side.exponents, steps, strict=True)], side.coefficient)
        for side in (left, right)
    )
    product = multiply_lanes(left_lanes, coarse_left, right_lanes, coarse_right)
    # Each side has one remainder. A sum may wrap on the way, but every true exponent fits.
    exponents = [
        column * step + a[0] % step + b[0] % step
        for column, step, (a, b) in zip(product.exponents, steps, both, strict=True)
    ]
    return Terms(exponents, product.coefficient)
