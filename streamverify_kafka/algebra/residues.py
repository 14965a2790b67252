"""Whole numbers of any size, compared modulo a secret prime.

Nobody else knows the prime, so no number can be chosen to wrap. There are over 2^118 candidates, and an
integer of under 2^16 bits is a multiple of at most 2^10 of them. A polynomial with integer coefficients
that is not zero therefore stays so, and then it vanishes at secret values with probability at most its
degree over 2^125. Exponents have 64 bits and there are at most three variables, hence ERROR.
"""

from functools import cached_property, lru_cache
from itertools import accumulate, count, repeat

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, Wide
from streamverify_kafka.algebra.fingerprint import Fingerprinter

ERROR = 2.0**-58  # of one comparison of polynomials
WRAP_ERROR = 2.0**-107  # of one comparison of numbers, or of their sums with secret weights
_WITNESSES = 60  # a composite number passes each with probability at most 1/4


class Residues:
    def __init__(self, secret: Fingerprinter) -> None:
        self._secret = secret
        self._tables: dict[tuple[str, int], Wide] = {}

    @cached_property
    def prime(self) -> int:
        return _prime(self._secret.number("prime"))

    def words(self, values: Wide) -> list[Ids]:
        """Two columns that can stand for these numbers in a fingerprint."""
        reduced = values % self.prime
        return [(reduced >> 64).astype(np.uint64), (reduced & 2**64 - 1).astype(np.uint64)]

    def weights(self, purpose: str, ids: Ids) -> Wide:
        """An independent secret value for each id."""
        distinct, places = np.unique(ids, return_inverse=True)
        low, high = self._secret.tags(f"weights of {purpose}", [distinct]).astype(object).T
        weights: Wide = (high << 64 | low).take(places)
        return weights

    def powers(self, variable: str, exponents: Ints) -> Wide:
        """The variable's secret value to each power, negative ones too."""
        distinct, places = np.unique(exponents, return_inverse=True)
        if not len(distinct):
            return np.empty(0, object)
        rest = (distinct - distinct[0]).view(np.uint64)
        powers = np.full(len(distinct), pow(self._value(variable), int(distinct[0]), self.prime), object)
        for shift in range(0, int(rest[-1]).bit_length(), 8):
            powers = powers * self._table(variable, shift)[rest >> shift & 255] % self.prime
        return powers.take(places)

    def total(self, *factors: Column) -> int:
        """The sum of the rows' products. The first column must be wide."""
        products = factors[0]
        for factor in factors[1:]:
            products = products * factor.astype(object, copy=False)
        return int(products.sum()) % self.prime

    def _value(self, variable: str) -> int:
        return 1 + self._secret.number(f"variable {variable}") % (self.prime - 1)

    def _table(self, variable: str, shift: int) -> Wide:
        if (variable, shift) not in self._tables:
            step = pow(self._value(variable), 1 << shift, self.prime)
            powers = accumulate(repeat(step, 255), lambda a, b: a * b % self.prime, initial=1)
            self._tables[variable, shift] = np.array(list(powers), object)
        return self._tables[variable, shift]


@lru_cache(8)
def _prime(seed: int) -> int:
    """Uniform among the primes of 127 bits that are 3 modulo 4, for which Miller's test is one power."""
    source = Fingerprinter(seed.to_bytes(32))
    for number in count():
        candidate = source.number(f"candidate {number}") % 2**126 | 2**126 | 3
        bases = (source.number(f"base {number} {each}") for each in range(_WITNESSES))
        if all(pow(base, candidate // 2, candidate) in (1, candidate - 1) for base in bases):
            break
    return candidate
