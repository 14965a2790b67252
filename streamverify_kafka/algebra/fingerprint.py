"""Fingerprints of multisets of rows: the sum of count * F(row), modulo 2^127 - 1.

F is AES in CBC-MAC over the row's 64-bit columns. Each purpose and row width has its own subkey, so no
two messages under one key differ in length, which is what makes CBC-MAC a pseudorandom function.

If two multisets differ, some row's counts differ by a number that is not 0 modulo the prime, and the
fingerprints agree only if F takes one particular value there, modulo the prime. No value of F is ever
shown, so take AES as a random permutation and fix it on every block but that row's last. Unless that
block's input equals one of the q others, which has probability below 16q / 2^128, its output is uniform
among almost 2^128 values, of which at most three will do.
"""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from streamverify_kafka.algebra.columns import Column, Ints

PRIME = 2**127 - 1

# 2^15 rows of a 16-bit count times a 32-bit limb stay below 2^63.
_ROWS_AT_ONCE = 2**15
_COUNT_BITS = 16


def soundness_bits(blocks: int) -> int:
    """-log2 of the chance that any of a proof's comparisons is fooled, when they took this many blocks."""
    return 123 - max(blocks, 256).bit_length()


class Fingerprinter:
    """The secret function F. Not safe to share between threads."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._ciphers: dict[tuple[str, int], CipherContext] = {}
        self.blocks = 0  # AES blocks evaluated so far

    def of(self, purpose: str, columns: Sequence[Column], counts: Ints | None = None) -> int:
        """The fingerprint of these rows, each taken `counts` times, or once."""
        if any(column.dtype not in (np.int64, np.uint64) for column in columns):
            raise TypeError("only 64-bit integer columns can be fingerprinted")
        cipher = self._cipher(purpose, len(columns))
        total = 0
        for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            limbs = _cbc_mac(cipher, [column[part].view(np.uint64) for column in columns])
            total += _sum(limbs) if counts is None else _weighted_sum(limbs, counts[part])
        self.blocks += len(columns[0]) * ((len(columns) + 1) // 2)
        return total % PRIME

    def tags(self, purpose: str, columns: Sequence[Column]) -> Column:
        """F of each row, as two 64-bit words. They are as secret as the key."""
        self.blocks += len(columns[0]) * ((len(columns) + 1) // 2)
        if not len(columns[0]):
            return np.empty((0, 2), np.uint64)
        words = [column.view(np.uint64) for column in columns]
        return _cbc_mac(self._cipher(purpose, len(columns)), words).view("<u8")

    def number(self, purpose: str) -> int:
        """A secret of 256 bits."""
        return int.from_bytes(blake2b(purpose.encode(), key=self._key, digest_size=32).digest())

    def _cipher(self, purpose: str, width: int) -> CipherContext:
        if (purpose, width) not in self._ciphers:
            subkey = blake2b(f"{width}:{purpose}".encode(), key=self._key, digest_size=16).digest()
            # ECB is the bare block cipher, applied to all rows at once; `_cbc_mac` does the chaining.
            self._ciphers[purpose, width] = Cipher(algorithms.AES(subkey), modes.ECB()).encryptor()
        return self._ciphers[purpose, width]


def _cbc_mac(cipher: CipherContext, columns: Sequence[Column]) -> Column:
    """Each row's 128-bit tag, as four 32-bit limbs."""
    rows = len(columns[0])
    # `update_into` wants a spare block at the end of its output.
    state, output = np.empty((2, rows + 1, 2), dtype="<u8")
    state[:rows, 0] = columns[0]
    state[:rows, 1] = columns[1] if len(columns) > 1 else 0
    for first in range(0, len(columns), 2):
        if first:
            for half, column in enumerate(columns[first : first + 2]):
                state[:rows, half] ^= column
        cipher.update_into(state[:rows].data.cast("B"), output.data.cast("B"))
        state, output = output, state
    limbs: Column = state[:rows].view("<u4")
    return limbs


def _join(limb_sums: Column) -> int:
    return sum(limb << 32 * place for place, limb in enumerate(limb_sums.tolist()))


def _sum(limbs: Column) -> int:
    # numpy adds long rows of whole words fastest, so each row has 256 tags. The sums of the words wrap,
    # but less those of their high limbs, they are the sums of their low limbs.
    whole = len(limbs) // 256 * 256
    words = limbs[:whole].view("<u8").reshape(-1, 512)
    high = (words >> 32).sum(axis=0)
    folded = np.stack([words.sum(axis=0) - (high << 32), high], axis=1).reshape(256, 4)
    return _join(folded.sum(axis=0) + limbs[whole:].sum(axis=0, dtype=np.uint64))


def _weighted_sum(limbs: Column, counts: Ints) -> int:
    least, most = int(counts.min()), int(counts.max())
    if least == most:
        return most * _sum(limbs)
    if max(-least, most) < 1 << _COUNT_BITS:
        return _join(counts @ limbs)
    low = counts & ((1 << _COUNT_BITS) - 1)
    return _join(low @ limbs) + (_weighted_sum(limbs, counts >> _COUNT_BITS) << _COUNT_BITS)
