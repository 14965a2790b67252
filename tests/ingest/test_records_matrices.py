"""Matrix streams in records: their settings, and the json, registry and packed encodings."""

import json
import random
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from streamverify_kafka.ingest.records import collect_updates, encode_json, encode_packed, record_reader
from streamverify_kafka.ingest.settings import Fields, InputSettings
from tests.ingest.test_records_registry import avro, record
from tests.stand_in_registry import StandInRegistry

SAMPLE = Path(__file__).parents[1] / "samples" / "packed-matrix-v1.bin"

# Each record, and its object, row, column, amount in hundredths and delta.
GOOD = [
    ({"row": "cap", "column": "x1", "amount": 2.5}, (0, "cap", "x1", 250, 1)),
    ({"object": "a", "row": 0, "column": 7, "amount": -1, "op": "delete"}, (0, 0, 7, -100, -1)),
    ({"object": "Q", "row": "x1", "column": "x1", "amount": 2}, (1, "x1", "x1", 200, 1)),
    ({"object": "C", "row": None, "column": 3, "amount": "0.125"}, (2, 0, 3, 12, 1)),
    ({"object": "x", "column": "x1", "amount": 1, "delta": 4}, (3, 0, "x1", 100, 4)),
    ({"object": "Lower", "column": 1, "amount": 0}, (4, 0, 1, 0, 1)),
    ({"object": "free", "column": 2}, (5, 0, 2, 100, 1)),
    ({"object": "upper", "column": 2, "amount": 9}, (6, 0, 2, 900, 1)),
    ({"object": "AT_LEAST", "row": 4, "amount": 1}, (7, 4, 0, 100, 1)),
    ({"object": "at_most", "row": "cap", "amount": 3}, (8, "cap", 0, 300, 1)),
    ({"object": "b", "row": "cap", "amount": 1}, (8, "cap", 0, 100, 1)),
    ({"object": "equal", "row": 5, "amount": 0}, (9, 5, 0, 0, 1)),
    ({"object": "offset", "amount": -7}, (10, 0, 0, -700, 1)),
    ({"object": "maximize", "amount": None}, (11, 0, 0, 100, 1)),
]
BAD = [
    ({"source": 1, "target": 2}, "A needs a row"),
    ({"row": 1, "column": None, "amount": 1}, "A needs a column"),
    ({"row": 1, "column": 2}, "A needs an amount"),
    ({"object": "upper", "column": 2, "amount": None}, "upper needs an amount"),
    ({"object": "c", "row": 0, "column": 2, "amount": 1}, "c takes no row"),
    ({"object": "b", "row": 1, "column": 0, "amount": 1}, "at_most takes no column"),
    ({"object": "maximize", "row": "r"}, "maximize takes no row"),
    ({"object": "D", "row": 1, "column": 2, "amount": 1}, "'D', and must be one of A, Q, c, x"),
    ({"object": "", "row": 1, "column": 2, "amount": 1}, "must be one of"),
    ({"object": "Binary", "column": 2}, "integer variables are not supported"),
    ({"object": "integer", "column": 2}, "integer variables are not supported"),
    ({"object": 0, "row": 1, "column": 2, "amount": 1}, "object"),
    ({"row": 1, "column": "", "amount": 1}, "a column name is empty"),
    ({"row": 1, "column": 2, "amount": 10**16, "delta": 9}, "weight times delta"),
]


def settings(**options):
    return InputSettings(topics=["t"], **{"matrix": True, "weight_decimals": 2} | options)


def read(documents, **options):
    return record_reader(settings(**options)).read([json.dumps(each).encode() for each in documents])


def cells(updates):
    names = {int(collect_updates([(name, 0, 0, 0)]).source[0]): name for name in updates.mentions}
    ends = [[names.get(end, end) for end in each.tolist()] for each in (updates.source, updates.target)]
    numbers = updates.weight.tolist(), updates.delta.tolist()
    return list(zip(updates.object.tolist(), *ends, *numbers, strict=True))


def everything():
    return read([document for document, _ in GOOD]).updates


@pytest.mark.parametrize("seed", range(5))
def test_a_call_of_any_size_reads_the_same(seed):
    cases = random.Random(seed).choices(GOOD + BAD, k=150)
    good = [case for case in cases if case in GOOD]
    batch = read([document for document, _ in cases])
    alone = [read([document]) for document, _ in cases]
    assert cells(batch.updates) == [row for each in alone for row in cells(each.updates)]
    assert cells(batch.updates) == [row for _, row in good]
    assert [bad.cause for bad in batch.bad] == [bad.cause for each in alone for bad in each.bad]
    assert all(cases[bad.index][1] in bad.cause for bad in batch.bad)
    assert batch.rounded == good.count(GOOD[3])
    ends = [end for _, row in good for end in row[1:3]]
    assert batch.updates.mentions == {name: ends.count(name) for name in ("cap", "x1")}


@pytest.mark.parametrize("format", ["json", "packed"])
def test_a_call_without_a_good_record_still_has_objects(format):
    assert cells(record_reader(settings(format=format)).read([None, b"?"] * 10).updates) == []


