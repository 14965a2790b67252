"""The `debezium` format: a table's rows are edges, and its change events insert and delete them.

A record is an envelope or a flattened row, and shows which by itself. Where it could be read in two ways
that give different graphs, it is bad, and the cause names the setting that settles it.
"""

import logging
import re
from typing import Any

from streamverify_kafka.ingest.fields import AROUND
from streamverify_kafka.ingest.records.json_tree import document
from streamverify_kafka.ingest.records.mapping import Mapper, NoEdge, Stated
from streamverify_kafka.ingest.records.nodes import quoted
from streamverify_kafka.ingest.records.rows import Row
from streamverify_kafka.ingest.records.tree import Digits, Text, at, is_decimal, is_null, name
from streamverify_kafka.ingest.records.tree_reader import Format, truncated
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.updates import Phase

_KEY_ONLY = (
    "the old row has only its key, so its edge is unknown; give the table REPLICA IDENTITY FULL, "
    "or set keyed = true in [input]"
)
_MAYBE_KEY_ONLY = (
    "the old row seems to have only its key, with nulls or zeros for the rest; give the table "
    "REPLICA IDENTITY FULL, and if it has that, set debezium.full_rows = true in [input]"
)
_NO_OLD_DOCUMENT = (
    "the event has no old document, so its edge is unknown; turn on the collection's pre-images, "
    "and set capture.mode=change_streams_update_full_with_pre_image on the connector"
)
_NO_NEW_ROW = (
    "the event has no new row, so what it changed is unknown; on MongoDB, "
    "set capture.mode=change_streams_update_full_with_pre_image on the connector"
)
_FLAT_UPDATE = (
    "a flattened update has no old row, so the old edge cannot be deleted; "
    "set keyed = true in [input], or remove the ExtractNewRecordState transform from the connector"
)
_FLAT_WITHOUT_OP = (
    "flattened Debezium rows have no __op, so an update or a second snapshot counts as an insert and the "
    "old edge stays; remove the ExtractNewRecordState transform, or give it add.fields=op"
)
_UNAVAILABLE = "__debezium_unavailable_value"
_NOT_LOGGED = "the new row lacks a long value that did not change; give the table REPLICA IDENTITY FULL"
_BASE64_CURE = (
    "set schemas.enable=true on the converter, or else decimal.handling.mode=string on the connector "
    "and debezium.decimal_strings = true in [input]"
)

_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4}){0,64}(?:[A-Za-z0-9+/]{2}(?:==|[A-Za-z0-9+/][A-Za-z0-9+/=]))")
_BLANK_TEXT = re.compile(r"|0(\.0*)?([eE][+-]?0+)?|AA==|1970-01-01(T00:00(:00(\.0+)?)?Z)?|\{\}")


