"""Node names and their 64-bit ids.

A plain decimal integer below 2^63 is its own id. Any other name is text: its id is the start of its
BLAKE2b digest with the top bit set. Those 63 bits are too few to trust, so the sketch also covers the
full digests, and `checks.parts.names` holds the prover to them.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from hashlib import blake2b
from itertools import chain

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints

FIRST_TEXT_ID = 1 << 63
MAX_NAME_BYTES = 1024
DIGEST_BYTES = 32


def plain_integer(name: str) -> int | None:
    """The name's value if it is its own id. "007", "+7" and "-7" are text."""
    if len(name) <= 19 and name.isascii() and name.isdigit() and (name[0] != "0" or name == "0"):
        value = int(name)
        if value < FIRST_TEXT_ID:
            return value
    return None


def name_digest(utf8: bytes) -> bytes:
    return blake2b(utf8, digest_size=DIGEST_BYTES).digest()


def name_words(names: Iterable[bytes]) -> Ids:
    """`name_digest` of each, as a row of 64-bit words."""
    fresh = blake2b(digest_size=DIGEST_BYTES).copy  # a third quicker than setting a hash up each time
    digests = []
    for name in names:
        state = fresh()
        state.update(name)
        digests.append(state.digest())
    return np.frombuffer(b"".join(digests), "<u8").reshape(-1, DIGEST_BYTES // 8)


def text_ids(words: Ids) -> Ids:
    return words[:, 0] | np.uint64(FIRST_TEXT_ID)


def node_id(name: str) -> int:
    value = plain_integer(name)
    if value is not None:
        return value
    return int.from_bytes(name_digest(name.encode())[:8], "little") | FIRST_TEXT_ID


def folded(name: str) -> str:
    """Unicode promises never to change how a character that it has assigned is folded."""
    return name.casefold()


def name_fault(name: str) -> str | None:
    """Why this cannot be a node's name, or None if it can."""
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        return "a node name is not valid Unicode"
    if size == 0:
        return "a node name is empty"
    if size > MAX_NAME_BYTES:
        return f"a node name has {size} bytes; the limit is {MAX_NAME_BYTES}"
    return None


class Mentions(Mapping[str, int]):
    """How often each text name occurs, with its digest, so that no later step hashes it again.

    A name may have several rows, whose counts add up. Only reading this as a mapping adds them.
    """

    def __init__(self, names: list[str], words: Ids, counts: Ints) -> None:
        self.names, self.words, self.counts = names, words, counts

    @staticmethod
    def of(counts: Mapping[str, int]) -> "Mentions":
        if isinstance(counts, Mentions):
            return counts
        words = name_words(map(str.encode, counts))
        return Mentions(list(counts), words, np.fromiter(counts.values(), np.int64, len(counts)))

    @staticmethod
    def joined(parts: Sequence["Mentions"]) -> "Mentions":
        parts = [part for part in parts if part.names] or [NO_MENTIONS]
        if len(parts) == 1:
            return parts[0]
        return Mentions(
            list(chain.from_iterable(part.names for part in parts)),
            np.concatenate([part.words for part in parts]),
            np.concatenate([part.counts for part in parts]),
        )

    @cached_property
    def _totals(self) -> dict[str, int]:
        totals = dict.fromkeys(self.names, 0)
        for name, count in zip(self.names, self.counts.tolist(), strict=True):
            totals[name] += count
        return totals

    def __getitem__(self, name: str) -> int:
        return self._totals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._totals)

    def __len__(self) -> int:
        return len(self._totals)


NO_MENTIONS = Mentions([], name_words([]), np.empty(0, np.int64))
