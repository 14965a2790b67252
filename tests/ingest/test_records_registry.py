"""Schema Registry encodings. Records are written by confluent-kafka, fastavro and protobuf."""

import base64
import io
import json
import logging
import random
import subprocess
import sys
import uuid
from decimal import Decimal

import fastavro
import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format, wrappers_pb2

from streamverify_kafka.config import load_config
from streamverify_kafka.errors import InputError, Outage, StreamverifyError
from streamverify_kafka.ingest.records import record_reader, with_schema_id
from streamverify_kafka.ingest.records.registry import decoder
from streamverify_kafka.ingest.settings import InputSettings
from tests.stand_in_registry import StandInRegistry


@pytest.fixture
def registry():
    with StandInRegistry() as running:
        yield running


def reader(registry, /, rules=2, **options):
    options = {"topics": ["t"], "weight_decimals": 12, "registry": {"url": registry.url}} | options
    return record_reader(InputSettings(**options).under_rules(rules))


def rows(registry, *values, **options):
    batch = reader(registry, **options).read(values)
    assert not batch.bad
    updates = batch.updates
    weights = [Decimal(units).scaleb(-12) for units in updates.weight.tolist()]
    return list(zip(updates.source.tolist(), updates.target.tolist(), weights, updates.delta, strict=True))


def cause(registry, value, **options):
    (bad,) = reader(registry, **options).read([value]).bad
    return bad.cause


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": k, "type": v} for k, v in fields.items()]}


def avro(schema, datum):
    fastavro.schemaless_writer(buffer := io.BytesIO(), schema, datum)
    return buffer.getvalue()


def serialized(make, registry, schema, datum, in_header):
    context = SerializationContext("t", "value", [])
    conf = {"schema.id.serializer": header_schema_id_serializer} if in_header else {}
    conf["subject.name.strategy.type"] = "TOPIC"
    with SchemaRegistryClient({"url": registry.url}) as client:
        arguments = (client, json.dumps(schema)) if make is AvroSerializer else (schema, client)
        value = make(*arguments, conf=conf)(datum, context)
    assert bool(context.headers) == in_header
    return with_schema_id(value, context.headers)


EDGE = record("Edge", source="long", target="long")
DECIMAL = {"type": "bytes", "logicalType": "decimal", "precision": 30, "scale": 12}
RICH = record(
    "shop.Edge",
    flag="boolean",
    tags={"type": "map", "values": {"type": "array", "items": ["null", "string", "float"]}},
    until={"type": "long", "logicalType": "timestamp-micros"},
    source="string",
    target="int",
    op={"type": "enum", "name": "Op", "symbols": ["INSERT", "DELETE"]},
    next=["null", "Edge"],
)
RICH_DATUM = {"flag": True, "tags": {"é": [None, "x", 0.5]}, "until": 2**63 - 1, "source": "7", "target": 8}
RICH_DATUM |= {"op": "DELETE", "next": RICH_DATUM | {"op": "INSERT", "next": None}}


@pytest.mark.parametrize("in_header", [False, True])
def test_avro_from_confluents_serializer(registry, in_header):
    assert rows(registry, serialized(AvroSerializer, registry, RICH, RICH_DATUM, in_header)) == [
        (7, 8, 1, -1)
    ]


@pytest.mark.parametrize(
    ("kind", "weight", "wanted"),
    [
        (DECIMAL, Decimal("-1234567.123456789012"), "-1234567.123456789012"),
        (DECIMAL | {"type": "fixed", "name": "F", "size": 16}, Decimal("-0.188"), "-0.188"),
        ("double", 1234567.1, "1234567.1"),
        ("float", 0.1, "0.1"),
        ("string", "1234", "1234"),
        (["null", "long"], None, "1"),
        (record("Variable", scale="int", value="bytes"), {"scale": 4, "value": b"\x07\x58"}, "0.188"),
    ],
)
def test_avro_weights_in_a_debezium_envelope(registry, kind, weight, wanted):
    table = record("db.Value", id="int", source="long", target="long", weight=kind)
    schema = record("db.Envelope", before=["null", table], after=["null", "Value"], op="string")
    row = {"id": 9, "source": 1, "target": 2, "weight": weight}
    value = registry.add(schema) + avro(schema, {"before": row, "after": row | {"target": 3}, "op": "u"})
    assert rows(registry, value, format="debezium") == [
        (1, 2, Decimal(wanted), -1),
        (1, 3, Decimal(wanted), 1),
    ]


