"""The record mapping, in every format that has fields."""

from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from pydantic import ValidationError

from streamverify_kafka.ingest.records import collect_updates, encode_json, record_reader, record_times
from streamverify_kafka.ingest.records.json_reader import JsonReader
from streamverify_kafka.ingest.records.limits import MAX_ITEMS
from tests.ingest import test_records_registry as encodings
from tests.ingest.graphs import encoded, graph, listed, read, settings
from tests.ingest.test_records_changes import event, extended, relationship, row
from tests.stand_in_registry import StandInRegistry

NOON = 1_706_702_400_123  # 2024-01-31T12:00:00.123Z
FULL = {"format": "debezium", "debezium": {"full_rows": True}}


def cause(record, **given):
    batch = read(record, **given)
    assert (len(batch.updates), len(batch.bad), batch.filtered) == (0, 1, 0)
    return batch.bad[0].cause


@pytest.mark.parametrize(
    ("given", "reading"),
    [
        ({}, "{}"),
        ({"where": {}, "prefixes": {"source": ""}, "operations": {}, "weight_shift": 0}, "{}"),
        ({"fields": {"source": ["a.b"]}, "directed": False}, '{"directed":false,"fields":{"source":"a.b"}}'),
        ({"format": "debezium"}, '{"format":"debezium","rules":2}'),
    ],
)
def test_a_pipeline_without_a_mapping_keeps_its_checkpoints_and_its_reader(given, reading):
    assert settings(**given).reading() == reading
    assert isinstance(record_reader(settings(**given)), JsonReader) == ("format" not in given)


def test_checkpoints_are_bound_to_the_mapping_but_not_to_its_order():
    mappings = [{}, {"where": {"a": 1}}, {"each": "a"}, {"prefixes": {"target": "a"}}, {"fold_case": True}]
    mappings += [{"weight_shift": 1}, {"fields": {"time": "a"}}, {"fields": {"source": ["a", "b"]}}]
    mappings += [{"operations": {"insert": "I"}}]
    assert len({settings(**each).reading() for each in mappings}) == len(mappings)
    one, other = {"a": {"b": [1, "x"]}, "c": True}, {"c": ["true"], "a.b": ["x", "1"]}
    assert settings(where=one).reading() == settings(where=other).reading()


def test_where_needs_every_field_and_compares_as_text():
    where = {"meta.kind": [7, "x"], "live": [True], "gone": [""]}
    kept = [row(1, meta={"kind": "7"}, live=True), row(2, meta={"kind": 7}, live="true", gone=None)]
    others = [
        row(meta={"kind": 7}, live=1),
        row(meta={"kind": "X"}, live=True),
        {"meta": 3},
        kept[0] | {"gone": 0},
    ]
    batch = read(*others, *kept, None, where=where)
    assert (batch.record.tolist(), batch.filtered, batch.tombstones, batch.bad) == ([4, 5], 4, 1, [])


def test_where_applies_to_the_old_and_the_new_row_separately():
    states = [("open", "shut"), ("shut", "open"), ("shut", "shut"), ("open", "open")]
    events = [event("u", row(state=old), row(state=new)) for old, new in states]
    batch = read(*events, format="debezium", where={"state": "open"})
    assert (batch.record.tolist(), batch.updates.delta.tolist()) == ([0, 1, 3, 3], [-1, 1, -1, 1])
    assert batch.filtered == 1


@pytest.mark.parametrize("before", [row(state=None), row(state=""), row(), None])
def test_an_old_row_that_may_lack_the_column_of_where_is_not_left_out_silently(before):
    assert "REPLICA IDENTITY FULL" in cause(event("d", before), format="debezium", where={"state": "open"})


def test_where_reaches_the_event_around_a_row():
    ours = event("c", None, row()) | {"source": {"table": "roads"}}
    other = event("d", {"id": 1}) | {"source": {"table": "users"}}
    assert graph(ours, other, format="debezium", where={"$.source.table": "roads"}) == {(1, 2, 2.5)}


@pytest.mark.parametrize("wrap", [lambda value: value, extended])
def test_neo4j_is_mapped_by_its_properties_and_its_event(wrap):
    change = relationship("u", 100, 250, wrap)
    given = {"format": "neo4j", "weight_shift": 2, "prefixes": {"target": "T"}, "fold_case": True}
    [(_, target, weight, delta)] = listed(read(change, where={"weight": 250}, **given).updates)
    assert (target[0], weight, delta) == ("t", 2.5, 1)
    assert read(change, where={"$.event.operation": "c"}, **given).filtered == 1
    assert len(read(change, where={"$.event.operation": "u"}, **given).updates) == 2


