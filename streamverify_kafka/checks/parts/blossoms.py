"""Duals which show that the marked matching is the heaviest, or the lightest that pairs up the same nodes.

Each node has a dual, and so has each blossom, which is one of the nested intervals. A blossom's row gives
the sum of its own dual and its ancestors', so its own is what it adds to its parent's, and none is negative.
An edge is covered if the duals of its ends and the sum of the blossom that it names reach twice its weight.

Add that up over any matching of covered edges. A node's dual comes in at most once. A blossom's own comes
in only for edges inside it, of which a matching has at most half its size, rounded down. So if no node's
dual is negative, twice the matching's weight is at most the bound: the nodes' duals, plus each blossom's own
that many times. Every edge but a loop is covered, and the marked matching meets the bound.

The perfect form negates the weights and looks only at the nodes flagged `matched`. A rival matching uses
each of those exactly once, so their duals may have either sign.
"""

import operator
from typing import NamedTuple

import numpy as np

from streamverify_kafka.algebra.columns import Ints, Mask, exact_sum
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.intervals import Intervals
from streamverify_kafka.checks.parts.matching import MATCHING
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import FLAG, Range, Rows

# Duals are doubled to make them whole, so they need one bit more than a weight.
MAX_DUAL = 2**63 - 1
BLOSSOMS = Intervals("blossom", {"dual": Range(0, MAX_DUAL)})
STRUCTURES = (MATCHING, BLOSSOMS)
LABELS = {"dual": Range(-MAX_DUAL, MAX_DUAL), **BLOSSOMS.labels}
PERFECT_LABELS = {"matched": FLAG, **LABELS}


class Blossom(NamedTuple):
    start: int
    size: int
    dual: int  # with its ancestors'


NO_BLOSSOM = Blossom(0, 0, 0)


class BestMatching:
    """For a replay with STRUCTURES and LABELS: add each chunk of nodes and of edges, and then `finish`.

    The perfect form takes PERFECT_LABELS, and its caller must check that the right nodes are `matched`.
    """

    def __init__(self, annotation: Annotation, *, perfect: bool = False) -> None:
        self._annotation, self._perfect = annotation, perfect
        self._sign = -1 if perfect else 1
        self._bound = self._weight = 0

    def add_nodes(self, nodes: Rows) -> None:
        require(self._perfect or nodes.dual >= 0, "a node's dual is negative")
        self._bound += exact_sum(nodes.dual * nodes.matched if self._perfect else nodes.dual)

    def add_edges(self, edges: Edges) -> None:
        exempt = edges.low_id == edges.high_id
        if self._perfect:
            exempt |= (edges.low_matched & edges.high_matched) == 0
        terms = edges.low_dual, edges.high_dual, edges.blossom_dual, -2 * self._sign * edges.weight
        require(exempt | _not_negative(*terms), "the duals do not cover an edge")
        self._weight += exact_sum(edges.weight[np.flatnonzero(edges.matched)])

    async def finish(self, shared: Blossom = NO_BLOSSOM) -> int:
        """Reads the blossoms, and returns the matching's weight. Unlisted edges may have named `shared`."""
        found = shared == NO_BLOSSOM
        async for blossoms in BLOSSOMS.rows(self._annotation):
            require(blossoms.dual >= blossoms.parent_dual, "a blossom's own dual is negative")
            self._bound += _exact_dot(blossoms.dual - blossoms.parent_dual, blossoms.size // 2)
            same = (blossoms.start == shared.start) & (blossoms.size == shared.size)
            found |= bool((same & (blossoms.dual == shared.dual)).any())
        require(found, "the shared blossom is not among the blossoms")
        require(2 * self._sign * self._weight == self._bound, "the matching's weight is not the duals' bound")
        return self._weight


def _not_negative(*terms: Ints) -> Mask:
    """Whether each row's sum is at least 0. Halves are added apart, because the whole can pass 64 bits."""
    carry = sum(term & 0xFFFFFFFF for term in terms) >> 32
    return np.greater_equal(sum(term >> 32 for term in terms) + carry, 0)


def _exact_dot(left: Ints, right: Ints) -> int:
    return int(sum(map(operator.mul, left.tolist(), right.tolist())))
