"""The net effect of some updates, as sorted columns. Tallies merge, so the graph grows without a re-read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, Mask
from streamverify_kafka.proofs.parts.graph import EdgeList, number_nodes
from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.solvers.ordering import break_ties, stable_order
from streamverify_kafka.wire.names import FIRST_TEXT_ID, Mentions, node_id, text_ids
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape, Updates

_HALF = 31


@dataclass(frozen=True)
class Tally:
    low: Ids
    high: Ids
    reversed: Mask
    weight: Ints  # 0 with additive weights; in a matrix stream, the object
    # One column, the net count. Additive weights add two, the total's low and high bits, so it cannot wrap.
    sums: Ints
    named: Ids  # the ids of text names,
    mentions: Ints  # and how often each was mentioned

    @classmethod
    def unmerged(cls, shape: Shape, updates: Updates) -> Self:
        source, target, weight, delta = updates.source, updates.target, updates.weight, updates.delta
        if shape.additive:
            total = weight * delta
            sums = np.stack([delta, total & (1 << _HALF) - 1, total >> _HALF], axis=1)
            weight = np.zeros_like(weight) if updates.object is None else updates.object
        else:
            sums = delta.reshape(-1, 1)
        named, mentions = mentions_in(shape, updates)
        backward = (source > target) & shape.directed
        return cls(
            np.minimum(source, target), np.maximum(source, target), backward, weight, sums, named, mentions
        )

    def edge_list(self, shape: Shape) -> EdgeList:
        count = np.ascontiguousarray(self.sums[:, 0])
        if not shape.additive:
            return EdgeList(self.low, self.high, self.reversed, self.weight, count)
        low, high = self.sums[:, 1], self.sums[:, 2]
        total = (high << _HALF) + low
        if (np.abs(high + (low >> _HALF)) > 1 << _HALF).any() or (np.abs(total) > MAX_WEIGHT).any():
            raise Declined("an edge's total passes 2^62 in units of the last decimal; use fewer decimals")
        return EdgeList(self.low, self.high, self.reversed, total, count, self.weight)


def mentions_in(shape: Shape, updates: Updates) -> tuple[Ids, Ints]:
    """By the ids of text names. In a keyed topic, an edge that goes takes its mentions with it."""
    ends = np.concatenate([updates.source, updates.target])
    is_text = ends >= FIRST_TEXT_ID
    if not shape.keyed:
        return np.unique(ends[is_text], return_counts=True)
    named, place = np.unique(ends[is_text], return_inverse=True)
    return named, np.bincount(place, np.tile(updates.delta, 2)[is_text], len(named)).astype(np.int64)


def no_updates() -> Updates:
    ids, amounts = np.empty(0, np.uint64), np.empty(0, np.int64)
    return Updates(ids, ids, amounts, amounts)


def merge(shape: Shape, updates: Iterable[Updates], base: Tally | None = None) -> Tally:
    """Each column is let go as soon as it is used, as this is where the prover's memory peaks."""
    first = base or Tally.unmerged(shape, no_updates())
    parts = [dict(vars(first)), *(dict(vars(Tally.unmerged(shape, part))) for part in updates)]

    def whole(column: str) -> Column:
        return np.concatenate([part.pop(column) for part in parts])

    ids, low, high = number_nodes(whole("low"), whole("high"))
    bits = len(ids).bit_length()
    key = (low.astype(np.int64) << bits | high) << 1 | whole("reversed")
    del low, high
    weight, order = whole("weight"), stable_order(key)
    key = key.take(order)
    same = key[1:] == key[:-1]
    break_ties(order, same, weight)
    weight = weight.take(order)
    same &= weight[1:] == weight[:-1]
    starts = np.flatnonzero(np.concatenate([[len(key) > 0], ~same]))
    sums = _sum_groups(whole("sums").take(order, axis=0), starts)
    del order
    if shape.additive:
        sums[:, 2] += sums[:, 1] >> _HALF
        sums[:, 1] &= (1 << _HALF) - 1
    kept = sums.any(axis=1)
    starts, sums = starts[kept], sums[kept]
    key, weight = key.take(starts), weight.take(starts)
    del starts
    named, place = np.unique(whole("named"), return_inverse=True)
    mentions = np.zeros(len(named), np.int64)
    np.add.at(mentions, place, whole("mentions"))
    named, mentions = named[mentions != 0], mentions[mentions != 0]
    ends = ids.take(key >> bits + 1), ids.take(key >> 1 & (1 << bits) - 1)
    return Tally(*ends, key & 1 == 1, weight, sums, named, mentions)


def _sum_groups(values: Column, starts: Ints) -> Ints:
    return np.add.reduceat(values, starts, axis=0) if len(starts) < len(values) else values


class _Met:
    """Remembers most of the digests that it is shown, by 127 of their bits, and never one that it was not.

    Asking a large dict about each name in turn waits for memory several times. This asks for all at once.
    """

    def __init__(self) -> None:
        self._slots = np.zeros((1 << 10, 2), np.uint64)

    def strangers(self, words: Ids, names: int) -> Mask:
        """Which digests may be new. They are remembered from now on, with room for so many names."""
        if len(self._slots) < 2 * names:
            held = self._slots[self._slots[:, 0] > 0]
            self._slots = np.zeros((2 << names.bit_length(), 2), np.uint64)
            self._slots[self._places(held)] = held
        marks = np.stack([text_ids(words), words[:, 1]], axis=1)
        places = self._places(marks)
        differs = self._slots.take(places, axis=0) != marks
        new: Mask = differs[:, 0] | differs[:, 1]
        self._slots[places[new]] = marks[new]
        return new

    def _places(self, marks: Ids) -> Ints:
        return (marks[:, 0] & np.uint64(len(self._slots) - 1)).view(np.int64)


class NameBook:
    """The text names behind the ids."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self.collisions: dict[int, str] = {}  # a second name for an id
        self._met = _Met()

    def learn(self, names: Iterable[str]) -> None:
        if isinstance(names, Mentions):
            if not names.names:
                return
            new = self._met.strangers(names.words, len(self.names))
            texts, ids = list(compress(names.names, new.tolist())), text_ids(names.words)[new].tolist()
        else:
            texts = list(names)
            ids = list(map(node_id, texts))
        held = list(map(self.names.setdefault, ids, texts))
        if held != texts:
            rows = zip(ids, texts, held, strict=True)
            self.collisions.update((id_, name) for id_, name, first in rows if name != first)

    def keep_only(self, ids: Sequence[Ids]) -> None:
        self._met = _Met()
        used = set(np.unique(np.concatenate(ids)).tolist())
        self.names, self.collisions = (
            {id_: name for id_, name in book.items() if id_ in used} for book in (self.names, self.collisions)
        )

    def look_up(self, ids: Ids) -> dict[int, str]:
        names = {id_: self.names[id_] for id_ in ids.tolist()}
        for id_ in self.collisions.keys() & names.keys():
            raise Declined(f"the names {names[id_]!r} and {self.collisions[id_]!r} hash to the same id")
        return names