class Debezium(Format):
    def __init__(self, settings: InputSettings) -> None:
        self._fields, self._mapper, self._each = settings.fields, Mapper(settings), settings.each
        self._promised, self._keyed = settings.debezium, settings.keyed
        self._ends = [path for end in self._mapper.ends for path in end]
        around = (AROUND,) if self._mapper.active else ()
        self._end_columns = [path for path in self._ends if not path.startswith(around)]
        self._where_columns = [path for path in settings.where if not path.startswith(around)]
        self._has_warned = False
        # By version 1 of the rules, a null end and a row that comes as text make the record bad.
        self._is_current = settings.rules >= 2 or self._keyed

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

    def time(self, tree: Any) -> int:
        row = tree
        if isinstance(tree, dict) and not self._is_flat(tree):
            row = document(tree.get("before" if tree["op"] == "d" else "after"))
        return self._mapper.time(self._mapper.within(row or {}, tree))

    def rows(self, tree: Any) -> Stated:
        if tree is None:  # a tombstone inside the wrapper
            return [NoEdge.REMOVED]
        if not isinstance(tree, dict):
            raise ValueError("the record is not a Debezium change event, nor a flattened row")
        if not self._is_flat(tree):
            before, after = None if self._keyed else tree.get("before"), tree.get("after")
            if not self._is_current:
                return self._change(tree, tree["op"], before, after)
            whole = at(tree, "source.connector") == "mongodb"  # a document is there whole, or not at all
            return self._change(tree, tree["op"], document(before), document(after), documents=whole)
        op = _flat_op(tree)
        if op == "u" and not self._keyed:
            raise ValueError(_FLAT_UPDATE)
        rows = self._change(tree, "c" if op is None else op, tree, tree)
        if op is None and not (self._has_warned or self._keyed):
            self._has_warned = True
            logging.getLogger("streamverify").warning(_FLAT_WITHOUT_OP)
        return rows

    def _is_flat(self, tree: dict[str, Any]) -> bool:
        if "__deleted" in tree or "__op" in tree or "op" not in tree:
            return True
        # A row may have a column named op. An envelope's `source` is an object, which names no node.
        paths, kinds = ([self._each], (list,)) if self._each else (self._end_columns, (str, int))
        ends = (isinstance(at(tree, path), kinds) or self._is_null(tree, path) for path in paths)
        return "after" not in tree and "before" not in tree and all(ends)

    def _is_null(self, row: Any, path: str) -> bool:
        return self._is_current and is_null(row, path)

    def _change(self, event: Any, op: Any, before: Any, after: Any, *, documents: bool = False) -> Stated:
        if op == "m":
            return []
        if op == "t":
            raise truncated()
        if op not in ("c", "r", "u", "d"):
            stated = quoted(op) if isinstance(op, str) else "not text"
            raise ValueError(f"op is {stated}; a Debezium event has c, r, u, d, t or m")
        if self._keyed and op == "d":
            return [NoEdge.REMOVED]
        if self._mapper.active and not self._each and self._mapper.rules_out({"$": event}):
            return [NoEdge.FILTERED]
        if op != "d" and after is None:
            raise ValueError(_NO_NEW_ROW)
        old: Stated = []
        if op in ("u", "d") and not self._keyed:
            if not documents:
                self._require_whole(before, after if op == "u" else None)
            elif before is None:
                raise ValueError(_NO_OLD_DOCUMENT)
            old = self._edges(event, before, -1)
        return old + (self._edges(event, after, 1) if op != "d" else [])

    def _edges(self, event: Any, row: Any, delta: int) -> Stated:
        if self._mapper.active and not isinstance(row, dict):
            raise ValueError("the event's row is not an object")
        chosen = self._mapper.select(self._mapper.within(row, event))
        return [each if each is NoEdge.FILTERED else self._edge(each, delta) for each in chosen]

    def _edge(self, row: Any, delta: int) -> Row | NoEdge:
        """A row with a null end, as from a nullable foreign key, has none."""
        parts = [name(at(row, path), path) for path in self._ends if not self._is_null(row, path)]
        if len(parts) < len(self._ends):
            return NoEdge.REMOVED
        if self._keyed and _UNAVAILABLE in parts:
            raise ValueError(_NOT_LOGGED)
        weight, split = at(row, self._fields.weight), len(self._mapper.ends[0])
        if self._may_be_base64(weight):
            raise ValueError(
                f"field {self._fields.weight!r} is {quoted(weight)}, which may be a decimal in base64, "
                f"and no schema gives its scale; {_BASE64_CURE}"
            )
        units, rounded = self._mapper.weight(weight)
        source, target = self._mapper.name(0, parts[:split]), self._mapper.name(1, parts[split:])
        return Row(source, target, units, delta, rounded, unweighted=weight is None)

    def _may_be_base64(self, weight: Any) -> bool:
        """Even "1234" may: it is the three bytes of -2658824."""
        if not isinstance(weight, str) or isinstance(weight, Text) or not _BASE64.fullmatch(weight):
            return False
        return not (self._promised.decimal_strings and weight.isdigit())

    def _require_whole(self, row: Any, after: Any) -> None:
        """For a column that it did not log, PostgreSQL's connector writes null or the type's zero."""
        fields = self._fields
        if self._mapper.active and not isinstance(row, dict):
            raise ValueError(_KEY_ONLY)
        deciding = [self._each] if self._each else self._where_columns
        if not self._promised.full_rows and any(is_blank(at(row, path)) for path in deciding):
            raise ValueError(_MAYBE_KEY_ONLY)
        if self._each:
            return
        ends = [at(row, path) for path in self._end_columns]
        weight_column = fields.weight.partition(".")[0]
        null = [self._is_null(row, path) for path in self._end_columns]
        if any(end in (None, "") and not nulled for end, nulled in zip(ends, null, strict=True)):
            raise ValueError(_KEY_ONLY)
        if any(null):
            if not self._promised.full_rows:
                raise ValueError(_MAYBE_KEY_ONLY)
            return
        if weight_column not in row and at(after, fields.weight) is not None:
            raise ValueError(_KEY_ONLY)
        if not self._promised.full_rows and is_blank(at(row, fields.weight)):
            end_columns = {path.partition(".")[0] for path in self._end_columns}
            rest = [each for key, each in row.items() if key not in end_columns and not key.startswith("__")]
            key_is_elsewhere = rest and all(map(is_blank, ends))
            key_is_the_ends = weight_column in row and all(map(is_blank, rest))
            if key_is_elsewhere or key_is_the_ends:
                raise ValueError(_MAYBE_KEY_ONLY)


def _flat_op(row: dict[str, Any]) -> Any:
    return "d" if row.get("__deleted") in ("true", True) else row.get("__op")


def is_blank(value: Any) -> bool:
    if is_decimal(value):
        value = value["value"]
    if isinstance(value, Digits):
        value = value.text
    if isinstance(value, str):
        return _BLANK_TEXT.fullmatch(value) is not None
    return not value or value == b"\0"
