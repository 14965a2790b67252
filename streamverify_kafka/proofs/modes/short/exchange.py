"""The last sum-check: the stream's table against itself, the listed edges, and the earlier claims."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, Mask
from streamverify_kafka.algebra.field import (
    Elements,
    P,
    Pair,
    Product,
    add,
    extend,
    multiply,
    product_table,
    times,
)
from streamverify_kafka.proofs.modes.short.sumcheck import InnerProduct, eq_table, play
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.solvers.sumcheck import bin_sums, scaled
from streamverify_kafka.wire.points import Bits


@dataclass(frozen=True)
class Stream:
    """The verifier's table: a count of 1 in each of these rows, which are in replay order."""

    low: Ints
    high: Ints
    tag: Ids
    tags: Bits
    node_bits: int


@dataclass(frozen=True)
class Claim:
    """The table f(tag) * g(low) * h(high). g and h have an entry for each of the 2^node_bits ids."""

    tag: Sequence[Pair]
    low: Elements
    high: Elements


def packed_bits(values: Ids, bits: Sequence[int]) -> Ints:
    """These bits of each value, moved together."""
    packed = np.zeros(len(values), np.int64)
    for place, bit in enumerate(bits):
        packed |= (values.view(np.int64) >> bit & 1) << place
    return packed


class _TagTerm:
    """A sparse table over tags, times a product of pairs."""

    def __init__(self, tags: Ints, values: Elements, pairs: Sequence[Pair]) -> None:
        self._tags, self._values, self._pairs = tags, values, pairs
        self.factor = 1  # the product's bound part

    def matrix(self, size: int) -> Elements:
        later = Product(self._pairs[size:])((self._tags >> size).view(np.uint64))
        left = bin_sums(multiply(self._values, later), self._tags & (1 << size) - 1, 1 << size)
        outer: Elements = multiply(left[:, None], times(product_table(self._pairs[:size]), self.factor))
        return outer

    def bind(self, coordinates: Sequence[int]) -> None:
        size = len(coordinates)
        self._values = scaled(self._values, eq_table(coordinates), self._tags & (1 << size) - 1)
        self.factor = self.factor * extend(self._pairs[:size], coordinates) % P
        self._tags, self._pairs = self._tags >> size, self._pairs[size:]


def finish(channel: Channel, stream: Stream, listed: Mask, claims: Sequence[Claim]) -> Iterator[Listing]:
    own, for_listed, *mix = yield from channel.receive()
    bits, varying, ones = stream.node_bits, stream.tags.varying, np.ones(len(stream.low), np.uint64)
    distinct, place = np.unique(stream.tag, return_inverse=True)
    tags = packed_bits(distinct, varying)
    right = add(np.full_like(ones, own), listed * np.uint64(for_listed))
    sparse = InnerProduct(stream.low << bits | stream.high, tags[place], ones, right)

    # Each claim meets the stream's table in one part of the point at a time, summed over the other parts.
    by_tag = []
    for claim, weight in zip(claims, mix, strict=True):
        ends = scaled(claim.low[stream.low], claim.high, stream.high)
        by_tag.append(_TagTerm(tags, times(bin_sums(ends, place, len(tags)), weight), claim.tag))
    yield from play(channel, len(varying), [sparse, *by_tag])

    sparse.next_part(bits)
    by_high = [
        InnerProduct.dense(
            bin_sums(scaled(sparse.left, claim.low, sparse.rest), sparse.index, 1 << bits),
            times(claim.high, weight * term.factor),
        )
        for claim, weight, term in zip(claims, mix, by_tag, strict=True)
    ]
    yield from play(channel, bits, [sparse, *by_high])

    sparse.next_part(bits)
    others = np.zeros(1 << bits, np.uint64)
    for claim, term_high in zip(claims, by_high, strict=True):
        others = add(others, times(claim.low, term_high.values()[1]))
    by_low = InnerProduct.dense(bin_sums(sparse.left, sparse.index, 1 << bits), others)
    yield from play(channel, bits, [sparse, by_low])
