"""The edge condition's sum-check. A round costs one pass over the distinct (weight, label, label) triples."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints
from streamverify_kafka.algebra.field import Elements, Product, add, pairs_at, total
from streamverify_kafka.checks.modes.short.comparison import Carries, Variable, variables_of
from streamverify_kafka.checks.modes.short.unlisted import tag_factors, weight_bits
from streamverify_kafka.checks.parts.forbidden import Condition
from streamverify_kafka.proofs.modes.short.exchange import Claim, Stream
from streamverify_kafka.proofs.modes.short.sumcheck import eq_table, play, reply
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.solvers.sumcheck import add_outer, bin_sums, scaled
from streamverify_kafka.wire.points import VALUE_BITS, Bits, unsigned


@dataclass(frozen=True)
class Labelled:
    """A condition, with the number that each node has as a low and as a high end."""

    condition: Condition
    low: Ints
    high: Ints


def _mask(bits: Sequence[int]) -> int:
    return sum(1 << bit for bit in bits if bit < VALUE_BITS)


class _Histogram:
    """H * Bad for one condition. Operands keep only the bits that are still to be bound."""

    def __init__(self, stream: Stream, labelled: Labelled, operands: Sequence[Bits]) -> None:
        way = labelled.condition.reversed
        rows = slice(None) if way is None else stream.tag >> np.uint64(VALUE_BITS) == way
        tables = stream.tag, unsigned(labelled.low), unsigned(labelled.high)
        weights, low, high = (
            np.unique(table.view(np.int64) & _mask(bits.varying), return_inverse=True)
            for table, bits in zip(tables, operands, strict=True)
        )
        pairs, pair = np.unique(
            low[1][stream.low[rows]] * len(high[0]) + high[1][stream.high[rows]], return_inverse=True
        )
        triples, counts = np.unique(pair * len(weights[0]) + weights[1][rows], return_counts=True)
        pair, weight = np.divmod(triples, max(len(weights[0]), 1))
        ends = np.divmod(pairs[pair], max(len(high[0]), 1))
        self._operands = [weights[0][weight], low[0][ends[0]], high[0][ends[1]]]
        self.values: Elements = counts.view(np.uint64)
        self._variables = variables_of(operands)
        self._carries = Carries.start(labelled.condition.all_of, operands)
        self._corner = np.zeros(0, np.int64)

    def _take(self, variables: Sequence[Variable]) -> None:
        self._corner = np.zeros(len(self.values), np.int64)
        for place, (bit, operand) in enumerate(variables):
            self._corner |= (self._operands[operand] >> bit & 1) << place
            self._operands[operand] &= ~(1 << bit)

    def matrix(self, size: int) -> Elements:
        variables = self._variables[:size]
        self._take(variables)
        corners = [self._carries]
        for variable in variables:
            corners = [carries.after(variable, pair) for pair in ((1, 0), (0, 1)) for carries in corners]

        # An edge's higher bits matter only in how they compare with the few carries that can occur.
        kind, outcomes = np.zeros(len(self.values), np.int64), []
        for number, inequality in enumerate(self._carries.inequalities):
            carried = [state[number] for carries in corners for state in carries.states] or [0]
            least, most = -max(carried) - 1, -min(carried)
            higher = sum(inequality[n] * (self._operands[n] >> variables[-1].bit) for n in range(3))
            kind = kind * (most - least + 1) + (np.clip(higher, least, most) - least)
            outcomes.append(np.arange(least, most + 1))
        kinds = np.stack(np.meshgrid(*outcomes, indexing="ij"), axis=-1).reshape(-1, len(outcomes))

        bad = np.zeros((1 << size, len(kinds)), np.uint64)
        for corner, carries in enumerate(corners):
            for state, weight in carries.states.items():
                bad[corner] = add(bad[corner], (kinds + state < 0).all(axis=1) * np.uint64(weight))
        counts = bin_sums(self.values, kind << size | self._corner, len(kinds) << size)
        matrix = np.zeros((1 << size, 1 << size), np.uint64)
        for left, right in zip(counts.reshape(len(kinds), -1), np.ascontiguousarray(bad.T), strict=True):
            add_outer(matrix, left, right)
        return matrix

    def bind(self, coordinates: Sequence[int]) -> None:
        self.values = scaled(self.values, eq_table(coordinates), self._corner)
        for pair in pairs_at(coordinates):
            self._carries = self._carries.after(self._variables.pop(0), pair)


def prove_unlisted(
    channel: Channel, stream: Stream, conditions: Sequence[Labelled]
) -> Generator[Listing, None, list[Claim]]:
    if not conditions:
        return []
    operands = [weight_bits([each.condition for each in conditions], stream.tags)]
    for labels in ([each.low for each in conditions], [each.high for each in conditions]):
        operands.append(reduce(or_, (Bits.of(unsigned(each), VALUE_BITS) for each in labels)))
    variables = variables_of(operands)
    histograms = [_Histogram(stream, each, operands) for each in conditions]
    point = yield from play(channel, len(variables), histograms)
    yield reply([total(histogram.values) for histogram in histograms])

    coins = [[0] * VALUE_BITS for _ in operands]
    pairs = [[(1, 1)] * VALUE_BITS for _ in operands]
    for (bit, operand), coordinate in zip(variables, point, strict=True):
        coins[operand][bit], pairs[operand][bit] = coordinate, pairs_at([coordinate])[0]
    low, high = Product(pairs[1]), Product(pairs[2])

    def padded(values: Ids) -> Elements:
        return np.pad(values, (0, (1 << stream.node_bits) - len(values)))

    claims = []
    for each in conditions:
        tag, concerned = tag_factors(each.condition, stream.tags, operands[0], coins[0])
        claims.append(
            Claim(
                tag, padded(low(unsigned(each.low))) * np.uint64(concerned), padded(high(unsigned(each.high)))
            )
        )
    return claims
