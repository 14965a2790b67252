"""Avro's binary encoding to a tree, by the writer's schema.

Avro libraries believe a record's counts: five bytes can claim millions of nulls. Here each value is paid
for from the cursor's budget. Of the logical types only `decimal` is read, so no unused date can fail.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from streamverify_kafka.ingest.records.json_tree import json_tree
from streamverify_kafka.ingest.records.registry.cursor import Cursor
from streamverify_kafka.ingest.records.tree import Decode, Text, at, decimal, double, single

_PRIMITIVES = ("null", "boolean", "int", "long", "float", "double", "bytes", "string")
_NAMED = ("record", "error", "enum", "fixed")


@dataclass(eq=False)
class _Type:
    kind: str
    parts: list["_Type"] = field(default_factory=list)  # fields, branches, or the one type of the items
    names: list[str] = field(default_factory=list)  # of fields or symbols
    size: int = 0
    scale: int | None = None


def avro_decoder(schemas: Sequence[str]) -> Decode:
    """The last schema is the record's; each may use the names of those before. Raises ValueError."""
    named: dict[str, _Type] = {}
    *_, root = [_parse(json_tree(schema.encode()), "", named) for schema in schemas]

    def decode(data: bytes) -> Any:
        cursor = Cursor(data)
        tree = _read(root, cursor, 1)
        if cursor.position < len(data):
            raise ValueError("the record goes on after its schema ends")
        return tree

    return decode


def _member(schema: Any, key: str, kind: type) -> Any:
    if type(value := at(schema, key)) is not kind:
        raise ValueError(f"it is not valid Avro: {key!r} is missing or of the wrong type")
    return value


def _parse(schema: Any, space: str, named: dict[str, _Type]) -> _Type:
    if isinstance(schema, list):
        return _Type("union", [_parse(branch, space, named) for branch in schema])
    kind = schema if isinstance(schema, str) else _member(schema, "type", str)
    if kind in ("array", "map"):
        return _Type(kind, [_parse(at(schema, "items" if kind == "array" else "values"), space, named)])
    if kind not in _PRIMITIVES and (kind not in _NAMED or isinstance(schema, str)):
        if known := named.get(f"{space}.{kind}") or named.get(kind):
            return known
        raise ValueError(f"it is not valid Avro: there is no type {kind[:80]!r}")
    parsed = _Type(kind)
    if at(schema, "logicalType") == "decimal":
        parsed.scale = _member(schema, "scale", int) if "scale" in schema else 0
    if kind in _NAMED:
        name = _member(schema, "name", str)
        if isinstance(schema.get("namespace"), str):
            space = schema["namespace"]
        full_name = name if "." in name or not space else f"{space}.{name}"
        if len(full_name) > 1000:
            raise ValueError("the name of a type has over 1000 characters")
        named[full_name] = parsed
        space = full_name.rpartition(".")[0]
    if kind == "fixed":
        parsed.size = _member(schema, "size", int)
    elif kind == "enum":
        parsed.names = [Text(symbol) for symbol in _member(schema, "symbols", list)]
    elif kind in _NAMED:
        for each in _member(schema, "fields", list):
            parsed.names.append(_member(each, "name", str))
            parsed.parts.append(_parse(each.get("type"), space, named))
    return parsed


def _read(of: _Type, cursor: Cursor, depth: int) -> Any:
    cursor.spend(1, depth)
    match of.kind:
        case "null":
            return None
        case "boolean":
            return cursor.take(1) != b"\0"
        case "int" | "long":
            return cursor.zigzag()
        case "float":
            return single(*struct.unpack("<f", cursor.take(4)))
        case "double":
            return double(*struct.unpack("<d", cursor.take(8)))
        case "string":
            return _text(cursor)
        case "bytes" | "fixed":
            data = cursor.take(of.size if of.kind == "fixed" else cursor.zigzag())
            return data if of.scale is None else decimal(data, of.scale)
        case "enum":
            return _choice(of.names, cursor)
        case "union":
            return _read(_choice(of.parts, cursor), cursor, depth + 1)
        case "array":
            return [_read(of.parts[0], cursor, depth + 1) for _ in _items(cursor)]
        case "map":
            return {_text(cursor): _read(of.parts[0], cursor, depth + 1) for _ in _items(cursor)}
        case _:
            return {key: _read(part, cursor, depth + 1) for key, part in zip(of.names, of.parts, strict=True)}


def _text(cursor: Cursor) -> Text:
    """Bytes that are not UTF-8 are kept as surrogates, which no name and no number may hold."""
    return Text(cursor.take(cursor.zigzag()).decode(errors="surrogateescape"))


def _choice(options: Sequence[Any], cursor: Cursor) -> Any:
    if not 0 <= (index := cursor.zigzag()) < len(options):
        raise ValueError(f"the record picks option {index} where its schema has {len(options)}")
    return options[index]


def _items(cursor: Cursor) -> Iterator[int]:
    while count := cursor.zigzag():
        if count < 0:
            cursor.zigzag()  # the block's size in bytes, for readers that skip it
        yield from range(abs(count))
