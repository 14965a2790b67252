"""Edmonds' primal-dual algorithm for a heaviest matching in a sparse graph.

Duals are doubled, which keeps them whole. They cover every edge, and matched edges and the cycles of
blossoms are tight. What is left to mend is each unmatched node whose dual is above 0, so each is the root of
an alternating tree. As time runs, outer nodes' duals fall, inner ones' rise, and a heap tells when an edge
gets tight or a dual runs out. A tree is finished when it meets another tree or an unmatched node, or when
an outer node's dual reaches 0. The other trees go on as they are.

An event costs only what it touches. Duals are stored as of time 0 and moved by their rate when read. A
blossom's nodes store theirs relative to its leader, which is its largest child's, so shrinking and splitting
visit only the smaller children. The matching inside a blossom is not worked out until it is split.

The same functions run compiled on arrays and, where 64 bits might not do, as plain Python on lists.
They share one file because numba renews its cache only when the file of the outermost function changes.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numba.extending import register_jitable

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.solvers.compiling import F, compiled
from streamverify_kafka.solvers.compressed_rows import both_ways

NONE = -1
OUTER, UNSEEN, INNER = -1, 0, 1  # also the rate at which a node's dual moves
# No dual or time passes twice the greatest weight, and no expression here passes 16 times.
MAX_COMPILED_WEIGHT = 2**58

Cells: TypeAlias = Any  # an array of integers, or a list
# A time, a rank among equal times, and an arc that gets tight or else ~item whose dual runs out.
Events: TypeAlias = list[tuple[int, int, int]]


def _step(function: F) -> F:
    """Compiled into its caller, and plain Python when called from Python."""
    return cast(Callable[[F], F], register_jitable(no_cfunc_wrapper=True))(function)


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
    tree: Cells  # the root of the tree that a top is in
    # A ring of the tops in each tree. After the items, each root has a place that opens its ring.
    right: Cells
    left: Cells
    deadline: Cells  # for each root, when the first dual in its tree runs out
    counters: Cells


UNUSED, TICKS = range(2)  # the first unused blossom, and a number that only rises


def heaviest_matching(nodes: int, low: Column, high: Column, weight: Column) -> tuple[Column, Column, Column]:
    """The matched edges, each item's parent, and each item's doubled dual; a blossom's includes its parent's.

    No edge is a loop, and weights are positive. They may be Python integers, and so may the duals.
    """
    exact = weight.max(initial=0) > MAX_COMPILED_WEIGHT
    amount = object if exact else np.int64
    # Ties go by the order of the arcs. In id order, a hub could change trees once for each of its edges.
    order = np.random.default_rng(0).permutation(len(low))
    first, head, opposite, edge = both_ways(nodes, low[order], high[order])
    edge = order[edge]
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
        **{name: np.arange(items + nodes) for name in ("right", "left")},
        tree=item.copy(),
        deadline=np.zeros(nodes, amount),
        level=np.zeros(nodes, amount),
        dual=np.zeros(items, amount),
        side=np.full(items, UNSEEN, np.int8),
        mate=~item,
        after=item + 1,
        size=(item < nodes).astype(np.int64),
        counters=np.array([nodes, 0]),
    )
    parent, dual = np.full(items, NONE), np.zeros(items, amount)
    if exact:
        state = State(*(cells.tolist() for cells in state))
        _solve(state, parent, dual)
    else:
        _solve_compiled(state, parent, dual)
    arcs = np.array(state.mate[:nodes], np.int64)
    return np.unique(edge[arcs[arcs >= 0]]), parent, dual


def _solve(s: State, parent: Cells, dual: Cells) -> None:
    nodes = len(s.leader)
    _start_greedily(s)
    _search(s)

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
def _search(s: State) -> None:
    # Nodes that have turned outer or unseen, and whose arcs are not yet scheduled.
    changed = [node for node in range(len(s.leader)) if s.mate[node] < 0 and s.level[node] > 0]
    events, now = [(0, 0, 0) for _ in range(0)], 0  # numba needs to see the type
    for root in changed:
        # Tight edges pass a root's parity on, so the slack between any two outer nodes is even.
        s.level[root] += s.level[root] % 2
        s.deadline[root] = s.level[root] + 1
        _join(s, root, OUTER, root, now)
    while True:
        while changed:
            _schedule(s, changed.pop(), now, events)
        if not events:
            return
        # An event may have been overtaken. Whatever overtook it has scheduled another.
        now, _, event = heappop(events)
        if event >= 0:
            _follow(s, event, now, events, changed)
        elif ~event < len(s.leader):
            if s.side[_top(s, ~event)] == OUTER and _dual(s, ~event, now) == 0:
                _finish(s, _top(s, ~event), event, now, changed)
        elif s.side[~event] == INNER and s.dual[~event] == 2 * now:
            _expand(s, ~event, now, events, changed)


@_step
def _follow(s: State, arc: int, now: int, events: Events, changed: list[int]) -> None:
    tail, head = s.head[s.opposite[arc]], s.head[arc]
    own, other = _top(s, tail), _top(s, head)
    if s.side[own] != OUTER or s.side[other] == INNER or other == own:
        return
    if _dual(s, tail, now) + _dual(s, head, now) > s.weight[arc]:
        return
    if s.side[other] == UNSEEN and s.mate[other] >= 0:
        _make_inner(s, other, s.opposite[arc], s.tree[own], now, events)
        partner = _top(s, s.head[s.mate[other]])
        _join(s, partner, OUTER, s.tree[own], now)
        _list_nodes(s, partner, changed)
    elif s.side[other] == OUTER and s.tree[other] == s.tree[own]:
        _shrink(s, arc, now, changed)
    else:
        _finish(s, own, arc, now, changed)
        _finish(s, other, s.opposite[arc], now, changed)


@_step
def _schedule(s: State, node: int, now: int, events: Events) -> None:
    """Adds the events of a node's arcs, but for those that come too late for their trees."""
    own, dual = _top(s, node), _dual(s, node, now)
    outer, tree = s.side[own] == OUTER, s.tree[own]
    if s.side[own] == INNER:
        return
    if outer and now + dual < s.deadline[tree]:
        s.deadline[tree] = now + dual
        heappush(events, (now + dual, 0, ~node))
    for arc in range(s.first[node], s.first[node + 1]):
        other = _top(s, s.head[arc])
        side = s.side[other]
        if other == own or side == INNER or not (outer or side == OUTER):
            continue
        slack = dual + _dual(s, s.head[arc], now) - s.weight[arc]
        due = now + (slack // 2 if outer and side == OUTER else slack)
        if (outer and due >= s.deadline[tree]) or (side == OUTER and due >= s.deadline[s.tree[other]]):
            continue
        # Among events of one time, those that finish a tree go first, and those that close a blossom last.
        if outer and side == OUTER:
            rank = 2**62 + _tick(s) if s.tree[other] == tree else 0
        else:
            rank = _tick(s) if s.mate[other if outer else own] >= 0 else 0
        heappush(events, (due, rank, arc if outer else s.opposite[arc]))


@_step
def _finish(s: State, item: int, mate: int, now: int, changed: list[int]) -> None:
    """Gives a top this new mate. If it is outer, flips the path to its root and takes the tree apart."""
    if s.side[item] == UNSEEN:
        s.mate[item] = mate
        return
    ring = len(s.size) + s.tree[item]
    while s.mate[item] >= 0:
        inner = _top(s, s.head[s.mate[item]])
        entry = s.entry[inner]
        s.mate[item], s.mate[inner] = mate, entry
        item, mate = _top(s, s.head[entry]), s.opposite[entry]
    s.mate[item] = mate
    blossoms = [item for _ in range(0)]
    while s.right[ring] != ring:
        item = s.right[ring]
        _leave(s, item, now)
        _list_nodes(s, item, changed)
        blossoms.append(item)
    while blossoms:
        item = blossoms.pop()
        if s.size[item] > 1 and s.parent[item] == NONE and s.dual[item] == 0:
            _split(s, item, blossoms)


@_step
def _turn(s: State, item: int, side: int, now: int) -> None:
    """Changes a top's side, and leaves its duals as they are at this time."""
    moved = (s.side[item] - side) * now
    s.level[s.start[item]] += moved
    if s.size[item] > 1:
        s.dual[item] -= 2 * moved
    s.side[item] = side


@_step
def _join(s: State, item: int, side: int, tree: int, now: int) -> None:
    _turn(s, item, side, now)
    ring = len(s.size) + tree
    s.tree[item], s.left[item], s.right[item] = tree, ring, s.right[ring]
    s.left[s.right[item]] = s.right[ring] = item


@_step
def _leave(s: State, item: int, now: int) -> None:
    _turn(s, item, UNSEEN, now)
    s.left[s.right[item]], s.right[s.left[item]] = s.left[item], s.right[item]


@_step
def _make_inner(s: State, item: int, entry: int, tree: int, now: int, events: Events) -> None:
    _join(s, item, INNER, tree, now)
    s.entry[item] = entry
    if s.size[item] > 1:
        heappush(events, (s.dual[item] // 2, _tick(s), ~item))


@_step
def _list_nodes(s: State, item: int, nodes: list[int]) -> None:
    node = s.start[item]
    for _ in range(s.size[item]):
        nodes.append(node)
        node = s.following[node]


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
def _shrink(s: State, arc: int, now: int, changed: list[int]) -> None:
    blossom = s.counters[UNUSED]
    s.counters[UNUSED] = s.after[blossom]
    child = largest = base = _close_cycle(s, arc)
    while s.parent[child] == NONE:
        if s.side[child] == INNER:
            _list_nodes(s, child, changed)
        _leave(s, child, now)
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
    _join(s, blossom, OUTER, s.tree[base], now)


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
def _expand(s: State, blossom: int, now: int, events: Events, changed: list[int]) -> None:
    """Splits an inner blossom. The even path from its entry to its base stays in the tree."""
    entry, tree = s.entry[blossom], s.tree[blossom]
    _leave(s, blossom, now)
    base = _split(s, blossom, [blossom for _ in range(0)])
    child = _top(s, s.head[s.opposite[entry]])
    _make_inner(s, child, entry, tree, now, events)
    while child != base:
        forward = s.mate[child] == s.link[child]
        partner = s.after[child] if forward else s.before[child]
        child = s.after[partner] if forward else s.before[partner]
        _join(s, partner, OUTER, tree, now)
        _make_inner(s, child, s.opposite[s.link[partner]] if forward else s.link[child], tree, now, events)
    child = s.after[base]
    while child != base:
        if s.side[child] != INNER:
            _list_nodes(s, child, changed)
        child = s.after[child]


_solve_compiled = compiled(_solve)
