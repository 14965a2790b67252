"""A Christofides tour of a complete graph with no negative weight, ignoring direction and loops.

The tree is a least spanning one, the matching is the lightest on its own nodes, and a closed walk uses
exactly the edges of both. That walk leaves each node as often as it enters, so the matched nodes are the
tree's odd ones. The tour takes shortcuts through it, and its length is summed from the edges.

Any tour less one edge is a spanning tree, so no tour is shorter than the tree. That needs no more than
what is checked. With the triangle inequality, the matching is at most half of any tour, and shortcuts add
nothing, so this tour is within 1.5 times the best. That is assumed only if the tree does not show it alone.

Otherwise, two flagged nodes have no edge between them, or the verifier sees a negative edge for itself.
"""

from streamverify_kafka.checks.kinds.spanning_forest import MERGES, TREE, LeastForest
from streamverify_kafka.checks.modes.short import near_tour
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.mode import Short, with_listed_edges
from streamverify_kafka.checks.modes.short.simple import loop_obstacle
from streamverify_kafka.checks.parts import blossoms
from streamverify_kafka.checks.parts.annotation import Annotation, case_table
from streamverify_kafka.checks.parts.answers import Answer, Witness
from streamverify_kafka.checks.parts.forbidden import Below, Forbidden, Side
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.tour import EDGE_COLUMNS, TOUR, Tour
from streamverify_kafka.checks.query import Approximate, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import FLAG

APPLIES, INCOMPLETE, NEGATIVE = range(3)
CASE = case_table(3)
CHRISTOFIDES = Replay(
    labels=MERGES.labels | blossoms.PERFECT_LABELS,
    edges=EDGE_COLUMNS,
    structures=[TREE, MERGES, *blossoms.STRUCTURES],
)
_APART = Side(lambda node: node.apart)
WITH_GAP = Replay(
    labels={"apart": FLAG},
    forbidden=[Forbidden(_APART, _APART, [Below(source=-1, target=-1, limit=-1)], arcs=False)],
)
PLAIN = Replay()

TRIANGLES = "the triangle inequality, only for the tour to be within 1.5 times the shortest"
_FIELDS = dict.fromkeys(["value", "tour", "lower_bound", "matching_weight", "does_not_apply", "pair"])


async def check(annotation: Annotation, params: Approximate) -> Answer:
    return _FIELDS | (await _no_tour(annotation) or await _christofides(annotation))


async def check_short(exchange: Exchange, params: Approximate) -> Answer:
    return _FIELDS | (await _no_tour(exchange.annotation) or await near_tour.check(exchange, params))


async def _no_tour(annotation: Annotation) -> Answer | None:
    case = await annotation.case(CASE)
    return None if case == APPLIES else await (_incomplete if case == INCOMPLETE else _negative)(annotation)


async def _christofides(annotation: Annotation) -> Answer:
    annotation.publish(TOUR)
    tree, tour = LeastForest(annotation), Tour(annotation)
    matching = blossoms.BestMatching(annotation, perfect=True)
    async for nodes in CHRISTOFIDES.nodes(annotation):
        matching.add_nodes(nodes)
        tour.add_nodes(nodes)
    async for edges in CHRISTOFIDES.edges(annotation):
        require((edges.weight >= 0) | (edges.low_id == edges.high_id), "a toured graph has a negative weight")
        tree.add(edges)
        matching.add_edges(edges)
        tour.add_edges(edges, uses=edges.matched + (edges.tree != 0))
    bound, paired, stops = await tree.finish(), await matching.finish(), await tour.finish()
    require(2 * tour.pairs == stops.total * (stops.total - 1), "a toured graph is not complete")
    return {
        "value": annotation.amount(tour.length),
        "tour": stops,
        "lower_bound": annotation.amount(bound),
        "matching_weight": annotation.amount(paired),
        "assumes": [TRIANGLES] if 2 * tour.length > 3 * bound else [],
    }


async def _incomplete(annotation: Annotation) -> Answer:
    pair: list[int] = []
    async for nodes in WITH_GAP.nodes(annotation):
        pair = (pair + nodes.id[nodes.apart == 1][:3].tolist())[:3]
    require(len(pair) == 2, "the missing edge does not have two ends")
    async for edges in WITH_GAP.edges(annotation):
        require(
            ((edges.low_apart & edges.high_apart) == 0) | (edges.low_id == edges.high_id),
            "the missing edge is there",
        )
    return {"does_not_apply": "the graph is not complete", "pair": Witness(pair, 2)}


async def _negative(annotation: Annotation) -> Answer:
    pair: list[int] = []
    async for _ in PLAIN.nodes(annotation):
        pass
    async for edges in PLAIN.edges(annotation):
        if not pair:
            negative = edges.where((edges.weight < 0) & (edges.low_id != edges.high_id))
            pair = negative.source.id[:1].tolist() + negative.target.id[:1].tolist()
            negative.rows.release()
    require(bool(pair), "no edge has a negative weight")
    return {"does_not_apply": "an edge has a negative weight", "pair": Witness(pair, 2)}


QUERY = Query(
    "tsp",
    "the length of a Christofides tour, or null",
    Approximate,
    check,
    [TOUR],
    other_modes=[Short(with_listed_edges(check_short), loop_obstacle)],
)
