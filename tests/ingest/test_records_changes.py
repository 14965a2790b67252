"""The `debezium` and `neo4j` formats. Weights are read at four decimals."""

import json
import random

import numpy as np
import pytest

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.config import Config
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.sketcher import Sketcher, blank
from streamverify_kafka.wire.messages import Partition

DECIMAL = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "4"}}


def read(*records, format="debezium", **options):
    reader = record_reader(InputSettings(topics=["t"], format=format, weight_decimals=4, **options))
    return reader.read([r if r is None or isinstance(r, bytes) else json.dumps(r).encode() for r in records])


def rows(*records, **options):
    batch = read(*records, **options)
    assert not batch.bad
    columns = batch.updates.source, batch.updates.target, batch.updates.weight, batch.updates.delta
    return list(zip(*(column.tolist() for column in columns), strict=True))


def refusal(record, **options):
    batch = read(record, **options)
    assert len(batch.updates) == 0
    (bad,) = batch.bad
    return bad


def row(source=1, target=2, weight=2.5, **more):
    return {"source": source, "target": target, "weight": weight, **more}


def event(op, before=None, after=None, snapshot="false"):
    return {"before": before, "after": after, "source": {"snapshot": snapshot}, "op": op, "ts_ms": 1}


def wrapped(payload, weight=None):
    columns = [{"type": "int32", "field": "source"}, {**(weight or {"type": "double"}), "field": "weight"}]
    sides = [{"type": "struct", "fields": columns, "field": side} for side in ("before", "after")]
    return {"schema": {"type": "struct", "fields": sides if "op" in payload else columns}, "payload": payload}


@pytest.mark.parametrize("wrap", [dict, wrapped])
def test_each_operation(wrap):
    events = [
        event("r", None, row()),
        event("c", None, row(0, 3, 0.1)),
        event("u", row(), row(1, 4, -7)),
        {"op": "m", "source": {}, "message": {"prefix": "p", "content": "AA=="}},
        event("d", row(0, 3, 0.1)),
    ]
    assert rows(*map(wrap, events), None, {"schema": None, "payload": None}) == [
        (1, 2, 25000, 1),
        (0, 3, 1000, 1),
        (1, 2, 25000, -1),
        (1, 4, -70000, 1),
        (0, 3, 1000, -1),
    ]


@pytest.mark.parametrize("op", "ud")
@pytest.mark.parametrize(
    "before",
    [
        None,
        {"id": 7},
        row(None, None, None, id=7),
        row("", "", 0.0, id=7),
        row(0, 0, 0.0, id=7),
        row(0, 0, "AA==", id=7),
        {"id": 7, "source": 0, "target": 0},
        row(1, 2, None, note=None),
        row(1, 2, 0, note="", paid=False, at="1970-01-01T00:00:00.000000Z"),
        row(1, 2, "0.00"),
        row(1, 2, {"scale": 0, "value": "AA=="}),
    ],
)
def test_an_old_row_with_only_its_key(op, before):
    assert "REPLICA IDENTITY FULL" in refusal(event(op, before, row())).cause


def test_zeros_in_a_full_old_row():
    assert rows(event("d", row(1, 2, 0, id=7)), event("d", {"source": 0, "target": 3})) == [
        (1, 2, 0, -1),
        (0, 3, 10000, -1),
    ]
    assert "debezium.full_rows" in refusal(event("d", row(1, 2, 0))).cause
    assert rows(event("d", row(1, 2, 0)), debezium={"full_rows": True}) == [(1, 2, 0, -1)]


@pytest.mark.parametrize(
    ("weight", "schema", "units"),
    [
        ("B1g=", DECIMAL, 1880),
        ("+Kg=", DECIMAL, -1880),
        ("1234", DECIMAL, 0xD76DF8 - 2**24),
        (0.188, DECIMAL, 1880),
        ("1234", {"type": "string"}, 12340000),
        ({"scale": 2, "value": "B1g="}, None, 188000),
        ({"scale": -1, "value": "Bw=="}, None, 700000),
        ("12.5", None, 125000),
        ("123", None, 1230000),
    ],
)
def test_decimals(weight, schema, units):
    for record in event("c", None, row(weight=weight)), row(weight=weight, __op="c"):
        assert rows(wrapped(record, schema) if schema else record) == [(1, 2, units, 1)]


