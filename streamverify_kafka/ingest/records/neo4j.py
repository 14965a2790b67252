"""The `neo4j` format: change events for relationships, from the Kafka connector or the database itself."""

from contextlib import suppress
from typing import Any

from streamverify_kafka.ingest.records.json_tree import connect_tree
from streamverify_kafka.ingest.records.limits import check_size
from streamverify_kafka.ingest.records.mapping import Mapper, NoEdge, Stated
from streamverify_kafka.ingest.records.rows import Row
from streamverify_kafka.ingest.records.tree import at, name
from streamverify_kafka.ingest.records.tree_reader import Format
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.messages import Partition

_DEFAULT_PATHS = {"source": "start.elementId", "target": "end.elementId"}
_IDENTITY = ("id", "txId", "seq", "event.operation", "event.elementId", "event.start", "event.end")
_CREATE, _DELETE = (("after", 1),), (("before", -1),)
_STATES = {
    **dict.fromkeys(("c", "CREATE"), _CREATE),
    **dict.fromkeys(("u", "UPDATE"), _DELETE + _CREATE),
    **dict.fromkeys(("d", "DELETE"), _DELETE),
}
# What precedes a string's length in Avro, plain or in a union with null, and in Protobuf's wrapper.
_STRING_HEADS = ((b"", 2), (b"\0", 2), (b"\2", 2), (b"\0\n", 1))
_WRONG_KEY = (
    "the record's key is not its relationship's elementId, so other changes to it may be in other "
    "partitions; set neo4j.cdc.topic.<topic>.key-strategy=ELEMENT_ID on the connector"
)


class Neo4j(Format):
    def __init__(self, settings: InputSettings) -> None:
        self._mapper, self._weight, self._keyed = (
            Mapper(settings, _find),
            settings.fields.weight,
            settings.keyed,
        )
        self._ends = [[_DEFAULT_PATHS.get(path, path) for path in end] for end in self._mapper.ends]

    def time(self, tree: Any) -> int:
        state = at(tree, "event.state.after") or at(tree, "event.state.before")
        return self._mapper.time(self._properties(state, tree))

    def key(self, tree: Any, key: bytes | None, partition: Partition) -> bytes:
        """Keys count within a partition. The connector's default key, the whole event, picks any of them."""
        if tree is None:
            return _string_in(super().key(tree, key, partition))
        element = at(tree, "event.elementId")
        if not (isinstance(element, str) and element):
            raise ValueError("the event has no event.elementId, which is the key of its relationship")
        if partition.number != 0 and (key is None or _string_in(key) != element.encode()):
            raise ValueError(_WRONG_KEY)
        return element.encode()

    def _properties(self, state: Any, tree: Any) -> Any:
        properties = at(state, "properties")
        if not self._mapper.active:
            return properties
        return (
            [properties, {"$": tree}] if isinstance(properties, dict) else [*_items(properties), {"$": tree}]
        )

    def rows(self, tree: Any) -> Stated:
        event = at(tree, "event")
        if tree is None:  # a tombstone inside the wrapper
            return [NoEdge.REMOVED]
        if at(event, "eventType") in ("n", "NODE"):
            return []
        if event is None and at(tree, "eventType") is not None:
            raise ValueError(
                "the record is an ENTITY_EVENT, which is only part of a change event; "
                "set neo4j.cdc.topic.<topic>.value-strategy=CHANGE_EVENT on the connector"
            )
        operation = at(event, "operation")
        if not isinstance(operation, str) or operation not in _STATES:
            raise ValueError(
                "the record is not a Neo4j change event: event.operation must be CREATE, UPDATE, DELETE, "
                "c, u or d; set neo4j.source-strategy=CDC on the connector"
            )
        if self._keyed and _STATES[operation] is _DELETE:
            return [NoEdge.REMOVED]
        return [self._row(tree, *each) for each in (_CREATE if self._keyed else _STATES[operation])]

    def _row(self, tree: Any, moment: str, delta: int) -> Row | NoEdge:
        event, mapper = tree["event"], self._mapper
        state = at(event, f"state.{moment}")
        properties = self._properties(state, tree)
        if isinstance(state, dict) and mapper.select(properties) == [NoEdge.FILTERED]:
            return NoEdge.FILTERED
        source, target = (
            mapper.name(end, [name(_find(event, path), f"event.{path}") for path in paths])
            for end, paths in enumerate(self._ends)
        )
        if not isinstance(state, dict):
            raise ValueError(f"the event has no state.{moment}, so the relationship's weight is unknown")
        stated = _find(properties, self._weight)
        weight, rounded = mapper.weight(stated)
        return Row(source, target, weight, delta, rounded, unweighted=stated is None)


def _string_in(key: bytes) -> bytes:
    """The short string that a converter made this key of, or else the key. It needs no schema."""
    if key.startswith(b"\0"):
        body = key[5:]
        for head, per_byte in _STRING_HEADS:
            text = body[len(head) + 1 :]
            if body.startswith(head) and list(body[len(head) : len(head) + 1]) == [per_byte * len(text)]:
                return text
    with suppress(ValueError):
        check_size(key)
        if isinstance(string := connect_tree(key[5:] if key.startswith(b"\0") else key), str):
            return string.encode()
    return key


def change_in(tree: Any) -> str | None:
    """The connector sends a change once for each pattern that matches it, with that pattern's properties."""
    return None if at(tree, "id") is None else repr([at(tree, path) for path in _IDENTITY])


def _find(tree: Any, path: str) -> Any:
    for key in path.split("."):
        tree = _member(tree, key)
    # The connector's EXTENDED mode wraps a property, and `type` names the member that holds it.
    if isinstance(tree, dict) and isinstance(kind := tree.get("type"), str) and tree.get(kind) is not None:
        return tree[kind]
    return tree


def _items(tree: Any) -> list[Any]:
    return tree if isinstance(tree, list) else []


def _member(tree: Any, key: str) -> Any:
    """A list is searched: a label has one object per key constraint, and some converters list a map."""
    if isinstance(tree, dict):
        return tree.get(key)
    for item in _items(tree):
        if not isinstance(item, dict):
            continue
        if item.keys() == {"key", "value"} and item["key"] == key:
            return item["value"]
        if item.get(key) is not None:
            return item[key]
    return None
