"""What each record of a sample comes to, by the very readers that a pipeline uses."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np

from streamverify_kafka.ingest.matrices import name_of
from streamverify_kafka.ingest.records import change_identity, keyed_reader, record_reader
from streamverify_kafka.ingest.records.nodes import Name, TextNames
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.preview.sample import Record
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.updates import Batch, Updates

SHOWN_EDGES = 10  # of one record
_FILTERED = "it does not meet the conditions in where"

Effect = Literal["updates", "sets", "removes", "nothing", "bad"]


class Edge(NamedTuple):
    source: Name
    target: Name
    weight: Decimal
    delta: int
    object: str | None = None  # in a matrix stream


@dataclass(frozen=True)
class Outcome:
    record: Record
    effect: Effect
    why: str | None = None  # it makes no edge
    updates: int = 0
    edges: Sequence[Edge] = ()  # the first of them
    unweighted: int = 0
    rounded: int = 0
    stray: bool = False  # a tombstone that is ignored, though nothing else says that its edge has gone


def outcomes(settings: InputSettings, records: Sequence[Record]) -> list[Outcome]:
    return list(_outcomes(settings, records))


def _outcomes(settings: InputSettings, records: Sequence[Record]) -> Iterator[Outcome]:
    """One record at a time, since a reader is a pure function of each."""
    read, identify = _reader(settings), change_identity(settings)
    changes: dict[Partition, Hashable] = {}
    after_delete: dict[Partition, bool] = {}
    for record in records:
        place, value = record.partition, record.value if settings.registry is None else record.framed
        last, changes[place] = changes.get(place), identify(value) if identify else None
        if last is not None and last == changes[place]:
            yield Outcome(record, "nothing", "it is a copy of the record before")
            continue
        batch, has_row = read(record, value)
        # The delete before a partition's first tombstone may lie just outside the sample.
        follows_delete = after_delete.get(place, settings.format == "debezium")
        after_delete[place] = batch.removals.get(0, False)
        if batch.bad:
            halts = " (this halts the pipeline)" * (batch.bad[0].halts or settings.on_bad_record == "halt")
            yield Outcome(record, "bad", batch.bad[0].cause + halts)
        elif updates := len(batch.updates):
            edges = _first_edges(batch.updates, settings.weight_decimals)
            effect: Effect = "sets" if settings.keyed else "updates"
            yield Outcome(record, effect, None, updates, edges, batch.updates.unweighted, batch.rounded)
        elif has_row:
            yield Outcome(record, "removes", _FILTERED if batch.filtered else None)
        elif batch.filtered:
            yield Outcome(record, "nothing", _FILTERED)
        elif value is None or batch.removals.get(0) is False:
            why = "a tombstone is ignored without keyed = true"
            yield Outcome(record, "nothing", why, stray=not follows_delete)
        else:
            yield Outcome(record, "nothing", "it holds no edge")


def _reader(settings: InputSettings) -> Callable[[Record, bytes | None], tuple[Batch, bool]]:
    """A record's batch, and whether it touches its key."""
    if not settings.keyed:
        plain = record_reader(settings)
        return lambda _, value: (plain.read([value]), False)
    keyed = keyed_reader(settings)

    def read(record: Record, value: bytes | None) -> tuple[Batch, bool]:
        batch, rows = keyed.read(record.partition, np.array([record.offset]), [record.key], [value])
        return batch, len(rows["offset"]) > 0

    return read


def _first_edges(updates: Updates, decimals: int) -> list[Edge]:
    first = slice(SHOWN_EDGES)
    names = TextNames(updates.mentions)
    weights = [Decimal(f"{units}e-{decimals}") for units in updates.weight[first].tolist()]
    ends = names.spell(updates.source[first]), names.spell(updates.target[first])
    edges = list(map(Edge, *ends, weights, updates.delta[first].tolist()))
    if updates.object is None:
        return edges
    objects = updates.object[first].tolist()
    return [edge._replace(object=name_of(Object(each))) for edge, each in zip(edges, objects, strict=True)]
