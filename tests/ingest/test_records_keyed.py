"""The rows of a keyed topic, in every format."""

import json
import random

import numpy as np
import pytest
from pydantic import ValidationError

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.config import Config
from streamverify_kafka.ingest.records import change_identity, nodes
from streamverify_kafka.wire.keyed import RECORD, graph_sketch
from streamverify_kafka.wire.sketch import sketch_updates
from tests.ingest import test_records_registry as encodings
from tests.ingest.graphs import live_edges, read_keyed, settings
from tests.ingest.test_records_changes import event, relationship, row, wrapped
from tests.stand_in_registry import StandInRegistry

BY_TREE = {"where": {"absent": [""]}}  # which changes only the reader
ELEMENT = "5:6f1c:7"


def edges(*pairs, **given):
    batch, rows = read_keyed(pairs, **given)
    assert not (batch.bad or batch.phases or batch.removals)
    return live_edges(batch, rows)


@pytest.mark.parametrize("given", [{}, BY_TREE])
@pytest.mark.parametrize("seed", range(4))
def test_rows_fold_to_a_plain_dictionary(given, seed):
    draw, table, pairs, bad = random.Random(seed), {}, [], []
    names = [[0, 1, 2**63 - 1], ["a", "b", 7], [f"n{n}" for n in range(9999)], ["ä", "-1", 0, "007"]][seed]
    removals = [None, {"op": "delete"}, {"op": "DELETE", "weight": "x"}, {"delta": -1, "source": ""}]
    removals += [{"delta": "-1e0"}, {"op": "Delete", "source": "a", "target": "b"}]
    faults = [b"{", {}, {"source": 1}, row(delta=2), row(delta=0), row(delta=-2), row([1]), row("")]
    for index in range(300):
        key, chance = b"k" * draw.randrange(40), draw.random()
        edge = draw.choice(names), draw.choice(names), draw.randrange(-5, 5)
        if chance < 0.6:
            table[key] = edge
            pairs.append((key, row(*edge, **draw.choice([{}, {"op": "insert"}, {"delta": 1}]))))
        elif chance < 0.8:
            table.pop(key, None)
            pairs.append((key, draw.choice(removals)))
        else:
            bad.append(index)
            pairs.append(draw.choice([(key, draw.choice(faults)), (None, row(*edge)), (None, None)]))
    batch, rows = read_keyed(pairs, **given)
    assert sorted(live_edges(batch, rows), key=_plainly) == sorted(table.values(), key=_plainly)
    assert [entry.index for entry in batch.bad] == bad
    assert rows["offset"].tolist() == [3 * index for index in range(300) if index not in bad]
    assert batch.tombstones == sum(key is not None and value is None for key, value in pairs)
    assert rows.keys() == RECORD.keys()

    secret, shape = Fingerprinter(bytes(32)), settings(keyed=True).shape
    assert graph_sketch(secret, shape, rows, rows["live"]) == sketch_updates(secret, shape, batch.updates)
    alone = [read_keyed([pair], **given)[1] for pair in pairs]
    for name in RECORD.keys() - {"offset"}:
        assert np.array_equal(rows[name], np.concatenate([each[name] for each in alone]))


def _plainly(edge):
    return str(edge[0]), str(edge[1]), edge[2]


@pytest.mark.parametrize("given", [{}, BY_TREE])
def test_two_names_with_one_id_keep_their_own_words(given, monkeypatch):
    monkeypatch.setattr(nodes, "text_ids", lambda words: np.full(len(words), 2**63, np.uint64))
    assert edges((b"1", row("a", "b", 1)), (b"2", row("b", "a", 2)), **given) == [
        ("a", "b", 1),
        ("b", "a", 2),
    ]


@pytest.mark.parametrize("given", [{}, BY_TREE])
@pytest.mark.parametrize(
    ("pair", "cause"),
    [((None, row()), "null key"), ((b"k", row(delta=3)), "1 or -1"), ((b"k", {"source": 1}), "'target'")],
)
def test_causes(given, pair, cause):
    assert cause in read_keyed([pair], **given)[0].bad[0].cause


def test_a_record_that_is_left_out_removes_its_key():
    pairs = [(b"1", row(state="open")), (b"2", row(2, 3, state="open")), (b"1", row(state="shut"))]
    batch, rows = read_keyed(pairs, where={"state": "open"})
    assert (live_edges(batch, rows), batch.filtered, batch.bad) == ([(2, 3, 2.5)], 1, [])


def test_an_envelope_with_only_the_old_values_that_changed():
    maxwell = {
        "fields": {"source": "data.source", "target": "data.target", "weight": "data.weight", "op": "type"},
        "operations": {"insert": "insert", "update": "update", "delete": "delete", "ignore": "table-alter"},
    }
    assert edges(
        (b"1", {"type": "insert", "data": row()}),
        (b"2", {"type": "insert", "data": row(2, 3)}),
        (b"1", {"type": "update", "data": row(weight=9), "old": {"weight": 2.5}}),
        (b"1", {"type": "table-alter"}),
        (b"2", {"type": "delete", "data": {"id": 2}}),
        **maxwell,
    ) == [(1, 2, 9)]


