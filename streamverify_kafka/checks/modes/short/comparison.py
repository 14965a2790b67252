"""Inequalities between an edge's weight and its ends' labels, as a polynomial in their bits.

An inequality is settled from the lowest bit up, like a sum done by hand: all that has to be remembered
is the carry. Giving each bit's two values a weight, and adding up the weights of the paths that reach
each carry, evaluates the multilinear extension of "all the inequalities hold".
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from streamverify_kafka.algebra.field import P, Pair
from streamverify_kafka.checks.parts.forbidden import Below
from streamverify_kafka.wire.points import OFFSET, VALUE_BITS, Bits


class Variable(NamedTuple):
    bit: int
    operand: int  # 0 for the weight, 1 and 2 for the two labels


def variables_of(operands: Sequence[Bits]) -> list[Variable]:
    return sorted(
        Variable(bit, operand)
        for operand, bits in enumerate(operands)
        for bit in bits.varying
        if bit < VALUE_BITS
    )


@dataclass(frozen=True)
class Carries:
    """Each state holds, for each inequality, its left side so far less its limit, in units of 2^bit."""

    inequalities: Sequence[Below]
    bit: int
    states: dict[tuple[int, ...], int]

    @classmethod
    def start(cls, inequalities: Sequence[Below], operands: Sequence[Bits]) -> "Carries":
        fixed = [bits.fixed % 2**VALUE_BITS - OFFSET for bits in operands]
        state = tuple(sum(each[n] * fixed[n] for n in range(3)) - each.limit for each in inequalities)
        return cls(inequalities, 0, {state: 1})

    def after(self, variable: Variable, pair: Pair) -> "Carries":
        factors = [inequality[variable.operand] for inequality in self.inequalities]
        states: dict[tuple[int, ...], int] = defaultdict(int)
        for state, weight in self.states.items():
            for value in (0, 1):
                # Rounding down keeps the sign, as all that is still to come is a multiple of the new unit.
                moved = tuple(
                    (carry >> variable.bit - self.bit) + factor * value
                    for carry, factor in zip(state, factors, strict=True)
                )
                states[moved] = (states[moved] + weight * pair[value]) % P
        return Carries(
            self.inequalities, variable.bit, {state: weight for state, weight in states.items() if weight}
        )

    def holds(self) -> int:
        """The extension's value, once every variable has been passed."""
        return sum(weight for state, weight in self.states.items() if max(state) < 0) % P
