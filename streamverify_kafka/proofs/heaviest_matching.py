"""Edmonds' primal-dual algorithm for a heaviest matching, with one alternating tree at a time.

Duals are doubled, which keeps them whole. They cover every edge, and matched edges and the cycles of
blossoms are tight. What is left to mend is an unmatched node whose dual is above 0. A search from it lets
time run: outer nodes' duals fall, inner ones' rise, and a heap tells when an edge gets tight or an inner
blossom's dual runs out. It ends at another unmatched node, or at an outer node whose dual reaches 0.

A search costs only what it touches. Duals are stored as of time 0 and moved by their rate when read. A
blossom's nodes store theirs relative to its leader, which is its largest child's, so shrinking and splitting
visit only the smaller children. The matching inside a blossom is not worked out until it is split.

The same functions run compiled on arrays and, where 64 bits might not do, as plain Python on lists.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numba.extending import register_jitable

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.proofs.arcs import both_ways
from streamverify_kafka.proofs.kernels import F, compiled

NONE = -1
OUTER, UNSEEN, INNER = -1, 0, 1  # also the rate at which a node's dual moves
# No dual or time passes twice the greatest weight, and no expression here passes 16 times.
MAX_COMPILED_WEIGHT = 2**58

Cells: TypeAlias = Any  # an array of integers, or a list
# A time, a rank among equal times, and an arc from an outer node or else ~blossom.
Events: TypeAlias = list[tuple[int, int, int]]


def _step(function: F) -> F:
    """Compiled into its caller, and plain Python when called from Python."""
    return cast(Callable[[F], F], register_jitable)(function)


class State(NamedTuple):
    """Items are the nodes and then the blossoms. A top is an item that no blossom holds."""

    first: Cells
    head: Cells
    opposite: Cells
    weight: Cells  # of each arc, doubled
    # For each node.
    leader: Cells  # that of its top
    top: Cells  # of a leader
    level: Cells  # a leader's dual
    following: Cells  # the next node in its blossoms
    # For each item.
    dual: Cells  # a blossom's own; a node's is relative to its leader's
    side: Cells
    mate: Cells  # the matched arc out of a top, or ~node if that node of it is unmatched
    entry: Cells  # the arc from an inner top to its parent in the tree
    parent: Cells  # the least blossom around it
    after: Cells  # the next child on that blossom's cycle; for an unused blossom, the next unused one
    before: Cells
    link: Cells  # the arc to the next child
    largest: Cells  # child
    start: Cells  # its first node, which is its leader
    end: Cells  # its last node
    size: Cells  # in nodes; 0 for an unused blossom
    visit: Cells
    counters: Cells


UNUSED, TICKS = range(2)  # the first unused blossom, and a number that only rises


def heaviest_matching(nodes: int, low: Column, high: Column, weight: Column) -> tuple[Column, Column, Column]:
    """The matched edges, each item's parent, and each item's doubled dual; a blossom's includes its parent's.

    No edge is a loop, and weights are positive. They may be Python integers, and so may the duals.
    """
    exact = weight.max(initial=0) > MAX_COMPILED_WEIGHT
    amount = object if exact else np.int64
    first, head, opposite, edge = both_ways(nodes, low, high)
    items = nodes + nodes // 2 + 1
    node, item = np.arange(nodes), np.arange(items)
    state = State(
        first=first,
        head=head,
        opposite=opposite,
        weight=2 * weight.astype(amount)[edge],
        **{name: node.copy() for name in ("leader", "top", "following")},
        **{name: item.copy() for name in ("start", "end")},
        **{name: np.full(items, NONE) for name in ("entry", "parent", "before", "link", "largest", "visit")},
        level=np.zeros(nodes, amount),
        dual=np.zeros(items, amount),
        side=np.full(items, UNSEEN, np.int8),
        mate=~item,
        after=item + 1,
        size=(item < nodes).astype(np.int64),
        counters=np.array([nodes, 0]),
    )
    # In id order, the searches along a path or a grid would cross the same ground again and again.
    roots = np.random.default_rng(0).permutation(nodes)
    parent, dual = np.full(items, NONE), np.zeros(items, amount)
    if exact:
        state = State(*(cells.tolist() for cells in state))
        _solve(state, roots.tolist(), parent, dual)
    else:
        _solve_compiled(state, roots, parent, dual)
    arcs = np.array(state.mate[:nodes], np.int64)
    return np.unique(edge[arcs[arcs >= 0]]), parent, dual


def _solve(s: State, roots: Cells, parent: Cells, dual: Cells) -> None:
    nodes = len(s.leader)
    _start_greedily(s)
    for root in roots:
        if s.mate[s.top[s.leader[root]]] == ~root and _dual(s, root, 0) > 0:
            _search(s, root)

    # Splitting every blossom, from the outside in, leaves each node with its own mate and dual.
    blossoms = [item for item in range(nodes, len(s.size)) if s.size[item] and s.parent[item] == NONE]
    for item in range(len(s.size)):
        parent[item] = s.parent[item]
    while blossoms:
        blossom = blossoms.pop()
        dual[blossom] = s.dual[blossom] + (0 if parent[blossom] == NONE else dual[parent[blossom]])
        _split(s, blossom, blossoms)
    for node in range(nodes):
        dual[node] = s.level[node]


@_step
def _top(s: State, node: int) -> Any:
    return s.top[s.leader[node]]


@_step
def _dual(s: State, node: int, now: int) -> Any:
    leader = s.leader[node]
    return s.level[leader] + s.dual[node] + s.side[s.top[leader]] * now


@_step
def _tick(s: State) -> Any:
    s.counters[TICKS] += 1
    return s.counters[TICKS]


@_step
def _start_greedily(s: State) -> None:
    nodes = len(s.leader)
    for node in range(nodes):
        for arc in range(s.first[node], s.first[node + 1]):
            s.level[node] = max(s.level[node], s.weight[arc] // 2)
    for node in range(nodes):
        if s.mate[node] >= 0:
            continue
        least, best = 0, NONE
        for arc in range(s.first[node], s.first[node + 1]):
            needed = s.weight[arc] - s.level[s.head[arc]]
            if needed > least:
                least, best = needed, NONE
            if needed == least and best == NONE and s.mate[s.head[arc]] < 0:
                best = arc
        s.level[node] = least
        if best != NONE:
            s.mate[node], s.mate[s.head[best]] = best, s.opposite[best]


@_step
def _search(s: State, root: int) -> None:
    now = 0
    # The earliest known way to finish: an arc to an unmatched node, or ~node whose dual runs out.
    deadline, finish = _dual(s, root, now), ~root
    events: Events = [(deadline, 0, finish)]
    touched, outer, scanned = [root], [root], 0
    s.side[root] = OUTER
    while now < deadline:
        if scanned < len(outer):
            node = outer[scanned]
            scanned += 1
            own, dual = _top(s, node), _dual(s, node, now)
            if now + dual < deadline:
                deadline, finish = now + dual, ~node
            for arc in range(s.first[node], s.first[node + 1]):
                other = _top(s, s.head[arc])
                if other == own or s.side[other] == INNER:
                    continue
                due = now + _wait(s, arc, dual, now)
                if due < deadline and s.side[other] == UNSEEN and s.mate[other] < 0:
                    deadline, finish = due, arc
                elif due < deadline:
                    # Blossoms wait for everything else of their time, which often finishes without them.
                    heappush(events, (due, _tick(s) + (2**62 if s.side[other] == OUTER else 0), arc))
            continue

        due, _, event = heappop(events)
        now = min(due, deadline)
        if now == deadline:
            break
        # An event may have been overtaken. Whatever overtook it has scheduled another.
        if event < 0:
            if s.side[~event] == INNER and s.dual[~event] == 2 * now:
                _expand(s, ~event, now, deadline, events, touched, outer)
            continue
        node = s.head[s.opposite[event]]
        own, other = _top(s, node), _top(s, s.head[event])
        if other == own or s.side[other] == INNER or _wait(s, event, _dual(s, node, now), now) > 0:
            continue
        if s.side[other] == OUTER:
            touched.append(_shrink(s, event, now, outer))
        else:
            _make_inner(s, other, s.opposite[event], now, events, touched)
            _make_outer(s, _top(s, s.head[s.mate[other]]), now, touched, outer)

    _flip(s, finish)
    for item in touched:
        _turn(s, item, UNSEEN, now)
    while touched:
        item = touched.pop()
        if s.size[item] > 1 and s.parent[item] == NONE and s.dual[item] == 0:
            _split(s, item, touched)


@_step
def _wait(s: State, arc: int, tail_dual: int, now: int) -> Any:
    """Until an arc from an outer node is tight. Duals in one tree share their parity, so halving is exact."""
    slack = tail_dual + _dual(s, s.head[arc], now) - s.weight[arc]
    return slack // 2 if s.side[_top(s, s.head[arc])] == OUTER else slack


@_step
def _turn(s: State, item: int, side: int, now: int) -> None:
    """Changes a top's side, and leaves its duals as they are at this time."""
    moved = (s.side[item] - side) * now
    s.level[s.start[item]] += moved
    if s.size[item] > 1:
        s.dual[item] -= 2 * moved
    s.side[item] = side