def test_each_reaches_the_item_itself_and_the_record_around_it():
    record = {"user": "ann", "weight": 9, "tx": {"follows": [2, "bob"]}}
    fields = {"source": "$.user", "target": "@"}
    assert graph(record, each="tx.follows", fields=fields) == {("ann", 2, 1), ("ann", "bob", 1)}


def test_where_with_each():
    legs = [row(1), row(2, state="failed")]
    records = [{"state": "ok", "legs": legs}, {"state": "failed", "legs": legs}, {"state": "ping"}]
    batch = read(*records, {"state": "ok", "legs": None}, each="legs", where={"state": "ok"})
    assert (listed(batch.updates), batch.filtered, batch.bad) == ([(1, 2, 2.5, 1)], 2, [])


def test_each_in_a_change_event():
    old, new = ({"id": 1, "friends": friends} for friends in ([2, 3], [3, 4]))
    given = {"each": "friends", "fields": {"source": "$.id", "target": "@"}, "format": "debezium"}
    assert graph(event("c", None, old), event("u", old, new), **given) == {(1, 3, 1), (1, 4, 1)}
    assert "REPLICA IDENTITY FULL" in cause(event("d", {"id": 1, "friends": None}), **given)


def test_each_has_a_limit():
    assert len(read({"legs": [row()] * MAX_ITEMS}, each="legs").updates) == MAX_ITEMS
    assert f"limit is {MAX_ITEMS}" in cause({"legs": [row()] * (MAX_ITEMS + 1)}, each="legs")


def test_different_parts_never_give_one_name():
    pairs = list(product(["1", "12", "2", "/", "\\", "1/", "/2", "1\\", "\\/"], repeat=2))
    records = [{"a": one, "b": other, "target": 0} for one, other in pairs]
    names = [edge[0] for edge in listed(read(*records, fields={"source": ["a", "b"]}).updates)]
    assert len(set(names)) == len(pairs) and names[1] == "1/12"


def test_ends_may_share_a_field_and_a_null_part_is_a_null_end():
    fields = {"source": ["bank", "a"], "target": ["bank", "b"]}
    events = [event("c", None, {"bank": "X", "a": 1, "b": b}) for b in (2, None)]
    assert graph(*events, fields=fields, fold_case=True, format="debezium") == {("x/1", "x/2", 1)}


def test_a_weight_is_shifted_exactly_and_an_absent_one_is_still_1():
    weights = [10**30 + 15 * 10**11, str(25 * 10**11), 1e18, None]
    batch = read(*(row(weight=each) for each in weights), weight_shift=18)
    assert (batch.updates.weight.tolist(), batch.rounded) == ([10**18 + 2, 2, 10**6, 10**6], 2)


def test_a_registry_encoding():
    leg = encodings.record("Leg", to="string", amount="long")
    schema = encodings.record(
        "Tx",
        payer="long",
        legs={"type": "array", "items": leg},
        at={"type": "long", "logicalType": "timestamp-micros"},
    )
    datum = {"payer": 1, "legs": [{"to": "B", "amount": 250}], "at": NOON * 1000}
    fields = {"source": "$.payer", "target": "to", "weight": "amount", "time": "at"}
    given = {"each": "legs", "fold_case": True, "weight_shift": 2, "fields": fields}
    with StandInRegistry() as registry:
        value, given["registry"] = registry.add(schema) + encodings.avro(schema, datum), {"url": registry.url}
        assert graph(value, **given) == {(1, "b", 2.5)}
        assert record_times(settings(**given))([value]).tolist() == [NOON]


def test_vectors_and_matrices():
    record = {"items": [{"index": 3, "row": 3, "column": 1, "amount": 500}]}
    given = {"each": "items", "weight_shift": 2, "weight_decimals": 6}
    assert (graph(record, vectors=True, **given), graph(record, matrix=True, **given)) == (
        {(3, 0, 5)},
        {(3, 1, 5)},
    )


