"""The field of the integers modulo P = 2^61 - 1, a column at a time. Elements are always below P."""

from collections.abc import Sequence
from hashlib import blake2b
from math import prod
from typing import Any, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, exact_sum

P = 2**61 - 1
Elements: TypeAlias = Ids
Pair: TypeAlias = tuple[int, int]  # what a bit contributes as a factor if it is 0, and if it is 1

_P, _LOW_32, _LOW_29 = np.uint64(P), np.uint64(2**32 - 1), np.uint64(2**29 - 1)
_3, _29, _32, _61 = np.uint64(3), np.uint64(29), np.uint64(32), np.uint64(61)
_TABLE_BITS = 12


def multiply(a: Any, b: Any) -> Any:
    """By halves of 32 bits, using 2^61 = 1. No partial sum reaches 2^63."""
    a_high, a_low, b_high, b_low = a >> _32, a & _LOW_32, b >> _32, b & _LOW_32
    middle, low = a_high * b_low + a_low * b_high, a_low * b_low
    whole = (
        (a_high * b_high << _3) + (middle >> _29) + ((middle & _LOW_29) << _32) + (low >> _61) + (low & _P)
    )
    whole = (whole & _P) + (whole >> _61)
    return whole - _P * np.uint64(whole >= _P)


def add(a: Any, b: Any) -> Any:
    whole = a + b
    return whole - _P * np.uint64(whole >= _P)


def times(values: Elements, factor: int) -> Elements:
    scaled: Elements = multiply(values, np.uint64(factor % P))
    return scaled


def elements(integers: Ints) -> Elements:
    return (integers % P).view(np.uint64)


def total(values: Elements) -> int:
    return exact_sum(values.view(np.int64)) % P


def divide(a: int, b: int) -> int:
    return a * pow(b, P - 2, P) % P


def draw(seed: bytes, purpose: str, count: int) -> list[int]:
    """Elements that look uniform and independent to anyone without the seed."""
    digests = (blake2b(f"{purpose} {n}".encode(), key=seed, digest_size=24).digest() for n in range(count))
    return [int.from_bytes(digest, "little") % P for digest in digests]


def pairs_at(point: Sequence[int]) -> list[Pair]:
    """Their product over the bits of x is eq(point, x): 1 at x, 0 at every other corner, and multilinear."""
    return [((1 - coordinate) % P, coordinate) for coordinate in point]


def extend(pairs: Sequence[Pair], point: Sequence[int]) -> int:
    """The multilinear extension of the product of these pairs."""
    return prod((zero * (1 - x) + one * x) % P for (zero, one), x in zip(pairs, point, strict=True)) % P


def product_table(pairs: Sequence[Pair]) -> Elements:
    """For each index, the product of what its bits choose, lowest bit first."""
    table = np.ones(1, np.uint64)
    for zero, one in pairs:
        table = np.concatenate([times(table, zero), times(table, one)])
    return table


class Product:
    """`product_table` for any number of bits, in a few small tables. Higher bits of an index are ignored."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self._pairs = pairs
        self._tables: dict[int, Elements] = {}  # made when first needed, as high bits seldom differ

    def __call__(self, index: Ids) -> Elements:
        differing, first = int(np.bitwise_or.reduce(index ^ index[:1])), int(index[:1].sum())
        shared, factors = 1, []
        for shift in range(0, len(self._pairs), _TABLE_BITS):
            pairs = self._pairs[shift : shift + _TABLE_BITS]
            mask = (1 << len(pairs)) - 1
            if differing >> shift & mask:
                if shift not in self._tables:
                    self._tables[shift] = product_table(pairs)
                factors.append(self._tables[shift].take(index.view(np.int64) >> shift & mask))
            else:
                shared = shared * prod(pair[first >> bit & 1] for bit, pair in enumerate(pairs, shift)) % P
        result = factors.pop() if factors and shared == 1 else np.full(len(index), shared, np.uint64)
        for factor in factors:
            result = multiply(result, factor)
        return result


def interpolate(values: Elements, degree: int, point: Sequence[int]) -> int:
    """A polynomial's value, from those on {0..degree}^n, listed with the first variable moving fastest."""
    for x in point:
        others = [[other for other in range(degree + 1) if other != node] for node in range(degree + 1)]
        result = np.zeros(len(values) // (degree + 1), np.uint64)
        for node, rest in enumerate(others):
            weight = divide(prod(x - other for other in rest), prod(node - other for other in rest))
            result = add(result, times(values[node :: degree + 1], weight))
        values = result
    return int(values[0])
