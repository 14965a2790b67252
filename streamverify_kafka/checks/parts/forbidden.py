"""What a replay requires of every edge, in a form that can be shown without listing them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.wire.points import LIMIT
from streamverify_kafka.wire.rejection import require

FAR = 4 * LIMIT  # more than a label and twice a weight can add up to


class Below(NamedTuple):
    """weight * w + source * a + target * b < limit. The three factors are between -2 and 2."""

    weight: int = 0
    source: int = 0
    target: int = 0
    limit: int = 0

    def backward(self) -> "Below":
        return Below(self.weight, self.target, self.source, self.limit)


@dataclass(frozen=True)
class Side:
    """A number from a node's labels alone: `value`, or FAR times `far` (at most 2) where that is not 0.

    Each function gets rows of the node table, or one end of some edges.
    """

    value: Callable[[Any], Column]
    far: Callable[[Any], Column] | None = None

    def of(self, nodes: Any) -> Ints:
        value = self.value(nodes)
        require((value < LIMIT) & (value > -LIMIT), "a label is too large for a short proof")
        far = 0 if self.far is None else self.far(nodes).astype(np.int64)
        return np.where(far, far * FAR, value.astype(np.int64))


@dataclass(frozen=True)
class Forbidden:
    """Edges for which all the inequalities hold. Every such edge must be listed, and so gets the full check.

    With `arcs`, source and target are those of each direction that the edge can be travelled in. Without,
    they are its lower and its higher end.
    """

    source: Side
    target: Side
    all_of: Sequence[Below]
    arcs: bool = True


@dataclass(frozen=True)
class Condition:
    """The same for one spelling of an edge: `low` stands as the source, and `high` as the target."""

    low: Side
    high: Side
    all_of: Sequence[Below]
    reversed: int | None  # if it only concerns edges that are listed this way round

    def met(self, weight: Ints, low: Ints, high: Ints, backward: Column) -> Mask:
        holds = np.ones(len(weight), np.bool_) if self.reversed is None else backward == self.reversed
        for each in self.all_of:
            holds &= each.weight * weight + each.source * low + each.target * high < each.limit
        return holds


def conditions_of(forbidden: Sequence[Forbidden], directed: bool) -> Iterator[Condition]:
    for rule in forbidden:
        one_way = rule.arcs and directed
        yield Condition(rule.source, rule.target, rule.all_of, 0 if one_way else None)
        if rule.arcs:
            backward = [inequality.backward() for inequality in rule.all_of]
            yield Condition(rule.target, rule.source, backward, 1 if one_way else None)


def unequal(side: Side) -> list[Forbidden]:
    """Edges whose ends differ."""
    return [Forbidden(side, side, [Below(source=sign, target=-sign)], arcs=False) for sign in (1, -1)]