@pytest.mark.parametrize("weight", [float("nan"), float("inf"), 1e300])
@pytest.mark.parametrize("kind", ["float", "double"])
def test_avro_weights_that_are_no_weights(registry, kind, weight):
    schema = record("E", source="long", target="long", weight=kind)
    assert "weight" in cause(
        registry, registry.add(schema) + avro(schema, {"source": 1, "target": 2, "weight": weight})
    )


def test_avro_references_and_neo4j(registry):
    registry.add(record("n.Node", elementId="string"), subject="node")
    state = record("State", after=record("After", properties={"type": "map", "values": "long"}))
    schema = record(
        "Change", event=record("E", operation="string", start="n.Node", end="n.Node", state=state)
    )
    prefix = registry.add(schema, references=[{"name": "n.Node", "subject": "node", "version": 1}])
    value = prefix + b"\x0cCREATE\x021\x022" + b"\x01\x10\x0cweight\x0a\x00"  # a block that states its size
    assert rows(registry, value, format="neo4j") == [(1, 2, 5, 1)]


def test_json_schema(registry):
    weight = {"type": "number", "title": "org.apache.kafka.connect.data.Decimal", "connect.type": "bytes"}
    table = {"properties": {"weight": weight | {"connect.parameters": {"scale": "4"}}}}
    after = {"oneOf": [{"type": "null"}, {"$ref": "#/definitions/db.Value"}]}
    prefix = registry.add({"properties": {"after": after}, "definitions": {"db.Value": table}}, "JSON")
    change = b'{"op":"c","after":{"source":1,"target":2,"weight":"B1g="}}'
    assert rows(registry, prefix + change, format="debezium") == [(1, 2, Decimal("0.188"), 1)]
    assert rows(registry, prefix + b'{"source":1,"target":2,"weight":0.1}') == [(1, 2, Decimal("0.1"), 1)]


PROTO = """
name: "edges.proto" package: "shop" syntax: "proto3"
dependency: ["confluent/type/decimal.proto", "google/protobuf/wrappers.proto"]
message_type { name: "Other" }
message_type { name: "Outer" nested_type { name: "Edge"
  field { name: "source" number: 1 type: TYPE_UINT64 }
  field { name: "target" number: 2 type: TYPE_SINT32 }
  field { name: "weight" number: 3 type: TYPE_DOUBLE }
  field { name: "single" number: 4 type: TYPE_FLOAT }
  field { name: "exact" number: 5 type: TYPE_MESSAGE type_name: ".confluent.type.Decimal" }
  field { name: "delta" number: 6 type: TYPE_MESSAGE type_name: ".google.protobuf.Int32Value" }
  field { name: "more" number: 7 type: TYPE_MESSAGE type_name: "Edge" label: LABEL_REPEATED }
  field { name: "costs" number: 8 type: TYPE_MESSAGE type_name: "CostsEntry" label: LABEL_REPEATED }
  field { name: "hops" number: 9 type: TYPE_INT32 label: LABEL_REPEATED }
  field { name: "kind" number: 10 type: TYPE_ENUM type_name: "Kind" }
  enum_type { name: "Kind" value { name: "INSERT" number: 0 } value { name: "DELETE" number: 1 } }
  nested_type { name: "CostsEntry" options { map_entry: true }
    field { name: "key" number: 1 type: TYPE_STRING } field { name: "value" number: 2 type: TYPE_INT64 } }
} }
"""
FILE = text_format.Parse(PROTO, descriptor_pb2.FileDescriptorProto())
POOL = descriptor_pool.DescriptorPool()
for each in (
    decimal_pb2.DESCRIPTOR.serialized_pb,
    wrappers_pb2.DESCRIPTOR.serialized_pb,
    FILE.SerializeToString(),
):
    POOL.AddSerializedFile(each)
Edge = message_factory.GetMessageClass(POOL.FindMessageTypeByName("shop.Outer.Edge"))
MESSAGE = Edge(target=2, weight=0.1, single=0.3, exact={"value": b"\x07\x58", "scale": 4}, costs={"toll": 6})
MESSAGE.MergeFrom(Edge(more=[Edge(source=5)], hops=[1, 2], kind="DELETE"))


