"""Choosing few roots whose searches bound every node's eccentricity, its longest finite distance.

Strong components are taken from the last in rank to the first. A node that is a component on its own
defers to its neighbours if that is enough. Any other node whose bound is too high is searched from, which
may raise the diameter; then a central node near enough to cover it is tried as a root in its place.
"""

from typing import NamedTuple

import numpy as np

from streamverify_kafka.algebra.columns import Ints, Mask
from streamverify_kafka.solvers.breadth_first import breadth_first
from streamverify_kafka.solvers.compiling import compiled

UNBOUNDED = 2**40
_CENTRES_TRIED = 2


class Network(NamedTuple):
    first: Ints
    head: Ints
    back_first: Ints  # the arcs within strong components, reversed
    back_head: Ints
    component: Ints
    alone: Mask  # a component on its own
    fan_in: Ints  # arcs from nodes that are alone


class Cover(NamedTuple):
    bound: Ints
    anchor: Ints
    parent: Ints
    listed: Mask  # the roots
    exact: Mask  # whose bound is known to be its eccentricity
    least: Ints  # no eccentricity is below this
    hops: Ints  # -1 between searches
    order: Ints
    totals: Ints  # see below


DIAMETER, FARTHEST_FROM, PAIRS, STEPS = range(4)


def empty_cover(nodes: int, earlier: Cover | None = None) -> Cover:
    """It keeps what an earlier one found out about the graph, but none of its roots."""
    totals = np.array([0, -1, 0, 0])
    if earlier:
        totals[:PAIRS] = earlier.totals[:PAIRS]
    return Cover(
        bound=np.full(nodes, UNBOUNDED),
        anchor=np.arange(nodes),
        parent=np.full(nodes, -1),
        listed=np.zeros(nodes, np.bool_),
        exact=np.zeros(nodes, np.bool_),
        least=earlier.least if earlier else np.zeros(nodes, np.int64),
        hops=np.full(nodes, -1),
        order=np.empty(nodes, np.int64),
        totals=totals,
    )


@compiled
def survey(network: Network, cover: Cover, root: int, at_most: int) -> int:
    """Search from a node, and make it a root if its eccentricity is `at_most`. Returns the farthest node."""
    hops, order, least = cover.hops, cover.order, cover.least
    nodes, arcs = breadth_first(network.first, network.head, root, hops, order)
    farthest: int = order[nodes - 1]
    reach = hops[farthest]
    for node in order[:nodes]:
        if network.component[node] == network.component[root]:
            least[node] = max(least[node], reach - hops[node])
        hops[node] = -1
    if reach > cover.totals[DIAMETER]:
        cover.totals[DIAMETER], cover.totals[FARTHEST_FROM] = reach, root

    chosen = reach <= at_most and reach < cover.bound[root]
    cover.exact[root] = chosen or reach == cover.bound[root]
    if chosen:
        cover.listed[root], cover.bound[root], cover.anchor[root], cover.parent[root] = True, reach, root, -1
        cover.totals[PAIRS] += nodes
        cover.totals[STEPS] += arcs
    nodes, _ = breadth_first(network.back_first, network.back_head, root, hops, order)
    for node in order[:nodes]:
        least[node] = max(least[node], hops[node])
        hops[node] = -1
        if chosen and cover.anchor[node] == root:
            for child in network.back_head[network.back_first[node] : network.back_first[node + 1]]:
                if cover.bound[node] + 1 < cover.bound[child]:
                    cover.bound[child] = cover.bound[node] + 1
                    cover.anchor[child], cover.parent[child] = root, node
    return farthest


@compiled
def _centre(network: Network, cover: Cover, node: int) -> tuple[int, int]:
    """The most central node that might cover this one, or -1, and the hops to it."""
    nodes, _ = breadth_first(network.first, network.head, node, cover.hops, cover.order)
    best, best_hops, best_rank = -1, 0, (UNBOUNDED, 0)
    for other in cover.order[:nodes]:
        hops, cover.hops[other] = cover.hops[other], -1
        near = hops + cover.least[other] <= cover.totals[DIAMETER]
        if near and network.component[other] == network.component[node]:
            rank = (cover.least[other], network.first[other] - network.first[other + 1])
            if other != node and rank < best_rank:
                best, best_hops, best_rank = other, hops, rank
    return best, best_hops


@compiled
def _cover_in_component(network: Network, cover: Cover, node: int) -> None:
    survey(network, cover, node, -1)
    for _ in range(_CENTRES_TRIED):
        centre, hops = _centre(network, cover, node)
        if centre < 0:
            break
        survey(network, cover, centre, cover.totals[DIAMETER] - hops)
        if cover.bound[node] <= cover.totals[DIAMETER]:
            return
    survey(network, cover, node, UNBOUNDED)


@compiled
def _cover_alone(network: Network, cover: Cover, node: int) -> None:
    while True:
        bound, obstacles, popular, hopeless = 0, 0, -1, False
        for after in network.head[network.first[node] : network.first[node + 1]]:
            if after != node:
                bound = max(bound, cover.bound[after] + 1)
                if cover.bound[after] >= cover.totals[DIAMETER]:
                    obstacles += 1
                    hopeless |= cover.exact[after] or cover.least[after] >= cover.totals[DIAMETER]
                    if popular < 0 or network.fan_in[after] > network.fan_in[popular]:
                        popular = after
        if obstacles == 0:
            cover.bound[node] = bound
            return
        if hopeless or network.fan_in[popular] <= obstacles:
            survey(network, cover, node, UNBOUNDED)
            return
        # A tighter bound there may spare a search for every node that has an arc to it.
        survey(network, cover, popular, UNBOUNDED)


@compiled
def extend(network: Network, cover: Cover, queue: Ints, done: int, enough: int) -> int:
    """Cover `queue[done:]` until the roots have `enough` steps. Returns how far it came."""
    while done < len(queue) and cover.totals[STEPS] < enough:
        node = queue[done]
        if network.alone[node]:
            _cover_alone(network, cover, node)
        elif cover.bound[node] > cover.totals[DIAMETER]:
            _cover_in_component(network, cover, node)
        done += 1
    return done
