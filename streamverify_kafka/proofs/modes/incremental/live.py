"""A graph that changes in place. An update costs a search at each end, whatever the graph's size.

Nodes have slots, which they keep. Each holds an entry for every edge at it that the updates have left a trace
of, in the order of the other ends: a link, the weight and the count. A link is twice the other end's slot,
plus 1 if the edge leaves this node. An undirected edge leaves its lower end. A loop has one entry, which
leaves.
"""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints
from streamverify_kafka.proofs.parts.graph import EdgeList
from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.solvers.ordering import stable_order
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape

Edge: TypeAlias = tuple[int, int, int]  # the slots of its source and target, and its weight
Between: TypeAlias = list[tuple[int, int]]  # the weight and the count of each edge with one link
LEAVES = 1
HUB_DEGREE = 4096


def edge_at(node: int, link: int, weight: int) -> Edge:
    return (node, link >> 1, weight) if link & LEAVES else (link >> 1, node, weight)


def opposite(node: int, link: int) -> int:
    """The other end's link for the same edge."""
    return 2 * node + 1 - (link & LEAVES)


class LiveGraph:
    def __init__(
        self, shape: Shape, listed: EdgeList, named: Ids, mentions: Ints, names: Mapping[int, str]
    ) -> None:
        self.shape = shape
        ends = np.concatenate([listed.low, listed.high, named, np.arange(shape.nodes or 0, dtype=np.uint64)])
        self._first_ids, slots = np.unique(ends, return_inverse=True)
        del ends
        count, size = len(listed.low), len(self._first_ids)
        low, high, present = slots[:count], slots[count : 2 * count], listed.count > 0
        self.ids = array("Q", self._first_ids.tobytes())
        self._slots = dict(zip(self.ids, range(size), strict=True))
        degree = np.bincount(low[present], minlength=size) + np.bincount(high[present], minlength=size)
        self.degree = array("q", degree.astype(np.int64).tobytes())
        self.mentions = array("q", bytes(8 * size))
        np.frombuffer(self.mentions, np.int64)[slots[2 * count :][: len(named)]] = mentions
        self.texts = [names[node].encode() if node >= FIRST_TEXT_ID else b"" for node in self.ids]
        self.edges = count
        self.has_had_negative = bool((listed.weight < 0).any())

        # The list is in order, so a stable sort leaves each node's entries in the order of their other ends.
        apart = np.flatnonzero(low != high)
        owner = np.concatenate([high[apart], low])
        entries = np.bincount(owner, minlength=size)
        self._starts = array("q", (3 * np.cumsum(np.append(0, entries))).tobytes())
        order = stable_order(owner)
        del owner
        self._entries = array("q", [0]) * (3 * len(order))
        held = np.frombuffer(self._entries, np.int64).reshape(-1, 3)
        held[:, 0] = np.concatenate([(2 * low + listed.reversed)[apart], 2 * high + ~listed.reversed])[order]
        for place, column in enumerate((listed.weight, listed.count), 1):
            held[:, place] = np.concatenate([column[apart], column])[order]
        self._touched: dict[int, array[int]] = {}
        self._notes: dict[int, dict[int, Between]] = {}  # for a hub, by link
        self._counts: dict[Edge, int | None] = {}  # of the edges that changed last

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def is_worn(self) -> bool:
        """Slots are never freed, so a graph whose nodes come and go must be built afresh now and then."""
        return len(self.ids) > 2 * len(self._first_ids) + 100_000

    def slot(self, node: int) -> int:
        """It gets one if it has none."""
        if (slot := self._slots.get(node)) is None:
            slot = self._slots[node] = len(self.ids)
            self.ids.append(node)
            self.degree.append(0)
            self.mentions.append(0)
            self.texts.append(b"")
            self._touched[slot] = array("q")
        return slot

    def slots(self, nodes: Ids) -> Ints:
        slots = np.searchsorted(self._first_ids, nodes)
        known = slots < len(self._first_ids)
        known[known] = self._first_ids[slots[known]] == nodes[known]
        slots[~known] = [self.slot(node) for node in nodes[~known].tolist()]
        return slots

    def has_row(self, slot: int) -> bool:
        return self.degree[slot] > 0 if self.shape.nodes is None else self.ids[slot] < self.shape.nodes

    def _stored(self, slot: int) -> "tuple[array[int], int, int]":
        """Where its entries are, one after another."""
        if (entries := self._touched.get(slot)) is None:
            return self._entries, self._starts[slot], self._starts[slot + 1]
        return entries, 0, len(entries)

    def _find(self, slot: int, link: int) -> "tuple[array[int], int, int]":
        """Likewise, those with this link's other end."""
        entries, start, end = self._stored(slot)
        links = range(start, end, 3)
        start = stop = start + 3 * bisect_left(links, link & ~LEAVES, key=entries.__getitem__)
        while stop < end and entries[stop] <= link | LEAVES:
            stop += 3
        return entries, start, stop

    def _with(self, slot: int, link: int) -> Between:
        if slot in self._notes and link in self._notes[slot]:
            return self._notes[slot][link]
        entries, start, end = self._find(slot, link)
        return [(entries[at + 1], entries[at + 2]) for at in range(start, end, 3) if entries[at] == link]

    def _set(self, slot: int, link: int, edges: Between) -> None:
        """A hub's entries are not moved for each update: notes pile up until they are read, or are many."""
        entries, start, end = self._stored(slot)
        if end - start > 3 * HUB_DEGREE:
            notes = self._notes.setdefault(slot, {})
            notes[link] = edges
            if len(notes) > (end - start) // 24:
                self._enter_notes(slot)
            return
        if entries is self._entries:
            self._touched[slot] = entries[start:end]
        entries, start, end = self._find(slot, link)
        others = [each for at in range(start, end, 3) if entries[at] != link for each in entries[at : at + 3]]
        entries[start:end] = array("q", others + [each for edge in edges for each in (link, *edge)])

    def _enter_notes(self, slot: int) -> None:
        notes, (entries, start, end) = self._notes.pop(slot), self._stored(slot)
        held = np.frombuffer(entries[start:end], np.int64).reshape(-1, 3)
        new = np.array([(link, *edge) for link, edges in notes.items() for edge in edges], np.int64)
        held = np.concatenate([held[~np.isin(held[:, 0], list(notes))], new.reshape(-1, 3)])
        self._touched[slot] = array("q", held[np.argsort(held[:, 0], kind="stable")].tobytes())

    def links(self, slot: int) -> list[tuple[int, int]]:
        """Of the edges that are present, with their weights."""
        if slot in self._notes:
            self._enter_notes(slot)
        entries, start, end = self._stored(slot)
        each = iter(entries[start:end])
        return [(link, weight) for link, weight, count in zip(each, each, each, strict=True) if count > 0]

    def leaving(self, slot: int) -> list[tuple[int, int]]:
        """Those that can be travelled from here."""
        return (
            [each for each in self.links(slot) if each[0] & LEAVES]
            if self.shape.directed
            else self.links(slot)
        )

    def entering(self, slot: int) -> list[tuple[int, int]]:
        links = self.links(slot)
        return [each for each in links if not each[0] & LEAVES] if self.shape.directed else links

    def between(self, source: int, target: int) -> Between:
        """From one to the other, as it is spelt."""
        return self._with(source, 2 * target + LEAVES)

    def count(self, edge: Edge) -> int | None:
        """None if the updates have left no trace of it."""
        if edge in self._counts:
            return self._counts[edge]
        return dict(self.between(edge[0], edge[1])).get(edge[2])

    def is_present(self, edge: Edge) -> bool:
        return (self.count(edge) or 0) > 0

    def add(self, changes: EdgeList) -> list[Edge]:
        """Returns the edges that have changed. If this raises, the graph is of no further use."""
        source, target = (
            np.where(changes.reversed, *ends)
            for ends in ((changes.high, changes.low), (changes.low, changes.high))
        )
        changed = self._counts = {}
        columns: Iterable[Column] = self.slots(source), self.slots(target), changes.weight, changes.count
        for start, end, weight, count in zip(*(column.tolist() for column in columns), strict=True):
            parallel = dict(self.between(start, end))
            was = (
                next(iter(parallel), None) if self.shape.additive else weight if weight in parallel else None
            )
            had = 0 if was is None else parallel.pop(was)
            weight, count = weight + (was or 0) * self.shape.additive, count + had
            if abs(weight) > MAX_WEIGHT:
                raise Declined("an edge's total passes 2^62 in units of the last decimal; use fewer decimals")
            stays = bool(count or (self.shape.additive and weight))
            for slot, link in {end: 2 * start, start: 2 * end + LEAVES}.items():
                self._set(slot, link, [*parallel.items(), *[(weight, count)] * stays])
            self.degree[start] += (count > 0) - (had > 0)
            self.degree[end] += (count > 0) - (had > 0)
            self.edges += stays - (was is not None)
            self.has_had_negative |= weight < 0
            changed[start, end, weight if was is None else was] = None
            changed[start, end, weight] = count if stays else None
        return list(changed)

    def mention(self, named: Ids, counts: Ints, names: Mapping[int, str]) -> list[int]:
        slots: list[int] = self.slots(named).tolist()
        for slot, count in zip(slots, counts.tolist(), strict=True):
            if not self.mentions[slot]:
                self.texts[slot] = names[self.ids[slot]].encode()
            self.mentions[slot] += count
        return slots