def protobuf_prefix(registry):
    return registry.add(base64.b64encode(FILE.SerializeToString()).decode(), "PROTOBUF") + b"\x04\x02\x00"


@pytest.mark.parametrize("in_header", [False, True])
def test_protobuf_from_confluents_serializer(registry, in_header):
    value = serialized(ProtobufSerializer, registry, Edge, MESSAGE, in_header)
    for path, wanted in {"weight": "0.1", "single": "0.3", "exact": "0.188", "costs.toll": "6"}.items():
        assert rows(registry, value, fields={"weight": path, "op": "kind"}) == [(0, 2, Decimal(wanted), -1)]
    value = serialized(ProtobufSerializer, registry, Edge, Edge(delta={"value": -3}), in_header)
    assert rows(registry, value) == [(0, 0, 0, -3)]


def test_small_records_cannot_claim_much(registry):
    nulls = registry.add(record("A", many={"type": "array", "items": "null"}))
    assert "expand" in cause(registry, nulls + b"\xfe\xff\xff\xff\xff\xff\xff\xff\x7f")
    assert "nested" in cause(registry, registry.add(record("B", again="B")))
    assert "ends before" in cause(
        registry, registry.add(record("C", text="string")) + b"\xfe\xff\xff\xff\x7f"
    )
    assert "64 bits" in cause(registry, registry.add(EDGE) + b"\xff" * 100_000)
    doubling = record("D0", a="null")
    for level in range(1, 35):
        doubling = record(f"D{level}", a=doubling, b=f"D{level - 1}")
    assert "expand" in cause(registry, registry.add(doubling))
    assert "expand" in cause(registry, protobuf_prefix(registry) + b"\x3a\x00" * 1_000_000)
    deep = inner = Edge()
    for _ in range(70):
        inner = inner.more.add()
    assert "nested" in cause(registry, protobuf_prefix(registry) + deep.SerializeToString())


def test_mutated_records_never_raise(registry):
    chance, read = random.Random(2), reader(registry).read
    seeds = [
        (registry.add(RICH), avro(RICH, RICH_DATUM)),
        (protobuf_prefix(registry)[:5], b"\x04\x02\x00" + MESSAGE.SerializeToString()),
        (registry.add({"properties": {}}, "JSON"), b'{"source":1,"target":2,"weight":1.5,"op":"insert"}'),
    ]
    for prefix, body in seeds:
        values = [prefix + chance.randbytes(chance.randrange(40)) for _ in range(500)]
        for _ in range(2000):
            at = chance.randrange(len(body))
            change = chance.randbytes(chance.randrange(3))
            values.append(prefix + body[:at] + change + body[at + chance.randrange(3) :])
        batch = read(values)
        assert len(batch.updates) + len(batch.bad) == len(values)
        assert len(batch.updates) and all(bad.cause.encode() for bad in batch.bad)


def test_mutated_schemas_never_raise(registry):
    chance, read = random.Random(3), reader(registry, rules=1).read
    for _ in range(100):
        text, binary = bytearray(json.dumps(RICH).encode()), bytearray(FILE.SerializeToString())
        for schema in text, binary:
            schema[chance.randrange(len(schema))] = chance.randrange(128)
        read([registry.add(text.decode()) + avro(RICH, RICH_DATUM)])
        prefix = registry.add(base64.b64encode(binary).decode(), "PROTOBUF")
        read([prefix + b"\x04\x02\x00" + MESSAGE.SerializeToString()])


@pytest.mark.parametrize(
    "value", [b"", b"{}", b"\0\0\0", with_schema_id(bytes(9), [("__value_schema_id", b"\0")])]
)
def test_a_record_without_a_schema_id(registry, value):
    assert "no schema id" in cause(registry, value)


@pytest.mark.parametrize(
    "answer",
    [
        None,
        *((status, b"{}") for status in (200, 301, 401, 403, 404, 429, 500, 503)),
        (200, b"<p>"),
        (200, b""),
    ],
)
def test_an_outage_is_never_a_bad_record(registry, answer):
    read, value = reader(registry).read, registry.add(EDGE) + b"\x02\x04"
    registry.forced = answer
    if answer is None:
        registry.stop()
    with pytest.raises(Outage):
        read([value])
    registry.forced = None
    if answer is None:
        registry.start()
    assert read([value]).updates.target.tolist() == [2]


