from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.checks.kinds.max_matching import REPLAY
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph, first_of_parallel
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.matching import mark_matching
from streamverify_kafka.solvers.compressed_rows import both_ways
from streamverify_kafka.solvers.edmonds_cardinality import INNER, OUTER, largest_matching


class Classes(NamedTuple):
    barrier: Mask
    named_after: Column  # for each node outside the barrier, a node of its class


def prove(graph: Graph, params: Params) -> Iterator[Listing]:
    return certify(graph, *solve(graph))


def solve(graph: Graph) -> tuple[Ints, Classes]:
    """The edges of a largest matching, and the classes that bound it."""
    # Dropping repeats lets the greedy start count choices.
    useful = first_of_parallel(graph.low, graph.high) & (graph.low != graph.high)
    mate, side, base = largest_matching(*both_ways(graph.nodes, graph.low[useful], graph.high[useful])[:2])
    # Each outer blossom is a class. The nodes that no tree reached are matched among themselves, so one
    # class does for them all.
    rest = (side != INNER) & (side != OUTER)
    named_after = np.where(side == OUTER, base, rest.argmax() if rest.any() else 0)
    return np.flatnonzero(useful & (mate[graph.low] == graph.high)), Classes(side == INNER, named_after)


def certify(graph: Graph, matched: Column, classes: Classes) -> Iterator[Listing]:
    """The classes from `solve` prove every largest matching. Any other edges get a proof that is rejected."""
    size = np.bincount(classes.named_after[~classes.barrier], minlength=graph.nodes)
    labels = {"barrier": classes.barrier, "class": graph.ids[classes.named_after], "size": size}
    return graph.replay(REPLAY, mark_matching(graph, matched), edges=None, **labels)
