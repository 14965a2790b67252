"""The `json` format: one object, one update.

`_row` defines it. A large call takes the same decoded documents a column at a time, and hands every
document that is at all unusual back to `_row`, so the size of a call changes no result.
"""

from collections.abc import Sequence
from itertools import compress, repeat
from typing import Any

import msgspec
import numpy as np

from streamverify_kafka.algebra.columns import Ints, Mask
from streamverify_kafka.ingest.fixed_point import product_overflows
from streamverify_kafka.ingest.records.json_numbers import ABSENT, number, number_column
from streamverify_kafka.ingest.records.json_paths import Documents, Leaves
from streamverify_kafka.ingest.records.keyed_rows import NULL_KEY, keyed_rows, removes
from streamverify_kafka.ingest.records.limits import SHORT_JSON_BYTES
from streamverify_kafka.ingest.records.nodes import DOUBTFUL_ID, Name, NameColumn, both_ends, quoted
from streamverify_kafka.ingest.records.objects import HAS_COLUMN, HAS_ROW, IS_FLAG, filled, object_column
from streamverify_kafka.ingest.records.rows import Reading, Row, RowReader, check_row, place
from streamverify_kafka.ingest.records.tree import name
from streamverify_kafka.ingest.settings import Fields, InputSettings
from streamverify_kafka.wire.keyed import Records
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.updates import MAX_DELTA, BadRecord, Batch, Updates

_LEAVES: Leaves = {
    "source": (Name,),
    "target": (Name,),
    "weight": (msgspec.Raw, ABSENT),
    "delta": (msgspec.Raw, ABSENT),
    "op": (str | None, None),
}
_KEYED_LEAVES: Leaves = {**_LEAVES, "source": (Name | None, None), "target": (Name | None, None)}
_MATRIX_LEAVES: Leaves = {**_KEYED_LEAVES, "object": (str | None, None)}
_SIGNS = {"insert": 1, "delete": -1}
_USUAL_SIGNS = {None: 1, "insert": 1, "delete": -1, "INSERT": 1, "DELETE": -1}
_FEW_RECORDS = 12  # below this, numpy's cost per call outweighs its speed


class JsonReader:
    def __init__(self, settings: InputSettings) -> None:
        self._shape = settings.shape
        self._fields, self._paths = settings.fields, settings.fields.paths()
        leaves = {**_LEAVES, "target": (Name, 0)} if settings.vectors else _LEAVES
        leaves = _KEYED_LEAVES if settings.keyed else leaves
        self._documents = Documents(self._paths, _MATRIX_LEAVES if settings.matrix else leaves)
        self._by_row = RowReader(self._rows, self._shape)

    def read(self, values: Sequence[bytes | None]) -> Batch:
        return self._by_row.read(values) if len(values) < _FEW_RECORDS else self.by_column(values).batch

    def _rows(self, value: bytes) -> list[Row]:
        return [self._row(self._documents.decode(value))]

    def _row(self, document: Any) -> Row:
        get = self._documents.getters
        weight, rounded = number(get["weight"](document), self._shape.weight_decimals, self._fields.weight)
        delta = self._delta(document)
        source, target = get["source"](document), get["target"](document)
        has_amount = get["weight"](document) != ABSENT
        if self._shape.keyed:
            source, target = name(source, self._paths["source"]), name(target, self._paths["target"])
        if not self._shape.matrix:
            return Row(source, target, weight, delta, rounded, unweighted=not has_amount)
        member, source, target = place(get["object"](document), source, target, has_amount)
        return Row(source, target, weight, delta, rounded, member)

    def _delta(self, document: Any) -> int:
        raw, op = (self._documents.getters[part](document) for part in ("delta", "op"))
        return signed_delta(number(raw, 0, self._fields.delta), raw != ABSENT, op, self._fields)

    def _decode_all(self, values: Sequence[bytes | None]) -> tuple[list[Any], list[int], list[BadRecord]]:
        """The documents, the indexes of the tombstones, and the records that do not decode."""
        decode, decode_short = self._documents.decode, self._documents.decode_short
        documents: list[Any] = []
        tombstones: list[int] = []
        bad: list[BadRecord] = []
        for value in values:
            if value is None:
                tombstones.append(len(documents) + len(tombstones) + len(bad))
                continue
            if len(value) <= SHORT_JSON_BYTES:
                try:
                    documents.append(decode_short(value))
                    continue
                except (msgspec.DecodeError, UnicodeDecodeError):
                    pass  # `decode` fails in the same way, and says why
            try:
                documents.append(decode(value))
            except ValueError as error:
                bad.append(BadRecord(len(documents) + len(tombstones) + len(bad), str(error)))
        return documents, tombstones, bad

    def by_column(self, values: Sequence[bytes | None]) -> Reading:
        """On a keyed topic, a record that removes its key is neither bad nor an update."""
        documents, tombstones, bad = self._decode_all(values)
        record = np.arange(len(values), dtype=np.int64)
        if len(documents) < len(values):
            record = np.delete(record, tombstones + [entry.index for entry in bad])
        if not documents:
            nothing = Batch(self._by_row.read([]).updates, record, bad, len(tombstones))
            return Reading(nothing, (NameColumn([]), NameColumn([])))

        holders = self._documents.holders
        sources = [holder.source for holder in holders("source", documents)]
        targets = [holder.target for holder in holders("target", documents)]
        weights = [holder.weight for holder in holders("weight", documents)]
        deltas = [holder.delta for holder in holders("delta", documents)]
        ops = [holder.op for holder in holders("op", documents)]
        weight, rounded, doubtful = number_column(weights, self._shape.weight_decimals)
        objects = None
        if self._shape.matrix:
            objects, unusual = object_column([holder.object for holder in holders("object", documents)])
            (sources, has_row), (targets, has_column) = filled(sources), filled(targets)
            doubtful |= unusual | (has_row != HAS_ROW[objects]) | (has_column != HAS_COLUMN[objects])
            if ABSENT in weights:
                doubtful |= np.array([raw == ABSENT for raw in weights]) & ~IS_FLAG[objects]
        elif self._shape.keyed:
            (sources, has_source), (targets, has_target) = filled(sources), filled(targets)
            doubtful |= ~(has_source & has_target)
        source, target = NameColumn(sources), NameColumn(targets)
        delta, doubtful_delta = _delta_column(deltas, ops)
        id_bound = DOUBTFUL_ID if self._shape.nodes is None else self._shape.nodes
        doubtful |= (
            doubtful_delta
            | (source.ids >= id_bound)
            | (target.ids >= (2 if self._shape.vectors else id_bound))
        )
        if self._shape.additive:
            doubtful |= product_overflows(weight, delta)

        good = np.ones(len(documents), bool)
        if self._shape.keyed:
            good = doubtful_delta | (delta != -1)
            doubtful = good & (doubtful | (delta != 1))
        for at in np.flatnonzero(doubtful).tolist():
            try:
                if self._shape.keyed and removes(self._delta(documents[at]), self._fields.delta):
                    good[at] = False
                    continue
                row = self._row(documents[at])
                check_row(row, self._shape)
                weight[at], delta[at], rounded[at] = row.weight, row.delta, row.rounded
                if objects is not None:
                    objects[at] = row.object
            except ValueError as error:
                good[at] = False
                bad.append(BadRecord(int(record[at]), str(error)))
        bad.sort(key=lambda entry: entry.index)

        kept = slice(None) if good.all() else good
        objects = None if objects is None else objects[kept]
        unweighted = 0 if self._shape.matrix else _absent(weights, weight, good, self._shape.weight_decimals)
        source_ids, target_ids, mentions = both_ends(source, target, kept)
        updates = Updates(source_ids, target_ids, weight[kept], delta[kept], mentions, objects, unweighted)
        batch = Batch(updates, record[kept], bad, len(tombstones), int(np.count_nonzero(rounded[kept])))
        return Reading(batch, (source, target), kept)


