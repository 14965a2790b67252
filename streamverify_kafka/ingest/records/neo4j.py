"""The `neo4j` format: change events for relationships, from the Kafka connector or the database itself."""

from typing import Any

from streamverify_kafka.ingest.records.rows import Row
from streamverify_kafka.ingest.records.tree import at, name, number
from streamverify_kafka.ingest.settings import InputSettings

_DEFAULT_PATHS = {"source": "start.elementId", "target": "end.elementId"}
_IDENTITY = ("id", "txId", "seq", "event.operation", "event.elementId", "event.start", "event.end")
_CREATE, _DELETE = (("after", 1),), (("before", -1),)
_STATES = {
    **dict.fromkeys(("c", "CREATE"), _CREATE),
    **dict.fromkeys(("u", "UPDATE"), _DELETE + _CREATE),
    **dict.fromkeys(("d", "DELETE"), _DELETE),
}


class Neo4j:
    def __init__(self, settings: InputSettings) -> None:
        fields = settings.fields
        self._ends = [_DEFAULT_PATHS.get(path, path) for path in (fields.source, fields.target)]
        self._weight, self._decimals = fields.weight, settings.weight_decimals

    def deletes(self, tree: Any) -> bool:
        return False

    def phase(self, tree: Any) -> None:
        return None

    def rows(self, tree: Any) -> list[Row]:
        event = at(tree, "event")
        if tree is None or at(event, "eventType") in ("n", "NODE"):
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
        source, target = (name(_find(event, path), f"event.{path}") for path in self._ends)
        rows = []
        for moment, delta in _STATES[operation]:
            state = at(event, f"state.{moment}")
            if not isinstance(state, dict):
                raise ValueError(f"the event has no state.{moment}, so the relationship's weight is unknown")
            stated = _find(state.get("properties"), self._weight)
            weight, rounded = number(stated, self._decimals, self._weight)
            rows.append(Row(source, target, weight, delta, rounded, unweighted=stated is None))
        return rows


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


def _member(tree: Any, key: str) -> Any:
    """A list is searched: a label has one object per key constraint, and some converters list a map."""
    if isinstance(tree, dict):
        return tree.get(key)
    for item in tree if isinstance(tree, list) else ():
        if not isinstance(item, dict):
            continue
        if item.keys() == {"key", "value"} and item["key"] == key:
            return item["value"]
        if item.get(key) is not None:
            return item[key]
    return None
