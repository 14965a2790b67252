"""Distances from a source: what `bfs`, `shortest_path` and `shortest_paths` share.

From below. The source is reached at distance 0, no edge leads from a reached node to an unreached one,
and no edge shortens a distance. By induction along any walk from the source, its end is reached, at a
distance of at most the walk's weight. Summed around a cycle, the same conditions show that the source
reaches no negative one.

From above. The only reached root of a forest is the source, and each branch leaves a reached node and
is tight. So every reached node has a path from the source that weighs exactly its distance.

A negative cycle is shown as a path from the source to a cycle whose marked edges weigh less than zero.
"""

from collections.abc import Callable

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.checks.parts.annotation import Annotation, case_table
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.walk import Walk
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import AMOUNT, FLAG, Rows

LABELS = {"reached": FLAG, "distance": AMOUNT}
TREE = Forest("tree", heading=1)
WITH_TREE = Replay(labels=LABELS, structures=[TREE])

HAS_NEGATIVE_CYCLE = case_table(2)
APPROACH = Walk("approach", closed=False)
CYCLE = Walk("negative_cycle", closed=True)
WITH_CYCLE = Replay(structures=[APPROACH, CYCLE], forbidden=[])

Length = Callable[[Edges], Ints | int]


def by_weight(edges: Edges) -> Ints:
    return edges.weight


def by_hops(edges: Edges) -> int:
    return 1


def reached_distances(nodes: Rows) -> list[Ints]:
    reached = nodes.reached == 1
    return [nodes.id[reached], nodes.distance[reached]]


def look_for(annotation: Annotation, nodes: Rows, *names: str) -> None:
    for place, name in enumerate(names):
        annotation.count(f"named {place}", int(np.count_nonzero(nodes.id == node_id(name))))


def missing(annotation: Annotation, *names: str) -> list[str]:
    """Those that `look_for` did not find, given the same names."""
    return list({name: None for place, name in enumerate(names) if not annotation.totals[f"named {place}"]})


def check_source(nodes: Rows, source: int) -> None:
    own = nodes.where(nodes.id == source)
    require(own.reached == 1, "the source is not reached")
    require(own.distance == 0, "the source is not at distance 0")


def check_no_shortcut(edges: Edges, length: Length) -> None:
    for arcs in edges.arcs():
        require(arcs.source.reached <= arcs.target.reached, "an edge leads to a node that is not reached")
        no_shorter = arcs.target.distance <= arcs.source.distance + length(arcs)
        require(no_shorter | (arcs.source.reached == 0), "an edge shortens a distance")


def check_tight(edges: Edges, length: Length) -> None:
    for branches in TREE.branches(edges):
        require(branches.source.reached == 1, "a node's parent is not reached")
        tight = branches.target.distance == branches.source.distance + length(branches)
        require(tight, "a distance is not its parent's plus the edge between them")


def check_root(nodes: Rows, source: int) -> None:
    roots = TREE.roots(nodes)
    require((roots.reached == 0) | (roots.id == source), "a reached node has no path from the source")


async def check_all_distances(annotation: Annotation, name: str, length: Length, output: Output) -> Answer:
    source = annotation.node(name)
    annotation.publish(output)
    async for nodes in WITH_TREE.nodes(annotation):
        look_for(annotation, nodes, name)
        check_source(nodes, source)
        check_root(nodes, source)
        annotation.count("reached", int(nodes.reached.sum()))
    async for edges in WITH_TREE.edges(annotation):
        check_no_shortcut(edges, length)
        check_tight(edges, length)
    return {"value": annotation.totals["reached"], "missing": missing(annotation, name)}


async def check_negative_cycle(annotation: Annotation, source: str, *others: str) -> Answer:
    """`others` are further nodes that the query names, to be listed if they are missing."""
    annotation.publish(CYCLE.output)
    start, *_ = map(annotation.node, (source, *others))
    async for nodes in WITH_CYCLE.nodes(annotation):
        look_for(annotation, nodes, *others)
    async for edges in WITH_CYCLE.edges(annotation):
        annotation.count("weight", CYCLE.weight(edges))
    approach = await APPROACH.read(annotation)
    cycle = await CYCLE.read(annotation)
    require(approach.first == start, "the way to the cycle does not start at the source")
    require(approach.last == cycle.first, "the way to the cycle does not end on it")
    require(annotation.totals["weight"] < 0, "the cycle is not negative")
    return {"value": None, "missing": missing(annotation, *others), "negative_cycle": cycle.nodes}
