"""Kafka record values to updates, and back. Verifier and prover both read through this package.

Reading is a pure function of each single record, and no record makes it raise. Only a registry that
cannot give a record's schema does, with `Outage`.
"""

from collections.abc import Callable

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.records.debezium import Debezium
from streamverify_kafka.ingest.records.json_reader import JsonReader
from streamverify_kafka.ingest.records.json_tree import connect_tree
from streamverify_kafka.ingest.records.json_writer import encode_json
from streamverify_kafka.ingest.records.neo4j import Neo4j
from streamverify_kafka.ingest.records.packed_reader import PackedReader
from streamverify_kafka.ingest.records.packed_writer import encode_packed
from streamverify_kafka.ingest.records.plain import Plain
from streamverify_kafka.ingest.records.registry.framing import with_schema_id
from streamverify_kafka.ingest.records.rows import collect_updates
from streamverify_kafka.ingest.records.tree import Decode
from streamverify_kafka.ingest.records.tree_reader import Format, TreeReader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.updates import RecordReader

__all__ = ["collect_updates", "encode_json", "encode_packed", "record_reader", "with_schema_id"]

_FORMATS: dict[str, Callable[[InputSettings], Format]] = {"json": Plain, "debezium": Debezium, "neo4j": Neo4j}


def record_reader(settings: InputSettings) -> RecordReader:
    """Keep the reader between calls: it remembers recent names and schemas.

    With a registry, this raises `StreamverifyError` unless the registry answers, and the values to read
    must have been through `with_schema_id`.
    """
    if settings.format == "packed":
        return PackedReader(settings)
    if settings.format == "json" and settings.registry is None:
        return JsonReader(settings)
    decode = connect_tree if settings.registry is None else _registry_decoder(settings)
    return TreeReader(decode, _FORMATS[settings.format](settings), settings.shape)


def _registry_decoder(settings: InputSettings) -> Decode:
    try:
        from streamverify_kafka.ingest.records.registry.decoder import RegistryDecoder
    except ImportError:
        raise InputError(
            "[input.registry] needs more packages: pip install 'streamverify-kafka[registry]'"
        ) from None
    return RegistryDecoder(settings).decode