@pytest.mark.parametrize("wrap", [dict, wrapped])
def test_debezium_needs_no_old_row_and_takes_a_second_snapshot(wrap):
    events = [
        *((b"%d" % n, event("r", None, row(n, 9), "first")) for n in (1, 2, 3, 4, 1)),
        (b"1", event("u", None, row(1, 5, 7))),
        (b"1", {"op": "m", "source": {}}),
        (None, {"op": "m", "source": {}}),
        (b"2", event("d", row(0, 0, 0))),
        (b"3", event("u", "{", row(3, None))),
    ]
    pairs = [(key, wrap(value)) for key, value in events]
    assert edges(*pairs, format="debezium") == [(1, 5, 7), (4, 9, 2.5)]
    assert edges(*pairs, (b"4", {"schema": None, "payload": None}), (b"1", None), format="debezium") == []


def test_flattened_rows(caplog):
    pairs = [(b"1", row()), (b"2", row()), (b"1", row(1, 3, __op="u")), (b"2", {"__deleted": "true"})]
    assert edges(*pairs, format="debezium") == [(1, 3, 2.5)]
    assert not caplog.records


@pytest.mark.parametrize("key", [None, b"k"])
def test_a_truncate_halts(key):
    batch, rows = read_keyed([(key, event("t"))], format="debezium", where={"$.op": "c"})
    assert batch.bad[0].halts and not len(rows["live"])


@pytest.mark.parametrize("after", [None, row("__debezium_unavailable_value")])
def test_an_update_with_an_unknown_new_row_is_bad(after):
    batch, rows = read_keyed([(b"1", event("u", None, after))], format="debezium")
    assert len(batch.bad) == 1 and not len(rows["live"])


def test_a_registry_encoding():
    schema = encodings.record("Edge", source="long", target="string")
    with StandInRegistry() as registry:
        value = registry.add(schema) + encodings.avro(schema, {"source": 1, "target": "b"})
        pairs = (b"1", value), (b"2", value), (b"2", None)
        assert edges(*pairs, registry={"url": registry.url}) == [(1, "b", 1)]


def change(operation, before, after, element=ELEMENT):
    tree = relationship(operation, before, after)
    return tree | {"event": tree["event"] | {"elementId": element}}


def weights(*pairs, **given):
    return sorted(edge[2] for edge in edges(*pairs, format="neo4j", **given))


def test_the_key_of_a_relationship_is_its_id():
    created = [(None, change("c", None, 1)), (b"x", change("c", None, 2, "other"))]
    assert weights(*created, (b"x", change("u", None, 3)), (b"x", {"event": {"eventType": "n"}})) == [2, 3]
    assert weights(*created, (b"y", change("d", None, None))) == [2]
    assert change_identity(settings(format="neo4j", keyed=True)) is None


@pytest.mark.parametrize(
    "key",
    [
        ELEMENT.encode(),
        json.dumps(ELEMENT).encode(),
        json.dumps({"schema": {"type": "string"}, "payload": ELEMENT}).encode(),
        b"\0\0\0\0\1" + json.dumps(ELEMENT).encode(),
        b"\0\0\0\0\1" + encodings.avro("string", ELEMENT),
        b"\0\0\0\0\1" + encodings.avro(["null", "string"], ELEMENT),
        b"\0\0\0\0\1\0\n\x08" + ELEMENT.encode(),
    ],
)
def test_the_id_as_each_converter_writes_it(key):
    assert weights((key, change("c", None, 1)), partition=1) == [1]
    assert weights((key, change("c", None, 1)), (key, None), partition=1) == []


@pytest.mark.parametrize("key", [None, b"5:6f1c:77", json.dumps(change("c", None, 1)).encode()])
def test_another_key_may_scatter_a_relationship_over_partitions(key):
    batch, rows = read_keyed([(key, change("d", 1, None))], partition=1, format="neo4j")
    assert "key-strategy=ELEMENT_ID" in batch.bad[0].cause and not len(rows["live"])


@pytest.mark.parametrize(
    ("given", "span", "word"),
    [
        ({"format": "packed"}, "all", "packed"),
        ({"vectors": True}, "all", "vector"),
        ({"matrix": True}, "all", "matrix"),
        ({"each": "legs"}, "all", "each"),
        ({}, "10s", "span"),
    ],
)
def test_what_cannot_be_keyed(given, span, word):
    config = {"name": "a", "kafka": {"bootstrap.servers": "b"}, "window": {"span": span}}
    with pytest.raises(ValidationError, match=f"keyed.*{word}|{word}.*keyed"):
        Config.model_validate(config | {"input": {"topics": ["t"], "keyed": True, **given}})
