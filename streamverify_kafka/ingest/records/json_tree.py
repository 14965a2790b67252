"""JSON to a tree. A schema is never enforced; it only tells text from decimals written in base64."""

import re
from typing import Any

import msgspec

from streamverify_kafka.ingest.records.json_paths import why_not_json
from streamverify_kafka.ingest.records.limits import check_depth, check_values
from streamverify_kafka.ingest.records.tree import Digits, Text, at, decimal

_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_MAX_INDIRECTIONS = 4
_decode = msgspec.json.Decoder(float_hook=Digits).decode
# Extended JSON wraps each of these in an object of one member, which is text.
_WRAPPERS = {"$oid", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"}


def json_tree(value: bytes) -> Any:
    """Raises ValueError with the cause."""
    check_depth(value)
    check_values(value)
    try:
        return _decode(value)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise ValueError(why_not_json(value, error)) from None


def connect_tree(value: bytes) -> Any:
    """What Kafka Connect's JSON converter writes, with or without its `schema` and `payload` wrapper."""
    tree = json_tree(value)
    if isinstance(tree, dict) and tree.keys() - {"schema"} == {"payload"}:
        return _by_connect_schema(tree["payload"], tree.get("schema"))
    return tree


def _by_connect_schema(tree: Any, schema: Any) -> Any:
    if isinstance(tree, str):
        return _string(tree, at(schema, "type"), at(schema, "name"), at(schema, "parameters.scale"))
    if isinstance(tree, dict) and isinstance(fields := at(schema, "fields"), list):
        by_key = {key: field for field in fields if isinstance(key := at(field, "field"), str)}
        return {key: _by_connect_schema(each, by_key.get(key)) for key, each in tree.items()}
    return tree


def by_json_schema(tree: Any, schema: Any, root: Any) -> Any:
    schema = _resolved(schema, root)
    if isinstance(tree, str):
        kind = schema.get("connect.type", schema.get("type"))
        return _string(tree, kind, schema.get("title"), at(schema.get("connect.parameters"), "scale"))
    if isinstance(tree, dict) and isinstance(properties := schema.get("properties"), dict):
        return {key: by_json_schema(each, properties.get(key), root) for key, each in tree.items()}
    return tree


def _resolved(schema: Any, root: Any) -> dict[str, Any]:
    """Steps through "this or null", and through references to the schema's own definitions."""
    for _ in range(_MAX_INDIRECTIONS):
        choices, reference = at(schema, "oneOf"), at(schema, "$ref")
        if isinstance(choices, list) and len(choices) == 2 and at(choices[0], "type") == "null":
            schema = choices[1]
        elif isinstance(reference, str) and reference.startswith(("#/definitions/", "#/$defs/")):
            _, section, key = reference[:1000].split("/", 2)
            definitions = at(root, section)
            schema = definitions.get(key) if isinstance(definitions, dict) else None
        else:
            break
    return schema if isinstance(schema, dict) else {}


def _string(text: str, kind: Any, logical: Any, scale: Any) -> Any:
    if logical == _DECIMAL:
        written = isinstance(scale, str) and re.fullmatch(r"-?[0-9]{1,9}", scale)
        return decimal(text, int(scale) if written else scale)
    if kind == "bytes":
        return text.encode()
    return Text(text) if kind == "string" else text


def document(text: Any) -> Any:
    """A row that may come as JSON text, as from MongoDB's connector. Raises ValueError with the cause."""
    if not isinstance(text, str):
        return text
    try:
        return _unwrapped(json_tree(text.encode()))
    except ValueError as error:
        raise ValueError(f"the row comes as text, but cannot be read: {error}") from None


def _unwrapped(tree: Any) -> Any:
    if isinstance(tree, str):
        return Text(tree)  # no converter has put it in base64
    if not isinstance(tree, dict):
        return tree
    if len(tree) == 1 and tree.keys() <= _WRAPPERS:
        return _unwrapped(*tree.values())
    return {key: _unwrapped(each) for key, each in tree.items()}
