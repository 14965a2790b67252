"""A graph that changes in place. An update costs its lesser end's degree, whatever the graph's size.

Nodes have slots, which they keep. Each holds an entry for every edge at it that the updates have left a trace
of: a link, the weight and the count. A link is twice the other end's slot, plus 1 if the edge leaves this
node. An undirected edge leaves its lower end, and a loop has one entry, which leaves.
"""

from array import array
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
LEAVES = 1
HUB_DEGREE = 256
_NO_ENTRIES = np.empty((0, 3), np.int64)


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

        apart = np.flatnonzero(low != high)
        owner = np.concatenate([low, high[apart]])
        self._starts = array("q", np.cumsum(np.append(0, np.bincount(owner, minlength=size))).tobytes())
        order = stable_order(owner)
        del owner
        self._entries = np.empty((len(order), 3), np.int64)
        links = 2 * high + ~listed.reversed, (2 * low + listed.reversed)[apart]
        self._entries[:, 0] = np.concatenate(links)[order]
        for place, column in enumerate((listed.weight, listed.count), 1):
            self._entries[:, place] = np.concatenate([column, column[apart]])[order]
        self._touched: dict[int, Ints] = {}
        self._notes: dict[int, dict[tuple[int, int], int | None]] = {}  # by link and weight, the count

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
            self._touched[slot] = _NO_ENTRIES
        return slot

    def slots(self, nodes: Ids) -> Ints:
        slots = np.searchsorted(self._first_ids, nodes)
        known = slots < len(self._first_ids)
        known[known] = self._first_ids[slots[known]] == nodes[known]
        slots[~known] = [self.slot(node) for node in nodes[~known].tolist()]
        return slots

    def has_row(self, slot: int) -> bool:
        return self.degree[slot] > 0 if self.shape.nodes is None else self.ids[slot] < self.shape.nodes

    def _stored(self, slot: int) -> Ints:
        entries = self._touched.get(slot)
        return self._entries[self._starts[slot] : self._starts[slot + 1]] if entries is None else entries

    def _at(self, slot: int) -> Ints:
        entries = self._stored(slot)
        if notes := self._notes.pop(slot, None):
            kept = np.ones(len(entries), np.bool_)
            doubtful = np.flatnonzero(np.isin(entries[:, 0], [link for link, _ in notes]))
            kept[doubtful] = [(link, weight) not in notes for link, weight, _ in entries[doubtful].tolist()]
            new = [[*key, count] for key, count in notes.items() if count is not None]
            entries = self._touched[slot] = np.concatenate([entries[kept], new]) if new else entries[kept]
        return entries

    def _replace(self, slot: int, link: int, was: int | None, weight: int, count: int | None) -> None:
        """A hub's entries are not copied for each update: notes pile up until they are read, or are many."""
        entries = self._stored(slot)
        if len(entries) > HUB_DEGREE:
            notes = self._notes.setdefault(slot, {})
            notes |= {(link, weight if was is None else was): None, (link, weight): count}
            if len(notes) > len(entries) // 2:
                self._at(slot)
            return
        if was is not None:
            entries = entries[(entries[:, 0] != link) | (entries[:, 1] != was)]
        self._touched[slot] = entries if count is None else np.concatenate([entries, [[link, weight, count]]])

    def links(self, slot: int) -> list[tuple[int, int]]:
        """Of the edges that are present, with their weights."""
        return [(link, weight) for link, weight, count in self._at(slot).tolist() if count > 0]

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

    def between(self, source: int, target: int) -> list[list[int]]:
        """The weight and the count of each edge from one to the other, as it is spelt."""
        if self.degree[source] <= self.degree[target] or source == target:
            entries, link = self._at(source), 2 * target + LEAVES
        else:
            entries, link = self._at(target), 2 * source
        found: list[list[int]] = entries[entries[:, 0] == link, 1:].tolist()
        return found

    def count(self, edge: Edge) -> int | None:
        """None if the updates have left no trace of it."""
        return next((count for weight, count in self.between(edge[0], edge[1]) if weight == edge[2]), None)

    def is_present(self, edge: Edge) -> bool:
        return (self.count(edge) or 0) > 0

    def add(self, changes: EdgeList) -> list[Edge]:
        """Returns the edges that have changed. If this raises, the graph is of no further use."""
        source, target = (
            np.where(changes.reversed, *ends)
            for ends in ((changes.high, changes.low), (changes.low, changes.high))
        )
        changed: list[Edge] = []
        columns: Iterable[Column] = self.slots(source), self.slots(target), changes.weight, changes.count
        for start, end, weight, count in zip(*(column.tolist() for column in columns), strict=True):
            found = (each for each in self.between(start, end) if self.shape.additive or each[0] == weight)
            was, had = next(found, None) or (None, 0)
            weight, count = weight + (was or 0) * self.shape.additive, count + had
            if abs(weight) > MAX_WEIGHT:
                raise Declined("an edge's total passes 2^62 in units of the last decimal; use fewer decimals")
            stays = bool(count or (self.shape.additive and weight))
            for slot, link in {end: 2 * start, start: 2 * end + LEAVES}.items():
                self._replace(slot, link, was, weight, count if stays else None)
            self.degree[start] += (count > 0) - (had > 0)
            self.degree[end] += (count > 0) - (had > 0)
            self.edges += stays - (was is not None)
            self.has_had_negative |= weight < 0
            changed += {(start, end, weight), (start, end, weight if was is None else was)}
        return changed

    def mention(self, named: Ids, counts: Ints, names: Mapping[int, str]) -> list[int]:
        slots: list[int] = self.slots(named).tolist()
        for slot, count in zip(slots, counts.tolist(), strict=True):
            if not self.mentions[slot]:
                self.texts[slot] = names[self.ids[slot]].encode()
            self.mentions[slot] += count
        return slots
