"""What version 2 of the reading rules changed, and that version 1 still reads as it did."""

import json

import pytest

from streamverify_kafka.ingest.records import change_identity, record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.names import node_id
from tests.cases import settings_of, values_of
from tests.ingest.test_records_changes import event, read, refusal, relationship, row, rows

FULL = {"debezium": {"full_rows": True}}
MONGODB = {"source": {"connector": "mongodb"}}


def graph_of(case: str, rules: int = 2) -> tuple[dict, list]:
    settings = InputSettings(**settings_of(case), weight_decimals=0).under_rules(rules)
    batch, net = record_reader(settings).read(values_of(case)), {}
    updates = batch.updates
    for *edge, delta in zip(updates.source, updates.target, updates.weight, updates.delta, strict=True):
        net[tuple(edge)] = net.get(tuple(edge), 0) + delta
    return {edge: count for edge, count in net.items() if count}, [bad.cause for bad in batch.bad]


def test_a_null_foreign_key_is_no_edge_and_no_fault():
    assert graph_of("null-foreign-key") == ({(3, 1, 1): 1, (4, 2, 1): 1}, [])


def test_version_1_skips_what_the_release_skipped():
    graph, causes = graph_of("null-foreign-key", rules=1)
    assert (graph, len(causes)) == ({(2, 1, 1): 1, (4, 2, 1): 1}, 4)
    assert graph_of("row-as-text", rules=1)[0] == {}


@pytest.mark.parametrize("rules", [1, 2])
def test_an_empty_envelope_is_bad_for_its_true_cause(rules):
    graph, (cause,) = graph_of("empty-envelope", rules)
    assert graph == {(node_id("ann"), node_id("bob"), 2): 1}
    assert "no new row" in cause and "REPLICA" not in cause


def test_a_row_that_comes_as_text():
    assert graph_of("row-as-text") == ({(node_id("ann"), node_id("bob"), 2): 1}, [])


def test_null_ends_in_every_form():
    nested = {"fields": {"source": "payer.id"}}
    assert rows(event("c", None, {"payer": None, "target": 2}), **nested) == []
    assert rows(row(None, __op="c"), row(target=None, op="wire"), row(None, __deleted="true"), **FULL) == []
    assert rows(event("u", row(None), row(None, 3)), event("d", row(target=None)), **FULL) == []


def test_a_column_that_is_absent_or_bad_is_a_fault_even_beside_a_null_one():
    assert "'target' is absent" in refusal(event("c", None, {"source": None, "to": 2})).cause
    assert "neither text nor" in refusal(event("c", None, row(None, 2.5))).cause
    assert "REPLICA IDENTITY FULL" in refusal(event("d", {"source": None}), **FULL).cause


def test_a_null_in_an_old_row_may_be_padding_unless_rows_are_promised_whole():
    assert "debezium.full_rows" in refusal(event("d", row(1, None, id=7))).cause
    assert "debezium.full_rows" in refusal(event("d", json.dumps(row(None, None, id=7)))).cause


def test_mongodb_documents():
    old = {"_id": {"$oid": "ab12"}, "to": {"$numberLong": "7"}}
    new = old | {"weight": {"$numberDecimal": "1234"}}
    fields = {"fields": {"source": "_id", "target": "to"}}
    source = node_id("ab12")
    assert rows(event("u", json.dumps(old), json.dumps(new)) | MONGODB, **fields) == [
        (source, 7, 10000, -1),
        (source, 7, 12340000, 1),
    ]
    assert "pre-images" in refusal(event("u", None, json.dumps(new)) | MONGODB, **fields).cause
    assert "pre-images" in refusal({"op": "d", "before": None, "source": {"connector": "mongodb"}}).cause
    assert "comes as text" in refusal(event("c", None, "{oops")).cause
    assert "nested" in refusal(event("c", None, "[" * 10_000)).cause
    assert len(read(event("c", None, '"just text"')).bad) == 1


@pytest.mark.parametrize("format", ["json", "packed", "debezium", "neo4j"])
def test_only_a_format_whose_rules_changed_has_another_reading(format):
    settings = InputSettings(topics=["t"], format=format)
    released = "{}" if format == "json" else f'{{"format":"{format}"}}'
    assert settings.under_rules(1).reading() == released
    changed = {"rules": 2} if format in ("debezium", "neo4j") else {}
    assert json.loads(settings.reading()) == json.loads(released) | changed


def test_copies_of_a_neo4j_change_share_an_identity_whatever_their_properties():
    settings = InputSettings(topics=["t"], format="neo4j")
    identify = change_identity(settings)
    first, copy, other = (
        identify(json.dumps(each).encode())
        for each in (relationship("c", None, 5), relationship("c", None, 6), relationship("c") | {"seq": 1})
    )
    assert first == copy != other
    assert [identify(each) for each in (None, b"{", b"{}")] == [None] * 3
    assert change_identity(settings.under_rules(1)) is None
