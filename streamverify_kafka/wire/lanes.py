"""The part of a sketch that `tradeoff` proofs are checked against. `banks` says what it holds.

`verifier_memory` sets its size. Like the rest of a sketch, it adds and subtracts, and is secret.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import zip_longest
from operator import add, sub
from typing import Self

from streamverify_kafka.algebra.fingerprint import PRIME

CELL_BYTES = 16
DEFAULT_VERIFIER_MEMORY = 64_000
LEAST_VERIFIER_MEMORY = 128  # two lanes in each of four banks
MOST_VERIFIER_MEMORY = 512_000  # a checkpoint must fit in a Kafka record


@dataclass(frozen=True)
class Lanes:
    """With no cells it stands for all zeros, whatever their number."""

    modulus: int = field(default=0, repr=False)
    totals: tuple[int, int] = field(default=(0, 0), repr=False)  # modulo PRIME
    cells: tuple[int, ...] = field(default=(), repr=False)  # bank after bank

    def __add__(self, other: Self) -> "Lanes":
        return self._combined(add, other)

    def __sub__(self, other: Self) -> "Lanes":
        return self._combined(sub, other)

    def _combined(self, operation: Callable[[int, int], int], other: Self) -> "Lanes":
        if not other.cells:
            return self
        first, second = (total % PRIME for total in map(operation, self.totals, other.totals))
        pairs = zip_longest(self.cells, other.cells, fillvalue=0)
        return Lanes(
            other.modulus, (first, second), tuple(operation(*pair) % other.modulus for pair in pairs)
        )

    def pack(self) -> bytes:
        numbers = (self.modulus, *self.totals, *self.cells) if self.cells else ()
        return b"".join(number.to_bytes(CELL_BYTES, "little") for number in numbers)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        if not packed:
            return cls()
        starts = range(0, len(packed), CELL_BYTES)
        modulus, first, second, *cells = (
            int.from_bytes(packed[at : at + CELL_BYTES], "little") for at in starts
        )
        return cls(modulus, (first, second), tuple(cells))
