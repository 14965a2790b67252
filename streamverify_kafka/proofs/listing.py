"""What a proof is made of: whole tables, in the order in which the check reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.tables import Table


class Declined(Exception):
    """The prover cannot answer, and tells the verifier why."""

    def __init__(self, reason: str, code: Code = Code.PROVER_DECLINED) -> None:
        super().__init__(reason)
        self.code = code


@dataclass(frozen=True)
class Gather:
    """`values[index]`, computed a chunk at a time so that no label column is ever as long as the edges."""

    values: Column
    index: Column

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, part: slice) -> Column:
        return self.values.take(self.index[part])


@dataclass
class Listing:
    table: Table
    columns: Mapping[str, Column | Gather]
    texts: Sequence[bytes] = ()

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def one_row(table: Table, **values: int) -> Listing:
    return Listing(
        table, {name: np.array([values[name]], held.dtype) for name, held in table.columns.items()}
    )
