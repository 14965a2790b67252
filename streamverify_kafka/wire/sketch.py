"""The sketch: all that the verifier knows about a range of records. Sketches add and subtract."""

import struct
from dataclasses import dataclass, field
from operator import add, sub
from typing import Self

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints
from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.wire.banks import fold
from streamverify_kafka.wire.lanes import Lanes
from streamverify_kafka.wire.matrices import matrix_fingerprint
from streamverify_kafka.wire.names import Mentions
from streamverify_kafka.wire.updates import Shape, Updates

_PACKED = struct.Struct("<16s16s7q")
SKETCH_BYTES = _PACKED.size


@dataclass(frozen=True)
class Sketch:
    # The two fingerprints are secret: whoever sees them learns values of F.
    edges: int = field(default=0, repr=False)
    names: int = field(default=0, repr=False)
    records: int = 0
    updates: int = 0
    skipped: int = 0
    late: int = 0
    tombstones: int = 0
    rounded: int = 0
    lost: int = 0  # offsets that retention deleted before they were read
    lanes: Lanes = field(default=Lanes(), repr=False)

    def __add__(self, other: Self) -> "Sketch":
        edges, names, *counts = map(add, vars(self).values(), vars(other).values())
        return Sketch(edges % PRIME, names % PRIME, *counts)

    def __sub__(self, other: Self) -> "Sketch":
        edges, names, *counts = map(sub, vars(self).values(), vars(other).values())
        return Sketch(edges % PRIME, names % PRIME, *counts)

    def pack(self) -> bytes:
        edges, names, *counts, _ = vars(self).values()
        prints = edges.to_bytes(16, "little"), names.to_bytes(16, "little")
        return _PACKED.pack(*prints, *counts) + self.lanes.pack()

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        edges, names, *counts = _PACKED.unpack_from(packed)
        counts.append(Lanes.unpack(packed[_PACKED.size :]))
        return cls(int.from_bytes(edges, "little"), int.from_bytes(names, "little"), *counts)


def sketch_updates(secret: Fingerprinter, shape: Shape, updates: Updates) -> Sketch:
    source, target = updates.source, updates.target
    if not shape.directed:
        source, target = np.minimum(source, target), np.maximum(source, target)
    weight = updates.weight * updates.delta if shape.additive else updates.weight
    mentions = Mentions.of(updates.mentions)
    if updates.object is None:
        edges = edge_fingerprint(secret, shape, source, target, weight, updates.delta)
    else:
        edges = matrix_fingerprint(secret, updates.object, source, target, weight, updates.delta)
    return Sketch(
        edges=edges,
        lanes=fold(secret, shape, updates),
        names=name_fingerprint(secret, mentions.words, mentions.counts),
        updates=len(updates),
    )


def edge_fingerprint(
    secret: Fingerprinter, shape: Shape, source: Ids, target: Ids, weight: Ints, count: Ints
) -> int:
    """Linear in `count`, and with additive weights in `weight` too, so net rows match their updates."""
    if shape.additive:
        ends = [source, target]
        return (secret.of("stream counts", ends, count) + secret.of("stream totals", ends, weight)) % PRIME
    return secret.of("stream edges", [source, target, weight], count)


def name_fingerprint(secret: Fingerprinter, words: Ids, mentions: Ints) -> int:
    """Deletions count as mentions too. If they cancelled, a name could hide behind one that shares its id."""
    return secret.of("stream names", list(words.T), mentions)
