"""The edge condition: no edge that the prover has left out is forbidden.

For each condition, let H(w, a, b) count the edges of weight w whose ends have the labels a and b, and let
Bad be 1 where the condition is met. The sum of H * Bad over all conditions counts forbidden edges. The
listed edges are in the graph, so if they alone make up that count, no other edge is forbidden.

A sum-check reduces the count to each H at one random (w, a, b). That value is an inner product of the
stream's table with eq(w, weight) * eq(a, label of low) * eq(b, label of high), which the exchange checks.
The verifier evaluates the last two factors while the node table passes, before any of its coins is shown.

The coins of bits that no label differs in are never shown, and are divided out. If one makes its factor 0,
every H passes for 0 and any edge goes unseen, so each of them adds 1 / P to the risk.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from streamverify_kafka.algebra.field import P, Pair, Product, divide, multiply, pairs_at, total
from streamverify_kafka.checks.modes.excerpt import Excerpt
from streamverify_kafka.checks.modes.short.comparison import Carries, variables_of
from streamverify_kafka.checks.modes.short.exchange import Exchange
from streamverify_kafka.checks.modes.short.sumcheck import read_reply, sum_check
from streamverify_kafka.checks.parts.edges import Edges, End
from streamverify_kafka.checks.parts.forbidden import Condition, Forbidden, conditions_of
from streamverify_kafka.wire.points import LIMIT, VALUE_BITS, Bits, unsigned
from streamverify_kafka.wire.rejection import require, well_formed
from streamverify_kafka.wire.tables import Rows


def weight_bits(conditions: Sequence[Condition], tags: Bits) -> Bits:
    """The weight is no variable unless an inequality uses it."""
    return tags if any(each.weight for condition in conditions for each in condition.all_of) else Bits()


def tag_factors(
    condition: Condition, tags: Bits, weights: Bits, point: Sequence[int]
) -> tuple[list[Pair], int]:
    """eq(point, weight) on the edges concerned: a pair for each varying bit, and a factor."""
    pairs = {bit: pairs_at([point[bit]])[0] for bit in weights.varying if bit < VALUE_BITS}
    if condition.reversed is not None:
        pairs[VALUE_BITS] = 1 - condition.reversed, condition.reversed
    concerned = VALUE_BITS in tags.varying or condition.reversed in (None, tags.fixed >> VALUE_BITS)
    return [pairs.get(bit, (1, 1)) for bit in tags.varying], int(concerned)


class Unlisted(Excerpt):
    def __init__(self, exchange: Exchange) -> None:
        self.exchange, self.net = exchange, exchange.stream.net
        self._coins = [exchange.ledger.coins(f"operand {number}", VALUE_BITS) for number in range(3)]
        self._bases = [Product(pairs_at(coins)) for coins in self._coins[1:]]
        self._conditions: list[Condition] | None = None
        self._labels = [Bits(), Bits()]  # of the low and the high ends, over all conditions
        self._extensions: list[list[int]] = []  # for each condition and end
        self._forbidden = 0

    def begin(self, forbidden: Sequence[Forbidden] | None) -> None:
        if self._conditions is not None:
            raise RuntimeError("a short proof reads only one replay")
        well_formed(forbidden is not None, "this certificate has no short form")  # the prover chose it
        self._conditions = list(conditions_of(forbidden or (), self.exchange.annotation.shape.directed))
        self._extensions = [[0, 0] for _ in self._conditions]

    def see_nodes(self, nodes: Rows) -> None:
        for end, at_point in enumerate(basis(nodes.id) for basis in self.exchange.point.bases[:2]):
            for condition, extension in zip(self._conditions or (), self._extensions, strict=True):
                labels = unsigned((condition.low, condition.high)[end].of(nodes))
                self._labels[end] |= Bits.of(labels, VALUE_BITS)
                extension[end] += total(multiply(at_point, self._bases[end](labels)))

    def see_edges(self, edges: Edges) -> None:
        require(np.abs(edges.weight) < LIMIT, "a listed weight is too large for a short proof")
        require(edges.rows.count == 1, "a listed edge's count is not 1")
        self.exchange.list_edges(edges)
        low, high = End(edges.rows, "low", "high", False), End(edges.rows, "high", "low", False)
        for each in self._conditions or ():
            self._forbidden += int(
                each.met(edges.weight, each.low.of(low), each.high.of(high), edges.reversed).sum()
            )

    async def finish(self) -> None:
        annotation, tags = self.exchange.annotation, self.exchange.stream.tags
        # The coins that vary are entered as they are shown. The weight's others are not used at all.
        unshown = sum(VALUE_BITS - len(labels.varying) for labels in self._labels) if self._conditions else 0
        annotation.ledger.enter(chain(*self._coins), unshown)
        if not self._conditions:
            return
        operands = [weight_bits(self._conditions, tags), *self._labels]
        variables = variables_of(operands)
        point = [self._coins[operand][bit] for bit, operand in variables]
        last = await sum_check(annotation, self._forbidden, 2, point)
        counts = (await read_reply(annotation, len(self._conditions))).tolist()
        fixed = self._labels[0].fixed_factor(self._coins[1]) * self._labels[1].fixed_factor(self._coins[2])
        for condition, count, (low, high) in zip(self._conditions, counts, self._extensions, strict=True):
            carries = Carries.start(condition.all_of, operands)
            for variable, pair in zip(variables, pairs_at(point), strict=True):
                carries = carries.after(variable, pair)
            last -= count * carries.holds()
            pairs, concerned = tag_factors(condition, tags, operands[0], self._coins[0])
            self.exchange.claim(count, pairs, divide(concerned * low * high, fixed))
        require(last % P == 0, "an edge that is not listed breaks the certificate")
