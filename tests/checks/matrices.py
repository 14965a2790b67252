"""Matrix streams. An update is (object, row, column, amount = 1, delta = 1), with None for no name."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

import numpy as np

from streamverify_kafka.ingest.records import collect_updates
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape, Updates


class Entry(NamedTuple):
    object: str
    row: str | int | None
    column: str | int | None
    amount: int = 1
    delta: int = 1


def matrix_shape(decimals: int = 0) -> Shape:
    return Shape(weight_decimals=decimals, additive=True, matrix=True)


def matrix_columns(updates: Iterable[tuple]) -> Updates:
    entries = [Entry(*update) for update in updates]
    columns = collect_updates((each.row or 0, each.column or 0, each.amount, each.delta) for each in entries)
    return replace(columns, object=np.array([Object[each.object.upper()] for each in entries], np.int64))


def scattered(random: Random, entries: Iterable[tuple]) -> list[tuple]:
    """The same totals, in split and shuffled updates, among some that are taken back."""
    updates = []
    for *place, amount, delta in (Entry(*entry) for entry in entries):
        part, noise = random.randint(-3, 3), random.randint(-3, 3)
        updates += [(*place, amount - part, delta), (*place, part, delta)]
        updates += [(*place, noise, sign) for sign in (1, -1)] * (random.random() < 0.2)
    return random.sample(updates, len(updates))


class MatrixTruth:
    """`of[object]` maps a name, a pair of names or () to an exact value. A stated bound of 0 is kept."""

    def __init__(self, updates: Iterable[tuple], shape: Shape) -> None:
        self.shape, self.facts, self.listed = shape, {}, []
        totals, counts = Counter(), Counter()
        for name, row, column, amount, delta in (Entry(*update) for update in updates):
            key = name.lower(), tuple(str(end) for end in (row, column) if end is not None)
            totals[key] += amount * delta
            counts[key] += delta
        self.of = defaultdict(dict)
        for (name, ends), total in totals.items():
            if total or (counts[name, ends] and name in ("upper", "at_least", "at_most", "equal")):
                self.of[name][ends[0] if len(ends) == 1 else ends] = Fraction(
                    total, 10**shape.weight_decimals
                )
        rows = {row for row, _ in self.of["a"]}.union(
            *(self.of[name] for name in ("at_least", "at_most", "equal"))
        )
        columns = {column for _, column in self.of["a"]} | {end for ends in self.of["q"] for end in ends}
        columns = columns.union(*(self.of[name] for name in ("c", "x", "lower", "free", "upper")))
        self.rows, self.columns = sorted(rows, key=node_id), sorted(columns, key=node_id)
