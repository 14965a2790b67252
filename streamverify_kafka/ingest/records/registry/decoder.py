"""A framed record to a tree. A registered schema never changes, so this is a function of the record."""

from functools import lru_cache
from typing import Any

from streamverify_kafka.errors import Outage
from streamverify_kafka.ingest.records.json_tree import by_json_schema, json_tree
from streamverify_kafka.ingest.records.registry.avro import avro_decoder
from streamverify_kafka.ingest.records.registry.client import Registry
from streamverify_kafka.ingest.records.registry.framing import SchemaId, split
from streamverify_kafka.ingest.records.registry.protobuf import protobuf_decoder
from streamverify_kafka.ingest.records.tree import Decode
from streamverify_kafka.ingest.settings import InputSettings

CACHED_SCHEMAS = 128


class RegistryDecoder:
    def __init__(self, settings: InputSettings) -> None:
        self._rules = settings.rules
        subjects = [f"{topic}-value" for topic in sorted(settings.topics)] if self._rules >= 2 else []
        self._registry = Registry(settings.registry or {}, subjects)
        self._bad_schemas = frozenset(settings.bad_schemas)
        self._cached = lru_cache(CACHED_SCHEMAS)(self._decoder)

    def decode(self, value: bytes) -> Any:
        """Raises ValueError with the cause of a bad record, or `Outage`."""
        schema_id, data = split(value)
        if schema_id in self._bad_schemas:
            raise ValueError(f"schema {schema_id} is listed under bad_schemas in [input]")
        decoder = self._cached(schema_id)
        if isinstance(decoder, str):
            raise ValueError(f"schema {schema_id} cannot be used: {decoder}")
        return decoder(data)

    def _decoder(self, schema_id: SchemaId) -> Decode | str:
        """Or, by the first rules, why there is none."""
        try:
            return self._by_kind(*self._registry.fetch(schema_id))
        except ValueError as error:
            if self._rules < 2:
                return str(error)
            # The other side's registry, or tomorrow's, may answer better, so skipping would split the two.
            raise Outage(
                f"schema {schema_id} cannot be used: {error}; put that right in the registry, "
                "or list the schema under bad_schemas in [input] to skip its records"
            ) from None

    def _by_kind(self, kind: str, texts: dict[str, str]) -> Decode:
        if kind == "AVRO":
            return avro_decoder(list(texts.values()))
        if kind == "PROTOBUF":
            return protobuf_decoder(texts, self._rules)
        if kind == "JSON":
            schema = json_tree(texts.popitem()[1].encode())
            return lambda data: by_json_schema(json_tree(data), schema, schema)
        raise ValueError("it is not Avro, Protobuf or JSON Schema")