@pytest.mark.parametrize("weight", ["B1g=", "Bw==", "AYag", "1234", "12e4", "+123"])
def test_base64_without_a_scale_is_never_guessed(weight):
    record = event("c", None, row(weight=weight))
    assert "decimal.handling.mode=string" in refusal(record).cause
    assert "no scale" in refusal(wrapped(record, {"type": "bytes"})).cause
    assert len(read(record, debezium={"decimal_strings": True}).updates) == (weight == "1234")


def test_weights_keep_every_digit():
    batch = read(b'{"op":"c","after":{"source":1,"target":2,"weight":123456789012345.67885}}')
    assert (batch.updates.weight.tolist(), batch.rounded) == ([1234567890123456788], 1)


def test_a_numeric_key_names_a_node():
    assert rows(event("c", None, row(source={"scale": 0, "value": "B1g="}))) == [(1880, 2, 25000, 1)]


def test_flattened_rows(caplog):
    records = row(__deleted="false"), row(), row(op="wire"), row(__deleted="true"), row(__op="d")
    assert [delta for *_, delta in rows(*records)] == [1, 1, 1, -1, -1]
    assert caplog.text.count("add.fields=op") == 1
    assert "ExtractNewRecordState" in refusal(row(__deleted="false", __op="u")).cause
    assert "REPLICA IDENTITY FULL" in refusal(row(0, 0, 0, id=7, __deleted="true")).cause


@pytest.mark.parametrize("record", [event("t"), {"op": "t", "source": {"table": "edges"}}, {"__op": "t"}])
def test_a_truncate_halts(record):
    bad = refusal(record)
    assert bad.halts and "truncated" in bad.cause and "new topic" in bad.cause


STEPS = {
    "r": event("r", None, row(), "true"),
    "l": event("r", None, row(), "last"),
    "c": event("c", None, row()),
    "k": event("d", {"id": 7}),
    "t": event("t"),
    "m": event("m"),
}


@pytest.mark.parametrize(
    ("steps", "halt"),
    [
        ("rmrlcc", None),
        ("rcrrt", "offset 2: a new snapshot"),
        ("rlrl", "offset 2: a new snapshot"),
        ("rkrc", "offset 2: a new snapshot"),
        ("rctr", "offset 2: the table was truncated"),
    ],
)
def test_a_second_snapshot_halts_however_records_are_grouped(steps, halt):
    section = {"topics": ["t"], "format": "debezium"}
    config = Config(name="g", kafka={"bootstrap.servers": "unused"}, input=section)
    secret, reader = Fingerprinter(Keys(bytes(32), "g").fingerprint), record_reader(config.input)
    values = [json.dumps(STEPS[step]).encode() for step in steps]
    outcomes = []
    for size in 1, 2, 3, len(values):
        sketcher, letters = Sketcher(config.plan(), secret, reader, blank(Partition("t", 0), 0)), []
        for start in range(0, len(values), size):
            offsets = np.arange(len(values))[start : start + size]
            sketched = sketcher.feed(offsets, np.ones_like(offsets), values[start : start + size], 2)
            sketcher = Sketcher(config.plan(), secret, reader, sketcher.checkpoint())  # a restart
            letters += [start + bad.index for bad in sketched.bad]
        outcomes.append((sketcher.checkpoint(), letters))
    assert all(outcome == outcomes[0] for outcome in outcomes)
    halted = outcomes[0][0].halted
    assert halt in halted if halt else not halted