@_step
def _make_inner(s: State, item: int, entry: int, now: int, events: Events, touched: list[int]) -> None:
    _turn(s, item, INNER, now)
    s.entry[item] = entry
    touched.append(item)
    if s.size[item] > 1:
        heappush(events, (s.dual[item] // 2, _tick(s), ~item))


@_step
def _make_outer(s: State, item: int, now: int, touched: list[int], outer: list[int]) -> None:
    _turn(s, item, OUTER, now)
    touched.append(item)
    _list_nodes(s, item, outer)


@_step
def _list_nodes(s: State, item: int, nodes: list[int]) -> None:
    node = s.start[item]
    for _ in range(s.size[item]):
        nodes.append(node)
        node = s.following[node]


@_step
def _flip(s: State, mate: int) -> None:
    """Gives an outer top this new mate, and flips the path from it to the root."""
    if mate >= 0:
        s.mate[_top(s, s.head[mate])] = s.opposite[mate]
    item = _top(s, s.head[s.opposite[mate]] if mate >= 0 else ~mate)
    while s.mate[item] >= 0:
        inner = _top(s, s.head[s.mate[item]])
        entry = s.entry[inner]
        s.mate[item], s.mate[inner] = mate, entry
        item, mate = _top(s, s.head[entry]), s.opposite[entry]
    s.mate[item] = mate


@_step
def _upward(s: State, item: int) -> Any:
    """The arc toward the root, negative at the root."""
    return s.entry[item] if s.side[item] == INNER else s.mate[item]


@_step
def _close_cycle(s: State, arc: int) -> Any:
    """Links the tops on the cycle that this arc closes in the tree, and returns the highest."""
    tail, head = _top(s, s.head[s.opposite[arc]]), _top(s, s.head[arc])
    base, other, mark = tail, head, _tick(s)
    while base == NONE or s.visit[base] != mark:
        if base != NONE:
            s.visit[base] = mark
            base = NONE if _upward(s, base) < 0 else _top(s, s.head[_upward(s, base)])
        base, other = other, base
    s.after[tail], s.link[tail] = head, arc
    while head != base:
        up = _upward(s, head)
        s.after[head], s.link[head] = _top(s, s.head[up]), up
        head = s.after[head]
    while tail != base:
        up = _upward(s, tail)
        above = _top(s, s.head[up])
        s.after[above], s.link[above] = tail, s.opposite[up]
        tail = above
    return base


@_step
def _shrink(s: State, arc: int, now: int, outer: list[int]) -> Any:
    blossom = s.counters[UNUSED]
    s.counters[UNUSED] = s.after[blossom]
    child = largest = base = _close_cycle(s, arc)
    while s.parent[child] == NONE:
        if s.side[child] == INNER:
            _list_nodes(s, child, outer)
        _turn(s, child, UNSEEN, now)
        s.parent[child], s.before[s.after[child]] = blossom, child
        s.size[blossom] += s.size[child]
        if s.size[child] > s.size[largest]:
            largest = child
        child = s.after[child]

    leader, child = s.start[largest], s.after[largest]
    while child != largest:
        s.following[s.end[s.before[child]]] = s.start[child]
        _lead(s, child, leader, s.level[s.start[child]] - s.level[leader])
        child = s.after[child]
    s.start[blossom], s.end[blossom], s.largest[blossom] = leader, s.end[s.before[largest]], largest
    s.top[leader], s.mate[blossom], s.dual[blossom] = blossom, s.mate[base], 0
    _turn(s, blossom, OUTER, now)
    return blossom


@_step
def _lead(s: State, item: int, leader: int, gain: int) -> None:
    node = s.start[item]
    for _ in range(s.size[item]):
        s.leader[node] = leader
        s.dual[node] += gain
        node = s.following[node]


@_step
def _split(s: State, blossom: int, blossoms: list[int]) -> Any:
    """Makes tops of an unseen blossom's children, and lists those that are blossoms. Returns the base."""
    child = s.largest[blossom]
    while s.parent[child] != NONE:
        leader = s.start[child]
        s.parent[child], s.top[leader] = NONE, child
        if child != s.largest[blossom]:
            s.level[leader] = s.level[s.start[blossom]] + s.dual[leader]
            _lead(s, child, leader, -s.dual[leader])
        if s.size[child] > 1:
            blossoms.append(child)
        child = s.after[child]

    mate = s.mate[blossom]
    base = _top(s, s.head[s.opposite[mate]] if mate >= 0 else ~mate)
    s.mate[base], child = mate, s.after[base]
    while child != base:
        s.mate[child], s.mate[s.after[child]] = s.link[child], s.opposite[s.link[child]]
        child = s.after[s.after[child]]
    s.size[blossom], s.after[blossom], s.counters[UNUSED] = 0, s.counters[UNUSED], blossom
    return base


@_step
def _expand(
    s: State, blossom: int, now: int, deadline: int, events: Events, touched: list[int], outer: list[int]
) -> None:
    """Splits an inner blossom. The even path from its entry to its base stays in the tree."""
    entry = s.entry[blossom]
    _turn(s, blossom, UNSEEN, now)
    base = _split(s, blossom, touched)
    child = _top(s, s.head[s.opposite[entry]])
    _make_inner(s, child, entry, now, events, touched)
    while child != base:
        forward = s.mate[child] == s.link[child]
        partner = s.after[child] if forward else s.before[child]
        child = s.after[partner] if forward else s.before[partner]
        _make_outer(s, partner, now, touched, outer)
        _make_inner(s, child, s.opposite[s.link[partner]] if forward else s.link[child], now, events, touched)

    # The other children leave the tree, so arcs from outer nodes get tighter again.
    child = s.after[base]
    while child != base:
        node = s.start[child]
        for _ in range(s.size[child] if s.side[child] == UNSEEN else 0):
            for arc in range(s.first[node], s.first[node + 1]):
                if s.side[_top(s, s.head[arc])] == OUTER:
                    due = now + _dual(s, node, now) + _dual(s, s.head[arc], now) - s.weight[arc]
                    if due < deadline:
                        heappush(events, (due, _tick(s), s.opposite[arc]))
            node = s.following[node]
        child = s.after[child]


_solve_compiled = compiled(_solve)
