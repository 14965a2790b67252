"""The product of two banks, lane by lane, as a polynomial with integer coefficients."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from flint import fmpz_poly

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.modes.tradeoff.mode import MOST_TERMS
from streamverify_kafka.proofs.parts.listing import Declined

_PAIRS_AT_ONCE = 2**21
_PAIR_COST = 4  # beside one coefficient of a dense product


@dataclass(frozen=True)
class Terms:
    exponents: Sequence[Ints]  # one column for each variable
    coefficient: Column

    def __len__(self) -> int:
        return len(self.coefficient)

    def where(self, chosen: Column) -> "Terms":
        return Terms([column[chosen] for column in self.exponents], self.coefficient[chosen])


def multiply_lanes(left_lanes: Ints, left: Terms, right_lanes: Ints, right: Terms) -> Terms:
    """The terms that are not 0, in rising order of their exponents. Their coefficients are wide."""
    lanes = list(zip(*_common_lanes(left_lanes, right_lanes), strict=True))
    if not lanes:
        return Terms([np.empty(0, np.int64) for _ in left.exponents], np.empty(0, object))
    pairs = sum(len(ours) * len(theirs) for ours, theirs in lanes)
    spans = [_span(a) + _span(b) + 1 for a, b in zip(left.exponents, right.exponents, strict=True)]
    if min(pairs, prod(spans)) > MOST_TERMS:
        raise Declined(
            f"the tradeoff proof could have {min(pairs, prod(spans))} terms; "
            "raise verifier_memory (--verifier-memory), or use the replay proof"
        )
    if prod(spans) <= MOST_TERMS and len(lanes) * prod(spans) < _PAIR_COST * pairs:
        return _dense(left, right, lanes, spans)
    result, waiting = left.where(lanes[0][0][:0]), list[Terms]()
    for part in _pairs(left, right, lanes):
        waiting.append(part)
        if sum(map(len, waiting)) > max(_PAIRS_AT_ONCE, len(result)):
            result, waiting = _collected([result, *waiting]), []
    return _collected([result, *waiting])


def _span(column: Ints) -> int:
    return int(column.max()) - int(column.min())


def _common_lanes(left: Ints, right: Ints) -> Iterator[list[Ints]]:
    """For each side, the rows in each lane that both sides use."""
    common = np.intersect1d(np.flatnonzero(np.bincount(left)), np.flatnonzero(np.bincount(right)))
    for lanes in (left, right):
        order = np.argsort(lanes.astype(np.uint16), kind="stable")
        starts, ends = np.searchsorted(lanes[order], [common, common + 1])
        yield [order[start:end] for start, end in zip(starts, ends, strict=True)]


def _dense(left: Terms, right: Terms, lanes: Sequence[tuple[Ints, Ints]], spans: Sequence[int]) -> Terms:
    """Kronecker's substitution makes it a product in one variable."""
    places = [
        np.ravel_multi_index([column - column.min() for column in side.exponents], spans)
        for side in (left, right)
    ]

    def polynomial(place: Ints, coefficient: Column) -> fmpz_poly:
        coefficients = np.zeros(int(place.max()) + 1, object)
        np.add.at(coefficients, place, coefficient.astype(object, copy=False))
        return fmpz_poly(coefficients.tolist())

    whole = fmpz_poly()
    for ours, theirs in lanes:
        first = polynomial(places[0][ours], left.coefficient[ours])
        whole += first * polynomial(places[1][theirs], right.coefficient[theirs])
    coefficient = np.array(list(map(int, whole.coeffs())), object)
    used = np.flatnonzero(coefficient)
    offsets = zip(np.unravel_index(used, spans), left.exponents, right.exponents, strict=True)
    return Terms([offset + (a.min() + b.min()) for offset, a, b in offsets], coefficient[used])


def _pairs(left: Terms, right: Terms, lanes: Sequence[tuple[Ints, Ints]]) -> Iterator[Terms]:
    for ours, theirs in lanes:
        second = right.where(theirs)
        for some in np.array_split(ours, 1 + len(ours) * len(theirs) // _PAIRS_AT_ONCE):
            first = left.where(some)
            sums = [
                np.add.outer(a, b).ravel() for a, b in zip(first.exponents, second.exponents, strict=True)
            ]
            yield Terms(
                sums, np.outer(*(side.coefficient.astype(object) for side in (first, second))).ravel()
            )


def _collected(parts: Sequence[Terms]) -> Terms:
    exponents = [np.concatenate(columns) for columns in zip(*(part.exponents for part in parts), strict=True)]
    whole = Terms(exponents, np.concatenate([part.coefficient for part in parts], dtype=object))
    whole = whole.where(np.lexsort(exponents[::-1]))
    first = np.ones(len(whole), np.bool_)
    first[1:] = np.any([column[1:] != column[:-1] for column in whole.exponents], axis=0)
    sums = np.add.reduceat(whole.coefficient, np.flatnonzero(first))
    return Terms(whole.where(first).exponents, sums).where(sums != 0)
