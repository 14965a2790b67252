"""Polynomials over the field of `field`, given by their values at the powers of a root of unity.

There, Lagrange's basis has a closed form that needs no table, and a sum over all the points is a sum of
every so many coefficients.
"""

from functools import cache
from itertools import product
from math import prod

import numpy as np

from streamverify_kafka.algebra.columns import Ids
from streamverify_kafka.algebra.field import Elements, P, Product, add, divide, multiply, times

_GENERATOR = 37
_FACTORS = {2: 1, 3: 2, 5: 2, 7: 1, 11: 1, 13: 1, 31: 1, 41: 1, 61: 1, 151: 1, 331: 1, 1321: 1}  # of P - 1


@cache
def order_for(points: int) -> int:
    """The least order of a root of unity that has at least so many powers."""
    powers = ([prime**times for times in range(most + 1)] for prime, most in _FACTORS.items())
    return min(order for order in map(prod, product(*powers)) if order >= points)


def root_of_unity(order: int) -> int:
    return pow(_GENERATOR, (P - 1) // order, P)


def powers(base: int, exponents: Ids) -> Elements:
    bits = int(exponents.max(initial=0)).bit_length()
    return Product([(1, pow(base, 1 << bit, P)) for bit in range(bits)])(exponents)


def inverses(values: Elements) -> Elements:
    """Of elements that are not 0, by way of the inverses of the products of pairs."""
    if len(values) <= 1:
        return np.array([divide(1, int(value)) for value in values], np.uint64)
    half = len(values) // 2
    first, second, odd = values[:half], values[half : 2 * half], values[2 * half :]
    both = inverses(np.concatenate([multiply(first, second), odd]))
    return np.concatenate([multiply(both[:half], second), multiply(both[:half], first), both[half:]])


def basis(order: int, exponents: Ids, point: int) -> Elements:
    """For each root, the polynomial that is 1 there and 0 at the others, at a point that is no root."""
    roots = powers(root_of_unity(order), exponents)
    gaps = add(np.uint64(P) - roots, np.uint64(point))
    return times(multiply(roots, inverses(gaps)), divide(pow(point, order, P) - 1, order))