def test_an_unknown_schema_is_waited_for_unless_it_is_listed(registry):
    value, read = b"\0\0\0\0\1\x02\x04", reader(registry).read
    with pytest.raises(Outage, match=r"no schema 1,.*bad_schemas"):
        read([value])
    registry.add(EDGE)
    assert len(read([value]).updates) == 1
    assert "bad_schemas" in cause(registry, value, bad_schemas=[1])
    assert "bad_schemas" in cause(registry, b"\1" + bytes(16), bad_schemas=[str(uuid.UUID(int=0))])


def test_a_protobuf_schema_in_text_form_is_waited_out(registry):
    value, read = protobuf_prefix(registry) + MESSAGE.SerializeToString(), reader(registry).read
    registry.serializes = False
    with pytest.raises(Outage, match=r"schema 1 .*as text.*Redpanda.*25\.2"):
        read([value])
    assert "as text" in cause(registry, value, rules=1)
    registry.serializes = True
    assert read([value]).updates.target.tolist() == [2]


@pytest.mark.parametrize(
    ("schema", "kind"), [('syntax = "proto3";', "AVRO"), ("{", "JSON"), ("AAAA", "PROTOBUF"), ("<x/>", "XSD")]
)
def test_no_reply_of_the_registry_makes_a_record_bad(registry, schema, kind):
    value = registry.add(schema, kind) + b"\x02\x04"
    with pytest.raises(Outage, match=r"schema 1 cannot be used.*bad_schemas"):
        reader(registry).read([value])
    assert "bad_schemas" in cause(registry, value, bad_schemas=[1])
    assert "cannot be used" in cause(registry, value, rules=1)


BACKWARDS = record("Edge", target="long", source="long")


def test_an_id_is_looked_up_in_the_context_of_the_topics_subject(registry):
    assert registry.add(BACKWARDS, subject="other-value") == registry.add(EDGE, subject=":.eu:t-value")
    value = b"\0\0\0\0\1" + avro(EDGE, {"source": 1, "target": 2})
    assert rows(registry, value) == [(1, 2, 1, 1)]
    assert rows(registry, value, rules=1) == [(2, 1, 1, 1)]


def test_references_are_in_the_context_of_the_schema_that_makes_them(registry):
    def refer(name):
        return [{"name": name, "subject": name, "version": 1}]

    for context, edge in ("", BACKWARDS), (":.eu:", EDGE):
        registry.add(edge, subject=f"{context}Edge")
        registry.add(record("Inner", edge="Edge"), subject=f"{context}Inner", references=refer("Edge"))
    prefix = registry.add(record("Outer", inner="Inner"), subject=":.eu:t-value", references=refer("Inner"))
    fields = {"source": "inner.edge.source", "target": "inner.edge.target"}
    assert rows(registry, prefix + b"\x02\x04", fields=fields) == [(1, 2, 1, 1)]


def test_an_id_that_means_two_schemas_is_not_guessed_at(registry):
    value = registry.add(EDGE, subject=":.eu:t-value") + b"\x02\x04"
    assert rows(registry, value, topics=["u", "t"]) == [(1, 2, 1, 1)]
    registry.add(BACKWARDS, subject=":.us:u-value")
    with pytest.raises(Outage, match=r"schema 1 .*t-value.*u-value.*/contexts/"):
        reader(registry, topics=["u", "t"]).read([value])


def test_a_subject_may_be_named_after_the_record(registry):
    registry.strict_subjects = True
    assert rows(registry, registry.add(EDGE, subject="Edge") + b"\x02\x04") == [(1, 2, 1, 1)]


@pytest.mark.parametrize("rules", [1, 2])
def test_apicurios_own_framing_is_named(registry, rules):
    registry.add(EDGE)
    with pytest.raises(Outage, match=r"8-byte.*as-confluent=true.*use-id=contentId"):
        reader(registry, rules=rules).read([b"\0" + (1).to_bytes(8) + b"\x02\x04"])
    # With the id in a header of Apicurio's, the value is bare, and may happen to start with a zero.
    in_header = [("apicurio.value.globalId", (1).to_bytes(8))]
    assert "headers.enabled=false" in cause(registry, with_schema_id(b"\x02\x04", in_header), rules=rules)
    with pytest.raises(Outage, match=r"headers\.enabled=false"):
        reader(registry, rules=rules).read([with_schema_id(b"\0\x02\x04\x06\x08", in_header)])