@pytest.mark.parametrize(
    "time",
    [
        "2024-01-31T12:00:00.123999Z",
        "2024-01-31 13:00:00.123+01:00[Europe/Paris]",
        "2024-01-31T12:00:00.123",
        NOON / 1000,
        NOON,
        str(NOON * 1000 + 999),
        NOON * 10**6 + 999_999,
        {"seconds": NOON // 1000, "nanos": 123_000_000},
    ],
)
def test_times(time):
    given = {"fields": {"time": "at"}}
    values = encoded([row(at=time), row(), None, b"{", row(at="soon")])
    assert record_times(settings(**given))(values).tolist() == [NOON, 0, 0, 0, 0]
    assert [bad.index for bad in read(*values, **given).bad] == [1, 3, 4]


def test_the_time_of_a_change_event():
    values = encoded([event("u", row(at=5), row(at=6)), event("d", row(at=6))])
    for path, times in {"at": [6000, 6000], "$.ts_ms": [1000, 1000]}.items():
        assert record_times(settings(format="debezium", fields={"time": path}))(values).tolist() == times


def test_a_table_of_operations():
    canal = {"each": "data", "fields": {"op": "$.type"}}
    canal["operations"] = {"insert": "INSERT", "delete": "DELETE", "ignore": "ALTER", "truncate": "TRUNCATE"}
    records = [
        {"type": "INSERT", "data": [row(1), row(3)]},
        {"type": "ALTER"},
        {"type": "DELETE", "data": [row(1)]},
    ]
    assert graph(*records, **canal) == {(3, 2, 2.5)}
    assert "'UPDATE', which operations" in cause({"type": "UPDATE", "data": [row()]}, **canal)
    assert read({"type": "TRUNCATE", "data": None}, **canal).bad[0].halts


@pytest.mark.parametrize(
    ("record", "given", "words"),
    [
        (row(state=["ok"]), {"where": {"state": "ok"}}, "'state' is not a single value"),
        ([row()], {"where": {"state": "ok"}}, "not an object"),
        ({}, {"each": "legs", "where": {"state": "ok"}}, "'legs' is absent"),
        ({"legs": row()}, {"each": "legs"}, "'legs' is not a list"),
        ({"legs": [row(), 3]}, {"each": "legs"}, "'source' is absent"),
        (row(a=1), {"fields": {"source": ["a", "b"]}}, "'b' is absent"),
        (row(a=1, b=[2]), {"fields": {"source": ["a", "b"]}}, "'b' is neither text"),
        (row(""), {"prefixes": {"source": "user:"}}, "name is empty"),
        (row("x" * 1024), {"prefixes": {"source": "user:"}}, "the limit is 1024"),
        (row(weight=10**40), {"weight_shift": 18}, "out of range"),
        (row(), {"fields": {"time": "at"}}, "'at' is absent"),
        (row(at=[1]), {"fields": {"time": "at"}}, "'at' is not a time"),
        (row(at="1e999999"), {"fields": {"time": "at"}}, "too large"),
    ],
)
def test_bad_records(record, given, words):
    assert words in cause(record, **given)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"format": "packed", "fold_case": True}, "no fields"),
        ({"nodes": 5, "prefixes": {"source": "a"}}, "integers"),
        ({"vectors": True, "fold_case": True}, "for graphs"),
        ({"format": "neo4j", "each": "a"}, "one relationship"),
        ({"format": "debezium", "operations": {"insert": "I"}}, "its own operations"),
        ({"operations": {"update": "U"}}, "keyed = true"),
        ({"operations": {"insert": "I", "delete": "I"}}, "two meanings"),
        ({"where": {"a": []}}, "no values"),
        ({"where": {"a": [Decimal("1.5")]}}, "whole numbers"),
        ({"fields": {"source": []}}, "1 to 16 paths"),
        ({"fields": {"source": ["a", "b"], "target": ["a", "b"]}}, "loop"),
    ],
)
def test_settings_that_cannot_work(given, words):
    with pytest.raises(ValidationError, match=words):
        settings(**given)


def test_written_records_are_read_back_the_same():
    given = {"weight_shift": 18, "fields": {"time": "meta.at"}}
    updates, times = collect_updates([("a", 2, -1_250_001, 1), (2, 3, 0, -1)]), np.array([NOON, 5])
    values = encode_json(updates, 6, settings(**given).fields, shift=18, times=times)
    assert listed(read(*values, **given).updates) == listed(updates)
    assert record_times(settings(**given))(values).tolist() == [NOON, 5]
