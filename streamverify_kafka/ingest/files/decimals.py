"""A file's decimals: the most that any weight needs, or as many as leave the largest in range."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_WEIGHT

_NEGATIVE_EXPONENT = re.compile(rb"-(?<=[0-9][eEdD]-)")


@dataclass(frozen=True)
class Extent:
    """The maxima, over some rows, of the decimals needed, of |weight| and of |delta|."""

    places: int = 0
    weight: Decimal = Decimal(0)
    delta: int = 1

    def __or__(self, other: "Extent") -> "Extent":
        return Extent(
            max(self.places, other.places), max(self.weight, other.weight), max(self.delta, other.delta)
        )

    def decimals(self, additive: bool) -> int:
        limit = MAX_WEIGHT // self.delta if additive else MAX_WEIGHT
        weight = Fraction(max(self.weight, Decimal(1).scaleb(-MAX_DECIMALS)))
        decimals = min(self.places, MAX_DECIMALS)
        while decimals and round(weight * 10**decimals) > limit:
            decimals -= 1
        return decimals


def may_hold_fraction(data: bytes, delimiter: str | None) -> bool:
    """False only if no field of these lines is a fraction. On whole numbers it costs a few `memchr`s."""
    return (
        b"." in data
        or b"\\" in data  # a JSON escape may stand for anything
        or (delimiter is not None and b"," in data and (delimiter != "," or b'"' in data))
        or (b"-" in data and any(mark in data for mark in b"eEdD") and bool(_NEGATIVE_EXPONENT.search(data)))
    )