class KeyedJsonReader:
    def __init__(self, settings: InputSettings) -> None:
        self._reader = JsonReader(settings)

    def read(
        self,
        partition: Partition,
        offsets: Ints,
        keys: Sequence[bytes | None],
        values: Sequence[bytes | None],
    ) -> tuple[Batch, Records]:
        keyless = []
        if None in keys:
            keyless = [BadRecord(at, NULL_KEY) for at, key in enumerate(keys) if key is None]
            values = [None if key is None else value for key, value in zip(keys, values, strict=True)]
        return keyed_rows(partition, offsets, keys, self._reader.by_column(values), keyless)


def signed_delta(parsed: tuple[int, bool], stated: bool, op: str | None, fields: Fields) -> int:
    """What a record's delta and op say together. Raises ValueError with the cause."""
    delta, rounded = parsed
    if rounded:
        raise ValueError(f"field {fields.delta!r} is not a whole number")
    if op is None:
        return delta
    sign = _SIGNS.get(op.lower())
    if sign is None:
        raise ValueError(
            f"field {fields.op!r} is {quoted(op)}, not insert or delete; "
            "if it means something else, set fields.op to an unused name"
        )
    if not stated:
        return sign
    if sign * delta <= 0:
        raise ValueError(f"field {fields.op!r} is {op!r}, but {fields.delta!r} is {delta}")
    return delta


def _absent(raws: list[msgspec.Raw], weight: Ints, good: Mask, decimals: int) -> int:
    """How many good records state no weight. Only those that weigh 1 need a look."""
    return list(compress(raws, (good & (weight == 10**decimals)).tolist())).count(ABSENT)


def _delta_column(raws: list[msgspec.Raw], ops: list[str | None]) -> tuple[Ints, Mask]:
    """The deltas, and where they are in doubt."""
    delta, fractional, doubtful = number_column(raws, 0)
    doubtful |= fractional | (np.abs(delta) > MAX_DELTA)
    if ops.count(None) < len(ops):
        sign = np.fromiter(map(_USUAL_SIGNS.get, ops, repeat(0)), np.int64, len(ops))
        doubtful |= sign == 0
        if raws.count(ABSENT) == len(raws):
            return sign, doubtful
        has_op = np.array([op is not None for op in ops])
        doubtful |= has_op & (delta * sign <= 0)
    return delta, doubtful
