"""Updates as columns: what every reader produces, and both sides consume."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Protocol

import msgspec

from streamverify_kafka.algebra.columns import Column, Ids, Ints

# Two magnitudes of this size add up without wrapping at 64 bits.
MAX_WEIGHT = 2**62 - 1
MAX_DELTA = 2**31 - 1
MAX_DECIMALS = 18
MAX_NODES = 2**31 - 1

START_OVER = "snapshot the table into a new topic, and read that under a new pipeline name"


class Shape(msgspec.Struct, frozen=True):
    """The settings that decide which graph a sequence of updates stands for."""

    directed: bool = True
    weight_decimals: int = 0
    nodes: int | None = None  # when set, the nodes are exactly 0..nodes-1
    additive: bool = False
    # A vector stream: directed and additive, from an index to a vector's number. `nodes` is the dimension.
    vectors: bool = False
    matrix: bool = False  # a matrix stream: directed and additive, from a row to a column; see `matrices`
    verifier_memory: int | None = None  # bytes for `tradeoff` proofs; see `lanes`
    # An edge for each live key; see `keyed`. Otherwise unset, which leaves it out of what is stored.
    keyed: bool | msgspec.UnsetType = msgspec.UNSET
    fold_case: bool | msgspec.UnsetType = msgspec.UNSET  # every name is `names.folded`, also in a question


@dataclass(frozen=True)
class Updates:
    """Equal-length columns, with the ends as the user wrote them even in an undirected graph.

    A reader guarantees, for the `Shape` that it reads with:
    - |weight| <= MAX_WEIGHT, in units of 10^-weight_decimals, and |delta| <= MAX_DELTA;
    - if additive, |weight * delta| <= MAX_WEIGHT;
    - if `nodes` is set, every id is below it;
    - in a vector stream, every target is 0 or 1;
    - in a matrix stream, and only there, `object` is set, and a row or column that it lacks is 0;
    - `mentions` counts how often each text name stands in `source` and `target` together, whatever the
      delta, and an id at or above FIRST_TEXT_ID comes only from such a name. Readers give `Mentions`.
    """

    source: Ids
    target: Ids
    weight: Ints
    delta: Ints
    mentions: Mapping[str, int] = field(default_factory=dict)
    object: Ints | None = None
    unweighted: int = 0  # how many stated no weight, and were given 1

    def __len__(self) -> int:
        return len(self.source)


@dataclass(frozen=True)
class BadRecord:
    index: int  # among the records that were read together
    cause: str
    halts: bool = False  # counting on would give a wrong graph, whatever `on_bad_record` says


class Phase(Enum):
    """A change-data stream begins with a snapshot of its table, and then streams the changes."""

    SNAPSHOT_START = auto()  # the snapshot's first row
    SNAPSHOT = auto()
    SNAPSHOT_END = auto()  # the snapshot's last row
    STREAMING = auto()


@dataclass(frozen=True)
class Batch:
    """What consecutive records of one partition hold. A bad record contributes nothing but its entry."""

    updates: Updates
    record: Ints  # for each update, the index of its record; never falls
    bad: Sequence[BadRecord] = ()
    tombstones: int = 0
    rounded: int = 0  # updates whose weight had more than `weight_decimals` decimals
    phases: Mapping[int, Phase] = field(default_factory=dict)  # by rising index, bad records included
    # By index: True for a change event that deletes its row, and False for a tombstone.
    removals: Mapping[int, bool] = field(default_factory=dict)
    filtered: int = 0  # records that gave no update because of `where`
    keyed: Mapping[str, Column] = field(default_factory=dict)  # the rows of a keyed topic

    def follow_removals(self, records: int, after_delete: bool) -> tuple[bool, int]:
        """Whether the last of these records is a delete, given whether the one before them was.

        Also how many tombstones follow no delete, and so are the only sign that a row has gone.
        """
        removals = {-1: after_delete, **self.removals}
        strays = sum(not (delete or removals.get(index - 1)) for index, delete in self.removals.items())
        return removals.get(records - 1, False), strays

    def follow_phases(self, streaming: bool, earlier_updates: int) -> tuple[bool, list[BadRecord]]:
        """Whether the partition is past its snapshot after these records, given whether it was before.

        Also the first row of any later snapshot. Only a reader of the whole partition can know it for one,
        so its updates count like any others, on both sides, and the verifier halts.
        """
        for index, phase in self.phases.items():
            again = phase is Phase.SNAPSHOT_START and (earlier_updates or (self.record < index).any())
            if again or (streaming and phase is not Phase.STREAMING):
                cause = f"a new snapshot began after other rows, which would count twice; {START_OVER}"
                return True, [BadRecord(index, cause, halts=True)]
            streaming = streaming or phase in (Phase.SNAPSHOT_END, Phase.STREAMING)
        return streaming, []


class RecordReader(Protocol):
    """A pure function of each record: how records are grouped into calls changes nothing."""

    def read(self, values: Sequence[bytes | None]) -> Batch: ...
