"""Secret points, and the stream's multilinear extension at them: what a short proof is checked against.

The stream is a table E(low, high, tag) of net counts, where the tag holds an edge's weight and direction.
With additive weights it is a table E(source, target) of totals. Either way the extension is linear in
the updates, so it is taken as they pass, and partitions add up.

A point is spent once any coordinate is shown: a prover who knows it can prove anything.
"""

import struct
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, Mask, exact_sum
from streamverify_kafka.algebra.field import P, Product, draw, elements, multiply, pairs_at, total
from streamverify_kafka.wire.updates import Shape, Updates

# Weights and labels are shifted by OFFSET to be unsigned, in VALUE_BITS bits. A tag has one bit more.
LIMIT = 2**54
OFFSET = 2**58
VALUE_BITS = 59
TAG_BITS = VALUE_BITS + 1

_PACKED = struct.Struct("<Q16s16sQQ??")


@dataclass(frozen=True)
class Bits:
    """Which bits have been seen as 1, and which as 0. Only those seen as both are variables."""

    ones: int = 0
    zeros: int = 0

    @classmethod
    def of(cls, values: Ids, width: int) -> Self:
        return cls(int(np.bitwise_or.reduce(values)), int(np.bitwise_or.reduce(~values)) % 2**width)

    def __or__(self, other: Self) -> "Bits":
        return Bits(self.ones | other.ones, self.zeros | other.zeros)

    @property
    def varying(self) -> list[int]:
        return [bit for bit in range(TAG_BITS) if (self.ones & self.zeros) >> bit & 1]

    @property
    def fixed(self) -> int:
        """The value with every varying bit cleared."""
        return self.ones & ~self.zeros

    def fixed_factor(self, point: list[int]) -> int:
        """What the fixed bits contribute to eq(point, value), the same for every value."""
        factor = 1
        for bit in set(range(len(point))) - set(self.varying):
            factor = factor * (point[bit] if self.fixed >> bit & 1 else 1 - point[bit]) % P
        return factor


@dataclass(frozen=True)
class Evaluation:
    value: int = field(default=0, repr=False)  # secret
    net: int = 0  # the sum of the table
    mass: int = 0  # at least the sum of its magnitudes
    tags: Bits = Bits()
    loops: bool = False  # whether any update was a loop
    oversized: bool = False  # whether any weight reached LIMIT, and so has no tag

    def __add__(self, other: Self) -> "Evaluation":
        return Evaluation(
            (self.value + other.value) % P,
            self.net + other.net,
            self.mass + other.mass,
            self.tags | other.tags,
            self.loops or other.loops,
            self.oversized or other.oversized,
        )

    def pack(self) -> bytes:
        sums = (each.to_bytes(16, "little", signed=True) for each in (self.net, self.mass))
        return _PACKED.pack(self.value, *sums, self.tags.ones, self.tags.zeros, self.loops, self.oversized)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        value, net, mass, ones, zeros, loops, oversized = _PACKED.unpack(packed)
        net, mass = (int.from_bytes(each, "little", signed=True) for each in (net, mass))
        return cls(value, net, mass, Bits(ones, zeros), loops, oversized)


def node_bits(nodes: int) -> int:
    return max(nodes - 1, 0).bit_length()


def unsigned(values: Ints) -> Ids:
    return (values + OFFSET).view(np.uint64)


def tags_of(weight: Ints, backward: Mask | Ints) -> Ids:
    return unsigned(weight) | backward.astype(np.uint64) << np.uint64(VALUE_BITS)


@dataclass(frozen=True)
class Entries:
    """Additions to the table."""

    low: Ids
    high: Ids
    tag: Ids
    amount: Ints
    oversized: bool = False

    @classmethod
    def of(cls, shape: Shape, updates: Updates) -> Self:
        weight = updates.weight * updates.delta if shape.additive else updates.weight
        return cls.of_net_rows(shape, updates.source, updates.target, weight, updates.delta)

    @classmethod
    def of_net_rows(cls, shape: Shape, source: Ids, target: Ids, weight: Ints, count: Ints) -> Self:
        low, high = np.minimum(source, target), np.maximum(source, target)
        if shape.additive:
            first, second = (source, target) if shape.directed else (low, high)
            return cls(first, second, np.zeros_like(low), weight)
        tags = tags_of(weight, (source > target) & shape.directed)
        oversized = bool(np.abs(weight).max(initial=0) >= LIMIT)
        return cls(low, high, tags, count, oversized)


class Point:
    """Its coordinates follow from the seed, lowest bit first."""

    def __init__(self, seed: bytes, nodes: int) -> None:
        self.low, self.high = (draw(seed, end, node_bits(nodes)) for end in ("low", "high"))
        self.tag = draw(seed, "tag", TAG_BITS)

    @cached_property
    def bases(self) -> list[Product]:
        return [Product(pairs_at(coordinates)) for coordinates in (self.low, self.high, self.tag)]

    def evaluate(self, entries: Entries) -> Evaluation:
        low, high, tag = self.bases
        terms = multiply(multiply(low(entries.low), high(entries.high)), tag(entries.tag))
        if not (entries.amount == 1).all():
            terms = multiply(terms, elements(entries.amount))
        return Evaluation(
            total(terms),
            exact_sum(entries.amount),
            exact_sum(np.abs(entries.amount)),
            Bits.of(entries.tag, TAG_BITS),
            bool((entries.low == entries.high).any()),
            entries.oversized,
        )