@pytest.mark.parametrize("module", ["decimal", "interval", "phone_number", "localized_text"])
def test_googles_common_types_are_built_in(registry, module):
    file = descriptor_pb2.FileDescriptorProto(syntax="proto3", dependency=[f"google/type/{module}.proto"])
    fields = file.message_type.add(name="Edge").field
    fields.add(name="source", number=1, type="TYPE_INT64")
    fields.add(name="target", number=2, type="TYPE_INT64")
    kind = ".google.type." + module.title().replace("_", "")
    fields.add(name="more", number=3, type="TYPE_MESSAGE", type_name=kind)
    prefix = registry.add(base64.b64encode(file.SerializeToString()).decode(), "PROTOBUF")
    value = prefix + b"\0\x08\x01\x10\x02"
    assert rows(registry, value) == [(1, 2, 1, 1)]
    assert "unknown import" in cause(registry, value, rules=1)
    if module == "decimal":
        weighed = rows(registry, value + b"\x1a\x05\x0a\x032.5", fields={"weight": "more.value"})
        assert weighed == [(1, 2, Decimal("2.5"), 1)]


def test_the_cache_is_bounded(registry, monkeypatch):
    monkeypatch.setattr(decoder, "CACHED_SCHEMAS", 2)
    read = reader(registry).read
    first, second, third = (registry.add(EDGE) + b"\x02\x04" for _ in range(3))
    registry.requests = 0
    read([first, second, first, second])
    assert registry.requests == 2
    read([third, first])
    assert registry.requests == 4


def test_wrong_settings_give_one_line_and_no_secret(caplog):
    caplog.set_level(logging.INFO)
    with StandInRegistry("me:hunter2") as registry:
        with_password = registry.url.replace("//", "//me:hunter2@")
        reader(registry, registry={"url": with_password, "timeout": "2"})
        for properties, words in [
            ({"url": registry.url, "basic.auth.user.info": "me:hunter2x"}, "check the credentials"),
            ({"url": f"{with_password}/elsewhere"}, "check the url"),
            ({"url": with_password.replace("http", "https")}, "TLS"),
            ({"url": with_password.removeprefix("http://")}, "check the url"),
            ({"url": registry.url, "pasword": "hunter2"}, "pasword"),
        ]:
            with pytest.raises(StreamverifyError, match=words) as raised:
                reader(registry, registry=properties)
            assert not any(secret in str(raised.value) for secret in ("hunter2", "127.0.0.1", "\n"))
    assert "hunter2" not in caplog.text


def test_the_registrys_properties_stay_private(tmp_path, monkeypatch):
    path = tmp_path / "c.toml"
    path.write_text(
        'name = "g"\nkafka.bootstrap.servers = "unused"\ninput.topics = ["t"]\n'
        '[input.registry]\nurl = "http://127.0.0.1"\nbasic.auth.user.info = "me:${WORD}"\ntimeout = 2\n'
    )
    monkeypatch.delenv("WORD", raising=False)
    with pytest.raises(InputError, match="WORD"):
        load_config(path)
    monkeypatch.setenv("WORD", "hunter2")
    config = load_config(path)
    assert config.input.registry["basic.auth.user.info"].get_secret_value() == "me:hunter2"
    assert config.input.under_rules(1).reading() == '{"registry":true}'
    assert InputSettings(topics=["t"]).reading() == "{}"
    shown = f"{config!r} {config.input} {vars(config.input)} {config.model_dump()} {config.plan()}"
    assert "hunter2" not in shown and "127.0.0.1" not in shown


def test_a_plain_install_says_what_to_install(registry):
    program = f"""
import sys
sys.modules.update(dict.fromkeys(["google", "httpx", "httpx2", "authlib", "cachetools", "fastavro"]))
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.ingest.settings import InputSettings
record_reader(InputSettings(topics=["t"], format="debezium"))
print("confluent_kafka.schema_registry" in sys.modules)
record_reader(InputSettings(topics=["t"], registry={{"url": "{registry.url}"}}))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "False\n"
    assert "pip install '.[registry]'" in done.stderr.splitlines()[-1]
