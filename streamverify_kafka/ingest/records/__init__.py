"""Kafka record values to updates, and back. Verifier and prover both read through this package.

Reading is a pure function of each single record, and no record makes it raise. Only a registry that
cannot give a record's schema does, with `Outage`.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cache

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.errors import InputError, install_advice
from streamverify_kafka.ingest.records.debezium import Debezium
from streamverify_kafka.ingest.records.json_reader import JsonReader, KeyedJsonReader
from streamverify_kafka.ingest.records.json_tree import connect_tree, json_tree
from streamverify_kafka.ingest.records.json_writer import encode_json
from streamverify_kafka.ingest.records.limits import check_size
from streamverify_kafka.ingest.records.neo4j import Neo4j, change_in
from streamverify_kafka.ingest.records.packed_reader import PackedReader
from streamverify_kafka.ingest.records.packed_writer import encode_packed
from streamverify_kafka.ingest.records.plain import Plain
from streamverify_kafka.ingest.records.registry.framing import with_schema_id
from streamverify_kafka.ingest.records.rows import collect_updates
from streamverify_kafka.ingest.records.tree import Decode
from streamverify_kafka.ingest.records.tree_reader import Format, KeyedTreeReader, TreeReader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.keyed import KeyedReader
from streamverify_kafka.wire.updates import RecordReader

__all__ = [
    "change_identity",
    "collect_updates",
    "encode_json",
    "encode_packed",
    "keyed_reader",
    "record_decoder",
    "record_reader",
    "record_times",
    "with_schema_id",
]

_FORMATS: dict[str, Callable[[InputSettings], Format]] = {"json": Plain, "debezium": Debezium, "neo4j": Neo4j}


def record_reader(settings: InputSettings) -> RecordReader:
    """Keep the reader between calls: it remembers schemas.

    With a registry, this raises `StreamverifyError` unless the registry answers, and the values to read
    must have been through `with_schema_id`.
    """
    if settings.format == "packed":
        return PackedReader(settings)
    return JsonReader(settings) if _by_column(settings) else _trees(settings)


def keyed_reader(settings: InputSettings) -> KeyedReader:
    """As `record_reader`, for `keyed = true`."""
    if _by_column(settings):
        return KeyedJsonReader(settings)
    return KeyedTreeReader(record_decoder(settings), _FORMATS[settings.format](settings), settings)


def record_times(settings: InputSettings) -> Callable[[Sequence[bytes | None]], Ints] | None:
    """With `fields.time`: each value's time in epoch milliseconds, or 0. It asks no registry until called."""
    if settings.fields.time is None:
        return None
    reader = cache(lambda: _trees(settings))
    return lambda values: reader().times(values)


def _by_column(settings: InputSettings) -> bool:
    return settings.format == "json" and settings.registry is None and not settings.mapping()


def _trees(settings: InputSettings) -> TreeReader:
    return TreeReader(record_decoder(settings), _FORMATS[settings.format](settings), settings)


def change_identity(settings: InputSettings) -> Callable[[bytes | None], Hashable] | None:
    """For a format whose records name their change: what a record's copies share, or None if it is bad."""
    if settings.format != "neo4j" or settings.rules < 2 or settings.keyed:
        return None
    decode = record_decoder(settings)

    def identify(value: bytes | None) -> Hashable:
        try:
            check_size(value or b"")
            return None if value is None else change_in(decode(value))
        except ValueError:
            return None

    return identify


def record_decoder(settings: InputSettings) -> Decode:
    if settings.registry is None:
        return json_tree if settings.format == "json" else connect_tree
    try:
        from streamverify_kafka.ingest.records.registry.decoder import RegistryDecoder
    except ImportError:
        raise InputError(f"[input.registry] needs more packages; {install_advice('registry')}") from None
    return RegistryDecoder(settings).decode
