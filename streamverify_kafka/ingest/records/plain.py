"""The `json` format over a tree, for records that are mapped or in a Schema Registry encoding."""

from typing import Any

from streamverify_kafka.ingest.fields import AROUND
from streamverify_kafka.ingest.records.json_reader import signed_delta
from streamverify_kafka.ingest.records.keyed_rows import removes
from streamverify_kafka.ingest.records.mapping import Mapper, NoEdge, Stated
from streamverify_kafka.ingest.records.nodes import quoted
from streamverify_kafka.ingest.records.rows import Row, place
from streamverify_kafka.ingest.records.tree import at, name, number
from streamverify_kafka.ingest.records.tree_reader import Format, truncated
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.matrices import Object


class Plain(Format):
    def __init__(self, settings: InputSettings) -> None:
        self._fields, self._mapper = settings.fields, Mapper(settings)
        self._vectors, self._keyed = settings.vectors, settings.keyed
        self._operations = settings.operations.by_name()
        self._has_items = settings.each is not None

    def time(self, tree: Any) -> int:
        return self._mapper.time(self._record(tree))

    def rows(self, tree: Any) -> Stated:
        if self._mapper.active and not isinstance(tree, dict):
            raise ValueError("the record is not an object")
        record = self._record(tree)
        # An operation on the whole record comes first: it need have no list, nor the fields of `where`.
        is_whole = not self._has_items or self._fields.op.startswith(AROUND)
        if is_whole and self._passes_over({"$": record} if self._has_items else record):
            return []
        return [
            item if item is NoEdge.FILTERED else self._row(item)
            for item in self._mapper.select(record)
            if is_whole or item is NoEdge.FILTERED or not self._passes_over(item)
        ]

    def _record(self, tree: Any) -> Any:
        return self._mapper.within(tree, tree)

    def _passes_over(self, row: Any) -> bool:
        meaning = self._operations and self._operations.get(self._mapper.word(row, self._fields.op))
        if meaning == "truncate":
            raise truncated()
        return meaning == "ignore"

    def _row(self, row: Any) -> Row | NoEdge:
        fields, mapper = self._fields, self._mapper
        if self._keyed and removes(self._delta(row), fields.delta):
            return NoEdge.REMOVED
        amount, member = at(row, fields.weight), Object.A
        if fields.object:
            (first,), (second,) = mapper.ends
            member, *ends = place(at(row, fields.object), at(row, first), at(row, second), amount is not None)
            source, target = name(ends[0], first), name(ends[1], second)
        else:
            source = mapper.end(0, row)
            target = 0 if self._vectors and at(row, mapper.ends[1][0]) is None else mapper.end(1, row)
        weight, rounded = mapper.weight(amount)
        return Row(source, target, weight, self._delta(row), rounded, member, amount is None)

    def _delta(self, row: Any) -> int:
        fields = self._fields
        stated, op = at(row, fields.delta), at(row, fields.op)
        if self._operations:
            word = self._mapper.word(row, fields.op)
            if word not in self._operations:
                found = quoted(word) if word else "absent or empty"
                raise ValueError(f"field {fields.op!r} is {found}, which operations in [input] does not list")
            op = "delete" if self._operations[word] == "delete" else "insert"
        if op is not None and not isinstance(op, str):
            raise ValueError(f"field {fields.op!r} is not text; set fields.op to an unused name")
        return signed_delta(number(stated, 0, fields.delta), stated is not None, op, fields)
