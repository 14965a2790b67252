"""Warnings: a proof is about the graph that was read, and these say why another may have been meant."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from operator import add, sub

import msgspec
from msgspec.structs import astuple

from streamverify_kafka.verifier.attempt import Accepted, Task
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.updates import Updates
from streamverify_kafka.wire.verdict import InputWarning, WarningCode, Window


class Doubts(msgspec.Struct, frozen=True, array_like=True):
    """Counts that no proof needs. They stand beside a sketch, whose packed form has no room.

    A release that did not keep them leaves them at zero, so `weighted` cannot be derived from the updates.
    """

    weighted: int = 0
    unweighted: int = 0
    strays: int = 0  # tombstones in a change-data stream that follow no delete
    filtered: int = 0
    repartitioned: int = 0  # 1 in a cut of a keyed topic that has gained partitions

    @classmethod
    def of(cls, updates: Updates, strays: int = 0, filtered: int = 0) -> "Doubts":
        return cls(len(updates) - updates.unweighted, updates.unweighted, strays, filtered)

    def __add__(self, other: "Doubts") -> "Doubts":
        return Doubts(*map(add, astuple(self), astuple(other)))

    def since(self, start: "Doubts") -> "Doubts":
        """A weight in an earlier window also shows that the stream has weights."""
        return Doubts(self.weighted, *map(sub, astuple(self)[1:], astuple(start)[1:]))


@dataclass(frozen=True)
class Expectations:
    """What the settings say about the input. The defaults are those of a file."""

    tolerate: Mapping[WarningCode, int] = field(default_factory=dict)
    dead_letters: str | None = None
    weight_field: str | None = None  # only if the user has named one
    debezium: bool = False
    old_reading: bool = False

    def warnings(
        self, task: Task, window: Window, doubts: Doubts, outcome: Accepted | Rejected
    ) -> list[InputWarning]:
        return [
            InputWarning(code=code.value, detail=detail)
            for code, count, detail in self._counted(task, window, doubts, outcome)
            if count > self.tolerate.get(code, 0)
        ]

    def _counted(
        self, task: Task, window: Window, doubts: Doubts, outcome: Accepted | Rejected
    ) -> Iterator[tuple[WarningCode, int, str]]:
        yield (
            WarningCode.SKIPPED,
            window.skipped,
            f"{window.skipped} of {window.records} records were bad and are not in the graph; "
            f"see {self.dead_letters}",
        )
        over_deleted = (outcome.answer.get("over_deleted") or 0) if isinstance(outcome, Accepted) else 0
        # Whatever the query, a deletion that lacks its edge's weight misses that edge.
        if (over_deleted or not task.query.ignores_weights) and (self.weight_field or doubts.weighted):
            lack = f"no field {self.weight_field!r}" if self.weight_field else "no weight, though others have"
            cure = "check fields.weight in [input]" if self.weight_field else "give every update its weight"
            yield (
                WarningCode.UNWEIGHTED,
                doubts.unweighted,
                f"{doubts.unweighted} of {window.updates} updates have {lack}, and were given 1; {cure}",
            )
        tombstones = doubts.strays if self.debezium else window.tombstones
        cure = (
            "have the connector send its delete events (delete.tombstone.handling.mode=rewrite)"
            if self.debezium
            else "a deletion must repeat its edge"
        )
        yield (
            WarningCode.TOMBSTONES,
            0 if task.shape.keyed else tombstones,
            f"{tombstones} of {window.records} records have a null value, and deleted nothing; {cure}, "
            "or set keyed = true in [input] if each key has one edge",
        )
        if window.start is not None:
            yield (
                WarningCode.LATE,
                window.late,
                f"{window.late} of {window.records} records are stamped for an earlier window than the one "
                "that counts them; produce in time order, or raise window.grace and window.idle",
            )
        else:  # a shorter window may well delete an earlier one's edge
            yield (
                WarningCode.OVER_DELETED,
                over_deleted,
                f"{over_deleted} edge{' was' if over_deleted == 1 else 's were'} deleted more often than "
                "inserted; a deletion must repeat its edge's weight, and the input must hold the insertion",
            )
        yield (
            WarningCode.REPARTITIONED,
            doubts.repartitioned,
            "the keyed input has gained partitions, so a key may have moved and left its old edge behind; "
            "copy it to a new topic, and read that under a new pipeline name",
        )
        yield (
            WarningCode.OLD_READING,
            self.old_reading,
            "records are still read by the rules of the release that began this pipeline, which misread "
            "some; `streamverify reset` reads the input again by today's",
        )