def relationship(operation, before=None, after=None, wrap=lambda value: value, kind="RELATIONSHIP"):
    def node(number):
        keys = {"Account": [{"iban": wrap("x"), "id": None}, {"iban": None, "id": wrap(number)}]}
        return {"elementId": f"4:db:{number}", "labels": ["Account"], "keys": keys}

    def state(weight):
        return None if weight is None else {"properties": {"weight": wrap(weight)}}

    ends = {"start": node(1), "end": node(2), "state": {"before": state(before), "after": state(after)}}
    return {"id": "A", "txId": 3, "event": {"eventType": kind, "operation": operation, **ends}}


def extended(value):
    kind = {int: "I64", float: "F64", str: "S"}[type(value)]
    return {"type": kind, "B": None, "I64": None, "F64": None, "S": None, kind: value}


BY_KEY = {"format": "neo4j", "fields": {"source": "start.keys.Account.id", "target": "end.keys.Account.id"}}


@pytest.mark.parametrize("wrap", [extended, lambda value: value])
@pytest.mark.parametrize("words", [("CREATE", "UPDATE", "DELETE", "NODE"), "cudn"])
def test_neo4j_operations(words, wrap):
    create, update, delete, node = words
    events = [
        relationship(create, None, 0, wrap),
        {"schema": {}, "payload": relationship(update, 0, 0.25, wrap)},
        relationship(create, kind=node),
        relationship(delete, 0.25, None, wrap),
    ]
    assert rows(*events, None, **BY_KEY) == [(1, 2, 0, 1), (1, 2, 0, -1), (1, 2, 2500, 1), (1, 2, 2500, -1)]


def test_neo4j_defaults_and_faults():
    record = relationship("c", None, 5)
    assert read(record, format="neo4j").updates.mentions == {"4:db:1": 1, "4:db:2": 1}
    record["event"]["state"]["after"]["properties"] = [{"key": "weight", "value": extended(5)}]
    assert rows(record, **BY_KEY) == [(1, 2, 50000, 1)]
    assert "state.before" in refusal(relationship("d"), format="neo4j").cause
    assert "source-strategy=CDC" in refusal(row(), format="neo4j").cause


def test_limits():
    assert "nested" in refusal(b"[" * 100_000).cause
    assert "commas and brackets" in refusal(b"[" + b"{}," * 100_000 + b"{}]").cause
    assert rows(row(note="," * 300_000)) == [(1, 2, 25000, 1)]


ODD = [
    None,
    True,
    0,
    -1,
    2**70,
    1e300,
    "",
    "é",
    "\ud800",
    "AA==",
    "u",
    [],
    [[]],
    {},
    {"scale": 9**9, "value": 1},
]


def mutated(tree, chance):
    if chance.random() < 0.06:
        return chance.choice(ODD)
    if isinstance(tree, dict):
        return {key: mutated(each, chance) for key, each in tree.items() if chance.random() > 0.03}
    return [mutated(each, chance) for each in tree] if isinstance(tree, list) else tree


@pytest.mark.parametrize("options", [{}, BY_KEY])
def test_no_record_raises_and_grouping_changes_nothing(options):
    chance = random.Random(1)
    seeds = [
        wrapped(event("u", row(weight="B1g="), row(weight="Bw==")), DECIMAL),
        event("d", row(weight={"scale": 2, "value": "AA=="}, id=1)),
        row(__deleted="true", __op="d"),
        relationship("UPDATE", 1, 2.5, extended),
    ]
    values = []
    for _ in range(3000):
        value = bytearray(json.dumps(mutated(chance.choice(seeds), chance)).encode())
        if chance.random() < 0.2:
            value[chance.randrange(len(value))] = chance.randrange(256)
        values.append(bytes(value))
    whole, first, second = (read(*part, **options) for part in (values, values[:999], values[999:]))
    assert len(whole.updates) > 100
    assert whole.updates.weight.tolist() == [*first.updates.weight, *second.updates.weight]
    assert [bad.cause.encode() for bad in whole.bad] == [b.cause.encode() for b in (*first.bad, *second.bad)]
