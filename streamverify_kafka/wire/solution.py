"""A solution that another system computed: its rows, and the digest by which a question names them.

Every form of solution has the same columns: two names and a value. A name stands as its id and, if it is
text, the other three words of its digest, so whoever writes a solution cannot make one name pass for another.
"""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum, StrEnum
from hashlib import sha256

import msgspec
import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids
from streamverify_kafka.wire.messages import Solution
from streamverify_kafka.wire.names import FIRST_TEXT_ID, name_words, plain_integer
from streamverify_kafka.wire.tables import AMOUNT, NODE, Range

PART_MAGIC = b"SVS\x01"  # begins each record of rows on the queries topic


class Layout(StrEnum):
    """What a row holds."""

    LABELS = "node,label"
    HOPS = "node,hops"
    DISTANCES = "node,distance"
    PAIRS = "source,target"  # and perhaps the weight
    FLOWS = "source,target,flow"


class Given(IntEnum):
    NOTHING = 0  # an unreachable node, or a row without a value
    EXACT = 1
    BETWEEN = 2  # more decimals than the graph's weights have, so it is no sum of them


FIRST = ("first", "first_1", "first_2", "first_3")
SECOND = ("second", "second_1", "second_2", "second_3")
COLUMNS = {**dict.fromkeys(FIRST + SECOND, NODE), "given": Range(0, max(Given)), "value": AMOUNT}


class Part(msgspec.Struct, array_like=True):
    """Consecutive rows. A layout with one name has "0" as the second."""

    first: list[str] = []
    second: list[str] = []
    given: list[Given] = []
    value: list[int] = []  # in units of the graph's last decimal; 0 unless exact
    rounded: int = 0

    def columns(self) -> dict[str, Column]:
        columns = [*_words(self.first).T, *_words(self.second).T]
        columns += [np.array(self.given, np.int64), np.array(self.value, np.int64)]
        return dict(zip(COLUMNS, columns, strict=True))


def text_words(digests: Ids) -> Ids:
    """How text names with these digests stand in a solution."""
    return digests | np.array([FIRST_TEXT_ID, 0, 0, 0], np.uint64)


def _words(names: Sequence[str]) -> Ids:
    numbers = list(map(plain_integer, names))
    words = np.zeros((len(names), len(FIRST)), np.uint64)
    words[:, 0] = [number or 0 for number in numbers]
    texts = [row for row, number in enumerate(numbers) if number is None]
    words[texts] = text_words(name_words(names[row].encode() for row in texts))
    return words


class SolutionDigest:
    """SHA-256 of the rows in their order, after what says how to read them."""

    def __init__(self, layout: Layout, decimals: int) -> None:
        self._hash = sha256(f"{layout} {decimals}\n".encode())
        self.rows = 0

    def add(self, columns: Mapping[str, Column]) -> None:
        self._hash.update(np.stack([columns[name].astype("<u8") for name in COLUMNS], axis=1).tobytes())
        self.rows += len(columns["first"])

    def hex(self) -> str:
        return self._hash.hexdigest()


def summarize(parts: Iterable[Part], layout: Layout, decimals: int, name: str = "") -> Solution:
    digest, rounded = SolutionDigest(layout, decimals), 0
    for part in parts:
        digest.add(part.columns())
        rounded += part.rounded
    return Solution(digest=digest.hex(), rows=digest.rows, rounded=rounded, name=name[:200])
