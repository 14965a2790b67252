"""A sample's records decoded whole, and guessing what kind of envelope holds their rows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from streamverify_kafka.ingest.records import record_decoder
from streamverify_kafka.ingest.records.debezium import is_blank
from streamverify_kafka.ingest.records.json_tree import connect_tree, document
from streamverify_kafka.ingest.records.limits import check_size
from streamverify_kafka.ingest.records.tree import Digits, at
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.preview.fields import Columns, words
from streamverify_kafka.preview.sample import Record

_OPERATION_FIELDS = {"op", "operation", "type", "action", "event", "change", "kind"}
# Words that go together, so that a sample without a delete still shows what one will be called.
_VOCABULARIES = [
    {"insert": "insert", "update": "update", "delete": "delete"},
    {"insert": "insert", "update": "modify", "delete": "remove"},
    {"insert": "create", "update": "update", "delete": "delete"},
    {"insert": "created", "update": "updated", "delete": "deleted"},
    {"update": "upsert", "delete": "delete"},
    {"insert": "i", "update": "u", "delete": "d"},
    {"insert": "add", "delete": "remove"},
    {"insert": "add", "delete": "delete"},
    {"insert": "added", "delete": "removed"},
]
_RARER = {
    **dict.fromkeys(("bootstrap-insert", "load"), "insert"),
    **dict.fromkeys(("bootstrap-start", "bootstrap-complete", "heartbeat"), "ignore"),
    "replace": "update",
    "truncate": "truncate",
}


def most(items: Sequence[Any], condition: Callable[[Any], object]) -> bool:
    return 2 * sum(bool(condition(item)) for item in items) > len(items)


def _decoded(
    settings: InputSettings, records: Sequence[Record], decode: Callable[[bytes], Any]
) -> Iterator[Any]:
    """None for a record that has no tree."""
    for record in records:
        value, tree = record.value if settings.registry is None else record.framed, None
        with suppress(ValueError):
            check_size(value or b"")
            tree = None if value is None else decode(value)
        yield tree


def trees(settings: InputSettings, records: Sequence[Record], *, unwrapped: bool = False) -> list[Any]:
    """The objects among them. `unwrapped` steps into Kafka Connect's `payload`, as only some formats do."""
    decode = connect_tree if unwrapped and settings.registry is None else record_decoder(settings)
    return [tree for tree in _decoded(settings, records, decode) if isinstance(tree, dict)]


def texts(settings: InputSettings, records: Sequence[Record]) -> Iterator[str | None]:
    """Each value for a person to read. One in a registry's encoding is shown as JSON."""
    decode = (lambda _: None) if settings.registry is None else record_decoder(settings)
    for record, tree in zip(records, _decoded(settings, records, decode), strict=True):
        value = record.value if tree is None else msgspec.json.encode(_printable(tree))
        yield None if value is None else value.decode(errors="backslashreplace")


def _printable(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {str(key): _printable(each) for key, each in tree.items()}
    if isinstance(tree, list):
        return list(map(_printable, tree))
    if isinstance(tree, Digits):
        return msgspec.Raw(tree.text)
    return tree if tree is None or isinstance(tree, int | bytes) else str(tree)


def is_debezium(tree: Any) -> bool:
    whole = tree.get("op") in ("c", "r", "u", "d") and ("after" in tree or "before" in tree)
    return whole or "__op" in tree or "__deleted" in tree


def is_neo4j(tree: Any) -> bool:
    return at(tree, "event.eventType") is not None and at(tree, "event.operation") is not None


def rows_in(format: str, found: Sequence[Any]) -> list[Any]:
    """What the paths of `fields` start from. Old rows are left out, since they may be padded keys."""
    if format == "neo4j":
        return [at(tree, "event.state.after.properties") for tree in found]
    if format != "debezium":
        return list(found)
    rows = []
    for tree in found:
        with suppress(ValueError):
            rows.append(document(tree.get("after")) if "after" in tree or "before" in tree else tree)
    return rows


def shows_whole_old_row(tree: Any) -> bool:
    """An old row that has only its key is padded with nulls and zeros."""
    before, after = tree.get("before"), tree.get("after")
    if not (isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys()):
        return False
    return not any(map(is_blank, before.values()))


def likely_operations(columns: Columns) -> tuple[str, dict[str, list[str]]] | None:
    """A field whose values all name operations, and those names by their meaning."""
    for path, values in columns.items():
        if _OPERATION_FIELDS.isdisjoint(words(path)) or not all(isinstance(each, str) for each in values):
            continue
        seen = sorted(set(map(str, values)))
        usual = {word.lower() for word in seen} - _RARER.keys()
        fitting = [each for each in _VOCABULARIES if usual <= set(each.values())]
        if usual and fitting:
            return path, _spelt_as(
                seen, {word: meaning for each in fitting for meaning, word in each.items()}
            )
    return None


def _spelt_as(seen: Sequence[str], meanings: dict[str, str]) -> dict[str, list[str]]:
    spell = str.upper if seen[0].isupper() else str.title if seen[0].istitle() else str.lower
    table: dict[str, list[str]] = {}
    for word in dict.fromkeys([*map(spell, meanings), *seen]):
        table.setdefault((_RARER | meanings)[word.lower()], []).append(word)
    return table
