"""The short form of a tour: one within 3/2 + epsilon of the shortest.

The stream has had no loop and no two edges join the same nodes, so its number of edges shows that it is
complete. The first threshold is not negative, so no weight is. Any tour less one edge is a spanning tree,
which `thresholds` bounds from below.

A tour within 3/2 + epsilon of that bound needs no more. Otherwise the prover marks a matching that is the
lightest on its own nodes. With the triangle inequality, the shortest tour can be cut down to those nodes
and split into two matchings of them, so this one is at most half of it. A tour within 1 + epsilon of the
bound, plus the matching, is then within the same ratio. How the prover found it does not matter.
"""

from decimal import Decimal
from fractions import Fraction
from math import comb

from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.simple import check_simple
from streamverify_kafka.checks.parts import blossoms
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.thresholds import Thresholds
from streamverify_kafka.checks.parts.tour import DOWN, EDGE_COLUMNS, TOUR, UP, Tour
from streamverify_kafka.checks.query import Approximate
from streamverify_kafka.wire.points import LIMIT
from streamverify_kafka.wire.rejection import require

TRIANGLES = "the triangle inequality, only for the tour to be within 1.5 + epsilon times the shortest"

# Duals are seldom positive. Negated, they share their high bits with the parts, which saves most rounds.
_NEGATED = Side(lambda node: -node.dual, far=lambda node: 1 - node.matched)
_BOTH_MATCHED = Below(source=1, limit=LIMIT), Below(target=1, limit=LIMIT)
UNCOVERED = Forbidden(_NEGATED, _NEGATED, [Below(weight=2, source=-1, target=-1), *_BOTH_MATCHED], arcs=False)


def replay_for(thresholds: Thresholds) -> Replay:
    return Replay(
        labels=thresholds.labels | blossoms.PERFECT_LABELS,
        edges=EDGE_COLUMNS,
        structures=blossoms.STRUCTURES,
        forbidden=[*thresholds.forbidden, UNCOVERED],
    )


def within(length: int, bound: int, epsilon: Decimal, paired: int | None = None) -> bool:
    """Without a matching, half of the bound stands for half of the shortest tour."""
    return length <= (1 + Fraction(epsilon)) * bound + (Fraction(bound, 2) if paired is None else paired)


async def check(exchange: Exchange, params: Approximate) -> Answer:
    annotation = exchange.annotation
    count, pairs = annotation.shape.nodes or 0, exchange.stream.net
    require(pairs == comb(count, 2), "a toured graph does not have one edge for each pair")
    annotation.publish(TOUR)
    thresholds = await Thresholds.read(annotation)
    require(thresholds.weights[0] >= 0, "a tour's first threshold is negative")
    replay, tour = replay_for(thresholds), Tour(annotation)
    matching = blossoms.BestMatching(annotation, perfect=True)
    async for nodes in replay.nodes(annotation):
        thresholds.add_nodes(nodes)
        matching.add_nodes(nodes)
        tour.add_nodes(nodes)
    async for edges in replay.edges(annotation):
        thresholds.add_edges(edges)
        matching.add_edges(edges)
        tour.add_edges(edges, uses=(edges.tour & UP) + (edges.tour & DOWN) // DOWN)
    paired, stops = await matching.finish(), await tour.finish()
    await check_simple(exchange)

    bound = thresholds.bound(trees=min(count, 1))
    outright = within(tour.length, bound, params.epsilon)
    require(
        outright or within(tour.length, bound, params.epsilon, paired),
        "the tour is too far above its lower bounds",
    )
    return {
        "value": annotation.amount(tour.length),
        "tour": stops,
        "lower_bound": annotation.amount(bound),
        "matching_weight": None if outright else annotation.amount(paired),
        "assumes": [] if outright else [TRIANGLES],
    }
