"""The `json` format over a tree, for records in a Schema Registry encoding."""

from typing import Any

from streamverify_kafka.ingest.records.json_reader import signed_delta
from streamverify_kafka.ingest.records.rows import Row, place
from streamverify_kafka.ingest.records.tree import at, name, number
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.matrices import Object


class Plain:
    def __init__(self, settings: InputSettings) -> None:
        self._fields, self._decimals = settings.fields, settings.weight_decimals
        self._vectors = settings.vectors

    def phase(self, tree: Any) -> None:
        return None

    def deletes(self, tree: Any) -> bool:
        return False

    def rows(self, tree: Any) -> list[Row]:
        fields = self._fields
        first, second, amount = (at(tree, path) for path in (fields.source, fields.target, fields.weight))
        member = Object.A
        if fields.object:
            member, first, second = place(at(tree, fields.object), first, second, amount is not None)
        source = name(first, fields.source)
        target = 0 if second is None and self._vectors else name(second, fields.target)
        weight, rounded = number(amount, self._decimals, fields.weight)
        stated, op = at(tree, fields.delta), at(tree, fields.op)
        if op is not None and not isinstance(op, str):
            raise ValueError(f"field {fields.op!r} is not text; set fields.op to an unused name")
        delta = signed_delta(number(stated, 0, fields.delta), stated is not None, op, fields)
        return [Row(source, target, weight, delta, rounded, member, amount is None)]
