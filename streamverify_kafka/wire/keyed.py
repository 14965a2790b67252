"""The records of a keyed topic as rows: a key's digest, an offset, and an edge or none.

A row holds its ends' whole digests, so the graph's ordinary sketch follows from rows alone. An integer
name is its own first word, and three zeros. A row with no edge has zeros for its ends and its weight.
"""

from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b
from typing import Protocol, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, Mask
from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.names import DIGEST_BYTES, text_ids
from streamverify_kafka.wire.sketch import Sketch, edge_fingerprint, name_fingerprint
from streamverify_kafka.wire.tables import AMOUNT, COUNT, FLAG, NODE
from streamverify_kafka.wire.updates import Batch, Shape

KEY, SOURCE, TARGET = (tuple(f"{part}_{word}" for word in range(4)) for part in ("key", "source", "target"))
RECORD = {
    **dict.fromkeys(KEY, NODE),
    "offset": COUNT,
    "live": FLAG,
    **dict.fromkeys((*SOURCE, *TARGET), NODE),
    "weight": AMOUNT,
}
CHECKSUMS = 2**64

Records: TypeAlias = Mapping[str, Column]  # the columns of `RECORD`


class KeyedReader(Protocol):
    """A pure function of each record, as a `RecordReader` is."""

    def read(
        self,
        partition: Partition,
        offsets: Ints,
        keys: Sequence[bytes | None],
        values: Sequence[bytes | None],
    ) -> tuple[Batch, Records]:
        """A row for each record that sets or removes a key, in order. The batch has the live rows' edges."""


def partition_word(partition: Partition) -> int:
    return int.from_bytes(blake2b(str(partition).encode(), digest_size=8).digest(), "little")


def key_words(partition: Partition, keys: Iterable[bytes]) -> Ids:
    """Three words of digest, and the partition's: the same bytes in another partition are another key."""
    fresh = blake2b(f"{partition} ".encode(), digest_size=DIGEST_BYTES).copy
    digests = []
    for key in keys:
        state = fresh()
        state.update(key)
        digests.append(state.digest())
    words = np.frombuffer(bytearray().join(digests), "<u8").reshape(-1, len(KEY))
    words[:, -1] = partition_word(partition)
    return words


def record_fingerprint(secret: Fingerprinter, records: Records, counts: Ints | None = None) -> int:
    return secret.of("keyed records", [records[name] for name in RECORD], counts)


def marks(records: Records) -> Ids:
    """Public. By their sums, an honest prover notices that it has read other records than the verifier."""
    products: Ids = records["key_0"] * (2 * records["offset"].view(np.uint64) + np.uint64(1))
    return products ^ (products >> np.uint64(32))  # or any offsets of one key that add up alike would pass


def checksum(records: Records, counts: Ints | None = None) -> int:
    each = marks(records) if counts is None else marks(records) * counts.view(np.uint64)
    return int(each.sum(dtype=np.uint64))


def end_of(records: Records, end: Sequence[str]) -> tuple[Ids, Ids, Mask]:
    """The ids at one end, their words, and which of them are text."""
    words = np.column_stack([records[name] for name in end])
    is_text: Mask = np.asarray(words[:, 1:].any(axis=1))
    return np.where(is_text, text_ids(words), words[:, 0]), words, is_text


def graph_sketch(secret: Fingerprinter, shape: Shape, records: Records, counts: Ints) -> Sketch:
    """As if each row's edge were inserted so many times. A count of -1 takes its names' mentions back too."""
    ends = end_of(records, SOURCE), end_of(records, TARGET)
    source, target = ends[0][0], ends[1][0]
    if not shape.directed:
        source, target = np.minimum(source, target), np.maximum(source, target)
    weight = records["weight"] * counts if shape.additive else records["weight"]
    names = (Sketch(names=name_fingerprint(secret, words[text], counts[text])) for _, words, text in ends)
    edges = edge_fingerprint(secret, shape, source, target, weight, counts)
    return sum(names, Sketch(edges=edges, updates=int(counts.sum())))
