"""The rules of `ingest.matrices` for whole columns, and for the objects' numbers in a record."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints, Mask
from streamverify_kafka.ingest.matrices import FLAGS, WITH_COLUMN, WITH_ROW, name_of, object_named
from streamverify_kafka.ingest.records.nodes import Name
from streamverify_kafka.wire.matrices import Object

# Indexed by the object's number.
HAS_ROW, HAS_COLUMN, IS_FLAG = (np.isin(list(Object), some) for some in (WITH_ROW, WITH_COLUMN, FLAGS))

_WORDS = ["b", *map(name_of, Object)]
_USUAL = {word: int(object_named(word)) for word in (None, *map(str.lower, _WORDS), *map(str.upper, _WORDS))}


def object_column(words: Sequence[str | None]) -> tuple[Ints, Mask]:
    """The objects, and where one is meaningless and `object_named` must be asked."""
    objects = np.fromiter(map(_USUAL.get, words, repeat(-1)), np.int64, len(words))
    return np.maximum(objects, 0), objects < 0


def filled(names: list[Name | None]) -> tuple[list[Name | None], Mask]:
    """The rows or columns with 0 for each that is absent, and where they are present."""
    if None not in names:
        return names, np.ones(len(names), bool)
    return [0 if name is None else name for name in names], np.array([name is not None for name in names])


def check_objects(objects: Column, source: Column, target: Column) -> None:
    """Holds columns of ids to the guarantees of `Updates`. Raises ValueError with the cause."""
    for number in int(objects.min(initial=0)), int(objects.max(initial=0)):
        if not 0 <= number < len(Object):
            raise ValueError(f"an object has the number {number}; it must be from 0 to {len(Object) - 1}")
    for part, ids, takes in ("row", source, HAS_ROW), ("column", target, HAS_COLUMN):
        if len(stray := objects[~takes[objects] & (ids != 0)]):
            raise ValueError(f"{name_of(Object(int(stray[0])))} takes no {part}; write the integer 0 for it")
