"""The record mapping: which rows of a record count, and the names, weight and time that they state.

Every format reads its rows through a `Mapper`. A row is seen with the key `$` for what lies around it: the
record around an item of `each`, or the event around a row. An item is also its own `@`.
Whatever reads a row raises ValueError with the cause.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, TypeAlias

from streamverify_kafka.ingest.fields import AROUND
from streamverify_kafka.ingest.records.limits import MAX_ITEMS
from streamverify_kafka.ingest.records.nodes import Name
from streamverify_kafka.ingest.records.rows import Row
from streamverify_kafka.ingest.records.tree import Digits, at, digits, is_decimal, is_null, name, number
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.ingest.times import any_time


class NoEdge(Enum):
    """What a record may state in place of a row. On a keyed topic, either removes the key."""

    FILTERED = auto()
    REMOVED = auto()


Stated: TypeAlias = list[Row | NoEdge]


class Mapper:
    def __init__(self, settings: InputSettings, find: Callable[[Any, str], Any] = at) -> None:
        self._find, self._where, self._each = find, settings.where, settings.each
        self._reshaping, self._decimals = settings.reshaping, settings.weight_decimals
        self._weight, self._time = settings.fields.weight, settings.fields.time
        self.ends = settings.fields.ends()
        self.active = bool(settings.mapping())

    def within(self, row: Any, around: Any) -> Any:
        return {"$": around, **row} if self.active and isinstance(row, dict) else row

    def select(self, row: Any) -> list[Any]:
        """What stands for updates: the row, or the items of its list. `where` leaves FILTERED for some."""
        if self._each is None:
            return [row if not self._where or self._wanted(row) else NoEdge.FILTERED]
        items = at(row, self._each)
        if not isinstance(items, list):
            if self.rules_out(row):
                return [NoEdge.FILTERED]
            if is_null(row, self._each):  # which is how Protobuf shows an empty list
                return []
            fault = "is absent" if items is None else "is not a list"
            raise ValueError(f"field {self._each!r} {fault}; check each in [input]")
        if len(items) > MAX_ITEMS:
            raise ValueError(f"field {self._each!r} has {len(items)} items; the limit is {MAX_ITEMS}")
        views = ({**(item if isinstance(item, dict) else {}), "@": item, "$": row} for item in items)
        return [view if self._wanted(view) else NoEdge.FILTERED for view in views]

    def rules_out(self, row: Any) -> bool:
        """Whether `where` fails on something that lies around the updates, whatever they are."""
        if self._each is None:
            return not all(self._holds(row, path) for path in self._where if path.startswith(AROUND))
        outer = (path for path in self._where if path.startswith(AROUND) or _has_first_key(row, path))
        return not all(self._holds({"$": row}, path) for path in outer)

    def _wanted(self, row: Any) -> bool:
        return all(self._holds(row, path) for path in self._where)

    def _holds(self, row: Any, path: str) -> bool:
        # Leaving everything out raises no warning, so a field that an item lacks is sought around it.
        holder = row["$"] if self._each is not None and not _has_first_key(row, path) else row
        return self.word(holder, path) in self._where[path]

    def word(self, row: Any, path: str) -> str:
        """A value as the settings spell it. Null and absent are empty."""
        value = self._find(row, path)
        if value is None or isinstance(value, bool):
            return "" if value is None else str(value).lower()
        if isinstance(value, str | int | Digits):
            return digits(value)
        if is_decimal(value):
            return str(name(value, path))
        raise ValueError(f"field {path!r} is not a single value; check the paths in [input]")

    def name(self, end: int, parts: list[Name]) -> Name:
        if len(parts) == 1 and not self.active:
            return parts[0]
        return self._reshaping.name(end, list(map(str, parts)))

    def end(self, end: int, row: Any) -> Name:
        return self.name(end, [name(at(row, path), path) for path in self.ends[end]])

    def weight(self, value: Any) -> tuple[int, bool]:
        return number(value, self._decimals, self._weight, self._reshaping.weight_shift)

    def time(self, row: Any) -> int:
        """In epoch milliseconds. A record has one time, so `each` does not apply."""
        path = self._time or ""
        value = self._find(row, path.removeprefix(AROUND) if self._each else path)
        if isinstance(value, dict) and value.keys() == {"seconds", "nanos"}:  # Protobuf's Timestamp
            value = f"{value['seconds']}.{value['nanos']!s:0>9}"
        if isinstance(value, bool) or not isinstance(value, str | int | Digits):
            fault = "is absent or null" if value is None else "is not a time"
            raise ValueError(f"field {path!r} {fault}; check fields.time in [input]")
        try:
            return any_time(digits(value))
        except ValueError as error:
            raise ValueError(f"field {path!r}: {error}") from None


def _has_first_key(row: Any, path: str) -> bool:
    return isinstance(row, dict) and path.partition(".")[0] in row
