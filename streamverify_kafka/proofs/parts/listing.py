"""What a proof is made of: whole tables, in the order in which the check reads them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers import Unsolved
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.tables import Table


class Declined(Exception):
    """The prover cannot answer, and tells the verifier why."""

    def __init__(self, reason: str, code: Code = Code.PROVER_DECLINED) -> None:
        super().__init__(reason)
        self.code = code


@contextmanager
def declining() -> Iterator[None]:
    """If a solver gives up, so does the prover."""
    try:
        yield
    except Unsolved as reason:
        raise Declined(str(reason)) from None


@dataclass(frozen=True)
class Gather:
    """`values[index]`, computed a chunk at a time so that no label column is ever as long as the edges."""

    values: Column
    index: Column

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, part: slice) -> Column:
        return self.values.take(self.index[part])


@dataclass(frozen=True)
class Computed:
    """One column of a table whose rows from a start up to an end are made on demand."""

    name: str
    length: int
    rows: Callable[[int, int], Mapping[str, Column]]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice) -> Column:
        start, end, _ = part.indices(self.length)
        return self.rows(start, end)[self.name]


@dataclass
class Listing:
    table: Table
    columns: Mapping[str, Column | Gather | Computed]
    texts: Sequence[bytes] = ()

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


# Stands among the listings of an interactive proof while it waits for a challenge.
PAUSE = Listing(Table("pause", {}), {})


def one_row(table: Table, **values: int) -> Listing:
    return Listing(
        table, {name: np.array([values[name]], held.dtype) for name, held in table.columns.items()}
    )


def computed(table: Table, length: int, rows: Callable[[Ints], Mapping[str, Column]]) -> Listing:
    """A table too long to hold. `rows` gives every column at these row numbers, and runs once a chunk."""
    chunk = lru_cache(1)(lambda start, end: rows(np.arange(start, end)))
    return Listing(table, {name: Computed(name, length, chunk) for name in table.columns})