def test_a_registry_record_is_read_as_json_is():
    cell = ["null", "long", "double", "string"]
    parts = ("object", "row", "column", "amount", "delta", "op")
    schema = record("Entry", **dict.fromkeys(parts, cell))
    with StandInRegistry() as registry:
        prefix = registry.add(schema)
        values = [prefix + avro(schema, dict.fromkeys(parts) | document) for document, _ in GOOD + BAD]
        batch = record_reader(settings(registry={"url": registry.url})).read(values)
    assert cells(batch.updates) == [row for _, row in GOOD]
    assert all(cause in bad.cause for bad, (_, cause) in zip(batch.bad, BAD, strict=True))


@pytest.mark.parametrize("fields", [{}, {"object": "m.of", "row": "at.r", "column": "at.c", "amount": "m.v"}])
def test_what_is_written_is_read_back(fields):
    as_json, packed = settings(fields=fields), settings(format="packed")
    for chosen, values in [
        (as_json, encode_json(everything(), 2, as_json.fields)),
        (packed, encode_packed(everything(), 2)),
    ]:
        updates = record_reader(chosen).read(values).updates
        assert (cells(updates), updates.mentions) == ([row for _, row in GOOD], {"cap": 3, "x1": 4})


def test_the_stored_sample_is_still_read_and_written():
    batch = record_reader(settings(format="packed")).read([SAMPLE.read_bytes()])
    assert cells(batch.updates) == [row for _, row in GOOD]
    assert encode_packed(everything(), 2) == [SAMPLE.read_bytes()]


def by_hand(member, row, column):
    """With one name, so that 0 is "n" and 1 is the integer 0."""
    head = b"SVKM" + struct.pack("<6B2I", 1, 0, 1, 1, 1, 1, 1, 1)
    return head + bytes([row, column, 5, 1, member]) + struct.pack("<H", 1) + b"n"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (by_hand(12, 1, 1), "the number 12"),
        (by_hand(2, 0, 0), "c takes no row"),
        (by_hand(8, 0, 2), "at_most takes no column"),
        (by_hand(0, 0, 0)[:22], "cut short"),
        (encode_packed(collect_updates([(1, 2, 3, 1)]), 0)[0], "holds edges"),
    ],
    ids=range(5),
)
def test_a_faulty_packed_record_counts_for_nothing(value, cause):
    batch = record_reader(settings(format="packed")).read([value, by_hand(2, 1, 0)])
    assert [cause in bad.cause for bad in batch.bad] == [True]
    assert (cells(batch.updates), batch.updates.mentions) == ([(2, 0, "n", 500, 1)], {"n": 1})


@pytest.mark.parametrize(("format", "cause"), [("packed", "set matrix = true"), ("json", "is packed")])
def test_a_graph_refuses_a_packed_matrix_record(format, cause):
    batch = record_reader(settings(matrix=False, format=format)).read([by_hand(0, 1, 2)])
    assert cause in batch.bad[0].cause
    assert (len(batch.updates), batch.updates.object) == (0, None)


def test_writers_refuse_what_no_reader_takes():
    with pytest.raises(ValueError, match="offset takes no row"):
        encode_packed(replace(everything(), object=np.full(len(GOOD), 10)), 2)
    with pytest.raises(ValueError, match="fields of a matrix stream"):
        encode_json(everything(), 2, Fields())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vectors": True}, "vectors is for vector streams"),
        ({"dimension": 5}, "dimension is for vector streams"),
        ({"nodes": 0}, "nodes is for graphs"),
        ({"directed": False}, "directed is for graphs"),
        ({"weights": "distinct"}, "weights is for graphs"),
        ({"format": "debezium"}, '"json" or "packed"'),
        ({"matrix": "yes"}, "true or false"),
        ({"fields": {"source": "s"}}, "object, row, column, amount, delta and op"),
        ({"fields": {"row": "column"}}, "column is the same field as row"),
        ({"matrix": False, "fields": {"object": "o"}}, "set matrix to true"),
        ({"verifier_memory": "127B"}, "from 128B to 512kB"),
        ({"verifier_memory": 512_001}, "from 128B to 512kB"),
        ({"verifier_memory": "lots"}, "a number and a unit"),
    ],
)
def test_settings_that_do_not_fit_are_refused(options, message):
    with pytest.raises(ValidationError, match=message):
        settings(**options)


@pytest.mark.parametrize("stream", [{}, {"vectors": True}, {"matrix": True}])
def test_checkpoints_are_bound_to_the_verifier_memory(stream):
    sizes = [None, "64kB", 64_000, "128B", "512kB"]
    each = [InputSettings(topics=["t"], verifier_memory=size, **stream) for size in sizes]
    assert [one.shape.verifier_memory for one in each] == [None, 64_000, 64_000, 128, 512_000]
    assert len({one.reading() for one in each}) == 4


def test_checkpoints_are_bound_to_where_the_object_is():
    assert settings().reading() != settings(fields={"object": "part"}).reading()
