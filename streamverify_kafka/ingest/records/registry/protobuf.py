"""Protobuf to a tree, by the writer's schema. A record is measured before the library may expand it."""

from base64 import b64decode
from collections.abc import Mapping
from typing import Any

import confluent_kafka.schema_registry.protobuf  # noqa: F401  (loads the files that a registry has built in)
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError
from google.type import decimal_pb2, interval_pb2, localized_text_pb2, phone_number_pb2

from streamverify_kafka.ingest.records.registry.cursor import Cursor
from streamverify_kafka.ingest.records.tree import Decode, Text, double, single

_BUILT_IN = ("google/protobuf/", "google/type/", "confluent/")
# Registries have these built in too. Confluent's client does not load them, so the first rules lack them.
_LATER_BUILT_IN = {
    module.DESCRIPTOR.name for module in (decimal_pb2, interval_pb2, localized_text_pb2, phone_number_pb2)
}
_MAX_NAME_LENGTH = 1000
_VARINT, _SIZED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}
_LEVELS_PER_MESSAGE = 2  # which keeps records well within the library's own limit of 100 messages


def protobuf_decoder(files: Mapping[str, str], rules: int) -> Decode:
    """Each file's descriptor in base64, after its imports; the last is the record's. Raises ValueError."""
    if any(";" in encoded or "{" in encoded for encoded in files.values()):
        raise ValueError(
            "the registry gives it as text, though asked for format=serialized, "
            "which Redpanda has from version 25.2"
        )
    pool = descriptor_pool.DescriptorPool()
    not_built_in = files.keys() | (_LATER_BUILT_IN if rules < 2 else set())
    try:
        for name, encoded in files.items():
            file = descriptor_pb2.FileDescriptorProto.FromString(b64decode(encoded, validate=True))
            file.name = name
            _tame(file)
            for imported in file.dependency:
                if imported not in not_built_in and imported.startswith(_BUILT_IN):
                    _add_built_in(pool, descriptor_pool.Default().FindFileByName(imported))
            pool.Add(file)
        root = pool.FindFileByName(name)
    except (DecodeError, KeyError, TypeError, ValueError):
        raise ValueError("it is not a valid Protobuf descriptor, or has an unknown import") from None

    def decode(data: bytes) -> Any:
        cursor = Cursor(data)
        descriptor = _chosen_message(cursor, file, root)
        start = cursor.position
        _measure(descriptor, cursor, len(data), 1)
        try:
            return _tree(message_factory.GetMessageClass(descriptor).FromString(data[start:]))
        except (DecodeError, UnicodeDecodeError):
            raise ValueError(f"the record is not a valid {descriptor.full_name[:80]}") from None

    return decode


def _tame(part: Any) -> None:
    """Removes what `_measure` would miss: the library expands extensions, and copies a name at each use."""
    for field, value in part.ListFields():
        if field.name == "extension":
            part.ClearField("extension")
        elif field.name == "name" and len(value) > _MAX_NAME_LENGTH:
            raise ValueError("a name is too long")
        elif field.message_type is not None and field.is_repeated:
            for each in value:
                _tame(each)


def _add_built_in(pool: Any, file: Any) -> None:
    for imported in file.dependencies:
        _add_built_in(pool, imported)
    pool.AddSerializedFile(file.serialized_pb)


def _chosen_message(cursor: Cursor, file: Any, root: Any) -> Any:
    """A count, then an index for each level of nested declarations. A count of 0 is the first message."""
    count = cursor.zigzag()
    declared, by_name = file.message_type, root.message_types_by_name
    for _ in range(max(count, 1)):
        index = cursor.zigzag() if count else 0
        if count < 0 or not 0 <= index < len(declared):
            raise ValueError("the record names a message that its schema does not have")
        descriptor = by_name[declared[index].name]
        declared, by_name = declared[index].nested_type, descriptor.nested_types_by_name
    return descriptor


def _measure(descriptor: Any, cursor: Cursor, end: int, depth: int) -> None:
    """A message costs all its fields, set or not: two bytes can stand for a very wide one."""
    cursor.spend(1 + len(descriptor.fields), depth)
    while cursor.position < end:
        cursor.spend(1, depth)
        number, wire_type = divmod(cursor.varint(), 8)
        if wire_type == _VARINT:
            cursor.varint()
        elif wire_type in _FIXED_BYTES:
            cursor.skip(_FIXED_BYTES[wire_type])
        elif wire_type == _SIZED and number < 2**29:
            size, field = cursor.varint(), descriptor.fields_by_number.get(number)
            if field is not None and field.message_type is not None:
                _measure(field.message_type, cursor, cursor.position + size, depth + _LEVELS_PER_MESSAGE)
                continue
            cursor.skip(size)
            if field is not None and field.type not in (field.TYPE_STRING, field.TYPE_BYTES):
                cursor.spend(size, depth)  # packed numbers, of a byte or more each
        else:
            raise ValueError("the record is not valid Protobuf, or uses groups")
    if cursor.position > end:
        raise ValueError("the record is not valid Protobuf: a field runs past the end of its message")


def _tree(message: Any) -> Any:
    present = dict(message.ListFields())  # not by attribute, which a field's name could shadow
    tree = {field.name: _member(present.get(field), field) for field in message.DESCRIPTOR.fields}
    return tree.get("value") if message.DESCRIPTOR.file.name == "google/protobuf/wrappers.proto" else tree


def _member(value: Any, field: Any) -> Any:
    if value is None:
        return None if field.has_presence or field.is_repeated else _value(field.default_value, field)
    if field.message_type is not None and field.message_type.GetOptions().map_entry:
        return {str(key): _value(value[key], field.message_type.fields_by_number[2]) for key in value}
    return [_value(each, field) for each in value] if field.is_repeated else _value(value, field)


def _value(value: Any, field: Any) -> Any:
    if field.message_type is not None:
        return _tree(value)
    if field.enum_type is not None and value in field.enum_type.values_by_number:
        return Text(field.enum_type.values_by_number[value].name)
    if isinstance(value, float):
        return single(value) if field.type == field.TYPE_FLOAT else double(value)
    return Text(value) if isinstance(value, str) else value
