"""The `debezium` format: a table's rows are edges, and its change events insert and delete them.

A record is an envelope or a flattened row, and shows which by itself. Where it could be read in two ways
that give different graphs, it is bad, and the cause names the setting that settles it.
"""

import logging
import re
from typing import Any

from streamverify_kafka.ingest.records.nodes import quoted
from streamverify_kafka.ingest.records.rows import HaltingRecordError, Row
from streamverify_kafka.ingest.records.tree import Digits, Text, at, is_decimal, name, number
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.updates import START_OVER, Phase

_KEY_ONLY = "the old row has only its key, so its edge is unknown; give the table REPLICA IDENTITY FULL"
_MAYBE_KEY_ONLY = (
    "the old row seems to have only its key, with nulls or zeros for the rest; give the table "
    "REPLICA IDENTITY FULL, and if it has that, set debezium.full_rows = true in [input]"
)
_FLAT_UPDATE = (
    "a flattened update has no old row, so the old edge cannot be deleted; "
    "remove the ExtractNewRecordState transform from the connector"
)
_FLAT_WITHOUT_OP = (
    "flattened Debezium rows have no __op, so an update or a second snapshot counts as an insert and the "
    "old edge stays; remove the ExtractNewRecordState transform, or give it add.fields=op"
)
_TRUNCATE = f"the table was truncated, and the event does not list the deleted rows; {START_OVER}"
_BASE64_CURE = (
    "set schemas.enable=true on the converter, or else decimal.handling.mode=string on the connector "
    "and debezium.decimal_strings = true in [input]"
)

_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4}){0,64}(?:[A-Za-z0-9+/]{2}(?:==|[A-Za-z0-9+/][A-Za-z0-9+/=]))")
_BLANK_TEXT = re.compile(r"|0(\.0*)?([eE][+-]?0+)?|AA==|1970-01-01(T00:00(:00(\.0+)?)?Z)?|\{\}")


class Debezium:
    def __init__(self, settings: InputSettings) -> None:
        self._fields, self._decimals = settings.fields, settings.weight_decimals
        self._promised = settings.debezium
        self._has_warned = False

    def phase(self, tree: Any) -> Phase | None:
        if not isinstance(tree, dict):
            return None
        flat = self._is_flat(tree)
        op = _flat_op(tree) if flat else tree["op"]
        if op == "r":
            mark = at(tree, "__source_snapshot" if flat else "source.snapshot")
            if mark == "first":
                return Phase.SNAPSHOT_START
            return Phase.SNAPSHOT_END if mark == "last" else Phase.SNAPSHOT
        return Phase.STREAMING if op in ("c", "u", "d") else None

    def deletes(self, tree: Any) -> bool:
        return isinstance(tree, dict) and (_flat_op(tree) if self._is_flat(tree) else tree["op"]) == "d"

    def rows(self, tree: Any) -> list[Row]:
        if tree is None:  # a tombstone inside the wrapper
            return []
        if not isinstance(tree, dict):
            raise ValueError("the record is not a Debezium change event, nor a flattened row")
        if not self._is_flat(tree):
            return self._change(tree["op"], tree.get("before"), tree.get("after"))
        op = _flat_op(tree)
        if op == "u":
            raise ValueError(_FLAT_UPDATE)
        rows = self._change("c" if op is None else op, tree, tree)
        if op is None and not self._has_warned:
            self._has_warned = True
            logging.getLogger("streamverify").warning(_FLAT_WITHOUT_OP)
        return rows

    def _is_flat(self, tree: dict[str, Any]) -> bool:
        if "__deleted" in tree or "__op" in tree or "op" not in tree:
            return True
        # A row may have a column named op. An envelope's `source` is an object, which names no node.
        ends = at(tree, self._fields.source), at(tree, self._fields.target)
        return "after" not in tree and "before" not in tree and all(isinstance(e, str | int) for e in ends)

    def _change(self, op: Any, before: Any, after: Any) -> list[Row]:
        if op in ("c", "r"):
            return [self._row(after, 1)]
        if op == "d":
            return [self._old_row(before, None)]
        if op == "u":
            return [self._old_row(before, after), self._row(after, 1)]
        if op == "m":
            return []
        if op == "t":
            raise HaltingRecordError(_TRUNCATE)
        stated = quoted(op) if isinstance(op, str) else "not text"
        raise ValueError(f"op is {stated}; a Debezium event has c, r, u, d, t or m")

    def _row(self, row: Any, delta: int) -> Row:
        fields = self._fields
        source, target = (name(at(row, path), path) for path in (fields.source, fields.target))
        weight = at(row, fields.weight)
        if self._may_be_base64(weight):
            raise ValueError(
                f"field {fields.weight!r} is {quoted(weight)}, which may be a decimal in base64, "
                f"and no schema gives its scale; {_BASE64_CURE}"
            )
        units, rounded = number(weight, self._decimals, fields.weight)
        return Row(source, target, units, delta, rounded, unweighted=weight is None)

    def _may_be_base64(self, weight: Any) -> bool:
        """Even "1234" may: it is the three bytes of -2658824."""
        if not isinstance(weight, str) or isinstance(weight, Text) or not _BASE64.fullmatch(weight):
            return False
        return not (self._promised.decimal_strings and weight.isdigit())

    def _old_row(self, row: Any, after: Any) -> Row:
        """For a column that it did not log, PostgreSQL's connector writes null or the type's zero."""
        fields = self._fields
        ends = at(row, fields.source), at(row, fields.target)
        weight_column = fields.weight.partition(".")[0]
        if any(end in (None, "") for end in ends):
            raise ValueError(_KEY_ONLY)
        if weight_column not in row and at(after, fields.weight) is not None:
            raise ValueError(_KEY_ONLY)
        if not self._promised.full_rows and _is_blank(at(row, fields.weight)):
            end_columns = {path.partition(".")[0] for path in (fields.source, fields.target)}
            rest = [each for key, each in row.items() if key not in end_columns and not key.startswith("__")]
            key_is_elsewhere = rest and all(map(_is_blank, ends))
            key_is_the_ends = weight_column in row and all(map(_is_blank, rest))
            if key_is_elsewhere or key_is_the_ends:
                raise ValueError(_MAYBE_KEY_ONLY)
        return self._row(row, -1)


def _flat_op(row: dict[str, Any]) -> Any:
    return "d" if row.get("__deleted") in ("true", True) else row.get("__op")


def _is_blank(value: Any) -> bool:
    if is_decimal(value):
        value = value["value"]
    if isinstance(value, Digits):
        value = value.text
    if isinstance(value, str):
        return _BLANK_TEXT.fullmatch(value) is not None
    return not value or value == b"\0"
