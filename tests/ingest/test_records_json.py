"""The json format, against a naive reference built on `json` and `fractions`."""

import json
import re
import sys
from collections import Counter
from fractions import Fraction
from hashlib import blake2b

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from streamverify_kafka.ingest.records import collect_updates, encode_json, record_reader
from streamverify_kafka.ingest.records.rows import HaltingRecordError, Row, RowReader
from streamverify_kafka.ingest.settings import Fields, InputSettings
from streamverify_kafka.wire.updates import MAX_DELTA, MAX_WEIGHT, BadRecord, Shape

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
GOOD = b'{"source":1,"target":2}'
PADDING = [GOOD] * 40  # enough to be read by column


def reader(**options):
    return record_reader(InputSettings(topics=["t"], **options))


def rows_of(updates):
    columns = updates.source, updates.target, updates.weight, updates.delta
    assert [column.dtype.name for column in columns] == ["uint64", "uint64", "int64", "int64"]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def summary(reader, calls):
    rows, records, bad, mentions, tombstones, rounded, first = [], [], [], Counter(), 0, 0, 0
    for values in calls:
        batch = reader.read(values)
        assert all(count > 0 for count in batch.updates.mentions.values())
        rows += rows_of(batch.updates)
        records += (batch.record + first).tolist()
        bad += [(entry.index + first, entry.cause) for entry in batch.bad]
        mentions.update(batch.updates.mentions)
        tombstones += batch.tombstones
        rounded += batch.rounded
        first += len(values)
    return rows, records, bad, dict(mentions), tombstones, rounded


def read_both_ways(value, **options):
    """One record's batch, once it is known to read the same among others."""
    values = [*PADDING, value, GOOD]
    assert summary(reader(**options), [values]) == summary(reader(**options), [[v] for v in values])
    return reader(**options).read([value])


class Digits(str):
    """A JSON number with a fraction or an exponent."""


def naive_id(name):
    if re.fullmatch("0|[1-9][0-9]*", name) and int(name) < 2**63:
        return int(name)
    return int.from_bytes(blake2b(name.encode(), digest_size=32).digest()[:8], "little") | 2**63


def naive_number(value):
    if value is None:
        return Fraction(1)
    assert type(value) in (int, str, Digits)
    assert re.fullmatch("[-+.0-9eE]+", str(value))
    return Fraction(value)


def naive(value, config):
    """The row, its text names and whether it was rounded; None if the record is bad."""
    try:
        document = json.loads(value, parse_float=Digits)
        assert all(type(document[end]) in (int, str) for end in ("source", "target"))
        names = [str(document["source"]), str(document["target"])]
        assert all(1 <= len(name.encode()) <= 1024 for name in names)
        ids = [naive_id(name) for name in names]
        assert config.nodes is None or max(ids) < config.nodes
        exact = naive_number(document.get("weight")) * 10**config.weight_decimals
        weight, delta = round(exact), naive_number(document.get("delta"))
        if document.get("op") is not None:
            assert type(document["op"]) is str
            sign = {"insert": 1, "delete": -1}[document["op"].lower()]
            delta = Fraction(sign) if document.get("delta") is None else delta
            assert sign * delta > 0
        assert delta.denominator == 1 and abs(delta) < 2**31 and abs(weight) < 2**62
        assert config.weights == "distinct" or abs(weight * delta) < 2**62
    except (AssertionError, KeyError, ValueError):
        return None
    return (*ids, weight, int(delta)), [name for name in names if naive_id(name) >= 2**63], weight != exact


edges = [sign * (2**bits + step) for bits in (31, 62, 63, 64) for step in (-1, 0) for sign in (1, -1)]
odd = st.sampled_from(["true", "null", "1.0", "[1,2]", '{"a":1}', '""', '"null"', '"1,2"', '"NaN"', '" 1"'])
integers = (st.integers(-3, 12) | st.sampled_from(edges) | st.integers(-(10**21), 10**21)).map(str)
decimals = st.builds(
    "{}{}.{}{}".format,
    st.sampled_from(["", "-"]),
    st.integers(0, 9) | st.integers(0, 10**14),
    st.text("0591", min_size=1, max_size=20),
    st.sampled_from(["", "", "", "e-3", "E+5"]),
)
small = st.integers(0, 12).map(str)
texts = st.sampled_from(["a", "7", "007", "-3", "é", "a,b", str(2**63)]).map(json.dumps)
names = st.one_of(small, texts, st.one_of(small, texts, integers, odd).map(str))
numbers = st.one_of(integers, decimals, (integers | decimals).map(json.dumps), odd)
ops = st.sampled_from(['"insert"', '"delete"', '"DELETE"', '"Insert"', '"u"', "null", "1"])
records = st.fixed_dictionaries(
    {"source": names, "target": names},
    optional={"weight": numbers, "delta": small | numbers.map(str), "op": ops, "memo": odd},
).map(lambda parts: ("{" + ",".join(f'"{key}": {text}' for key, text in parts.items()) + "}").encode())
configs = st.builds(
    InputSettings,
    topics=st.just(["t"]),
    weight_decimals=st.sampled_from([0, 1, 6, 18]),
    weights=st.sampled_from(["distinct", "additive"]),
    nodes=st.sampled_from([None, None, 10]),
)


@st.composite
def mutated(draw):
    value = draw(records)
    at = draw(st.integers(0, len(value)))
    extra = draw(
        st.binary(max_size=2) | st.sampled_from([b"\n", b'"', b"\\", b"}{", b'"source":3,', b"\xff"])
    )
    return value[:at] + extra + value[at + draw(st.integers(0, 3)) :]


@seeded
@given(st.lists(records, min_size=1, max_size=10), configs)
def test_records_read_as_the_reference_reads_them(values, config):
    values = values + PADDING
    expected = [naive(value, config) for value in values]
    good = [entry for entry in expected if entry]
    for calls in [values], [[value] for value in values]:
        rows, record, bad, mentions, _, rounded = summary(record_reader(config), calls)
        assert rows == [row for row, _, _ in good]
        assert record == [index for index, entry in enumerate(expected) if entry]
        assert [index for index, _ in bad] == [index for index, entry in enumerate(expected) if not entry]
        assert mentions == Counter(name for _, names, _ in good for name in names)
        assert rounded == sum(flag for _, _, flag in good)


@seeded
@given(st.lists(st.none() | records | mutated() | st.binary(), max_size=8), configs, st.integers(0, 60))
def test_any_bytes_read_the_same_in_any_grouping(values, config, cut):
    values = values * 12
    whole = summary(record_reader(config), [values])
    assert whole == summary(record_reader(config), [[value] for value in values])
    assert whole == summary(record_reader(config), [values[:cut], values[cut:]])
    assert len(whole[0]) + len(whole[2]) + whole[4] == len(values)


def with_field(text):
    return b'{"source":1,"target":2,' + text + b"}"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b"", "empty"),
        (b"null", "Expected `object`"),
        (b"SVKP\x01", 'format = "packed"'),
        (b"\0\0\0\0\x01{}", "Schema Registry"),
        (GOOD + b"\n" + GOOD, "not valid JSON"),
        (GOOD + b"," + GOOD, "not valid JSON"),
        (b'{"source":1}', "`target`"),
        (b'{"source":true,"target":2}', "got `bool`"),
        (b'{"source":1.0,"source":1,"target":2}', "got `float`"),
        (b'{"source":"\xff","target":2}', "not valid JSON"),
        (b'{"source":"a","target":""}', "empty"),
        (b'{"source":"a","target":"%s"}' % (b"x" * 1025), "1025 bytes"),
        (b'{"source":1,"target":%s}' % (b"9" * 2000), "digits"),
        (b'{"source":1,"target":%s}' % (b"9" * 9000), "out of range"),
        (with_field(b'"weight":NaN'), "not valid JSON"),
        (with_field(b'"weight":"Infinity"'), "field 'weight': 'Infinity' is not a finite"),
        (with_field(b'"weight":"\xff"'), "field 'weight'"),
        (with_field(b'"weight":1e999999'), "out of range"),
        (with_field(b'"weight":' + b"9" * 9000), "field 'weight'"),
        (with_field(b'"weight":-0.' + b"9" * 9000), "field 'weight'"),
        (with_field(b'"delta":0.5'), "whole number"),
        (with_field(b'"delta":1,"op":"delete"'), "but 'delta' is 1"),
        (with_field(b'"op":"\\n%s"' % (b"x" * 999)), "'\\nxxx"),
        (with_field(b'"memo":' + b"[" * 128 + b"]" * 128), "nested"),
        (with_field(b'"a":"\\\\","b":"%s","c":' % (b"]" * 999) + b"[" * 999), "nested"),
        (with_field(b'"memo":"%s"' % (b"x" * (8 << 20))), "the limit is 8388608"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_bad_record_names_its_cause_and_adds_nothing(value, cause):
    batch = read_both_ways(value)
    (entry,) = batch.bad
    assert cause in entry.cause and len(entry.cause) < 200 and entry.cause.isprintable()
    assert len(batch.updates) == 0 and not batch.updates.mentions


@pytest.mark.parametrize(
    ("field", "row"),
    [
        (b'"source":5', (5, 2, 100, 1)),
        (b'"\\u0073ource":"5"', (5, 2, 100, 1)),
        (b'"memo":"\xff","\xfe":1e999', (1, 2, 100, 1)),
        (b'"memo":' + b"[" * 127 + b"]" * 127, (1, 2, 100, 1)),
        (b'"memo":"\\"' + b"[" * 999 + b'"', (1, 2, 100, 1)),
        (b'"memo":[' + b"{}," * 999 + b"0]", (1, 2, 100, 1)),
        (b'"weight":0.125', (1, 2, 12, 1)),
        (b'"weight":-0.135', (1, 2, -14, 1)),
        (b'"weight":0.12500000000000000000001', (1, 2, 13, 1)),
        (b'"weight":"\\u0032"', (1, 2, 200, 1)),
        (b'"weight":46116860184273879.03', (1, 2, MAX_WEIGHT, 1)),
        (b'"weight":null,"delta":null,"op":"delete"', (1, 2, 100, -1)),
    ],
    ids=range(12),
)
def test_unusual_but_good_records(field, row):
    assert rows_of(read_both_ways(with_field(field), weight_decimals=2).updates) == [row]


def test_halves_of_a_record_do_not_join():
    assert len(reader().read([b'{"source":1', b'"target":2}'] * 40).bad) == 80


def test_the_recursion_limit_changes_nothing():
    deep = with_field(b'"memo":' + b"[" * 3000 + b"]" * 3000)
    before, limit = reader().read([deep]).bad, sys.getrecursionlimit()
    sys.setrecursionlimit(20_000)
    try:
        assert reader().read([deep]).bad == before != []
    finally:
        sys.setrecursionlimit(limit)


def test_an_absent_or_null_object_leaves_its_fields_at_their_defaults():
    fields = Fields(weight="a.b.weight", op="a.op")
    for text in b'"x":0', b'"a":null', b'"a":{}', b'"a":{"b":null}', b'"a":{"op":"delete"},"a":{}':
        assert rows_of(read_both_ways(with_field(text), fields=fields).updates) == [(1, 2, 10**6, 1)]


any_name = st.integers(-5, 2**65) | st.text(st.characters(codec="utf-8"), min_size=1, max_size=5)
any_row = st.tuples(any_name, any_name, st.integers(-MAX_WEIGHT, MAX_WEIGHT), st.integers(-9, MAX_DELTA))


@seeded
@given(st.lists(any_row, max_size=15), st.integers(0, 18))
def test_written_records_read_back(rows, decimals):
    fields = Fields(source="e.from.%s", target="e.tö", weight="€ amount", delta="meta.n")
    updates = collect_updates(rows)
    assert rows_of(updates) == [(naive_id(str(s)), naive_id(str(t)), w, d) for s, t, w, d in rows]
    values = encode_json(updates, decimals, fields)
    weights = [json.loads(value, parse_float=Fraction)["€ amount"] for value in values]
    assert weights == [Fraction(row[2], 10**decimals) for row in rows]
    batch = reader(fields=fields, weight_decimals=decimals).read(values)
    assert rows_of(batch.updates) == rows_of(updates) and batch.updates.mentions == updates.mentions


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((True, 1, 1, 1), "not bool"),
        ((1, 1.0, 1, 1), "not float"),
        (("", 1, 1, 1), "empty"),
        (("\ud800", 1, 1, 1), "Unicode"),
        ((1, 1, 1.5, 1), "weight must be an integer"),
        ((1, 1, 2**62, 1), "weight is out of range"),
        ((1, 1, 1, -(2**31)), "delta is out of range"),
    ],
)
def test_collecting_a_bad_row_gives_the_cause(row, cause):
    with pytest.raises(ValueError, match=cause):
        collect_updates([(1, 1, 1, 1), row])


def test_a_shape_with_several_rows_counts_a_record_whole_or_not_at_all():
    def rows(value):
        if value == b"truncate":
            raise HaltingRecordError("truncated")
        return [Row("a", name, 1, 1) for name in value.decode().split(",")] if value else []

    batch = RowReader(rows, Shape()).read([b"b,1", b"", b"c,", b"truncate"])
    assert batch.record.tolist() == [0, 0] and batch.updates.mentions == {"a": 2, "b": 1}
    assert batch.bad == [BadRecord(2, "a node name is empty"), BadRecord(3, "truncated", halts=True)]


@pytest.mark.parametrize(
    "path", ["", "a..b", "a.", 'a"', "a\\", "a\n", "target", "target.id", "a." * 16 + "a", "a" * 257]
)
def test_an_unusable_field_path_is_refused(path):
    with pytest.raises(ValidationError):
        Fields(source=path)


def test_a_topic_listed_twice_is_refused():
    with pytest.raises(ValidationError, match="twice"):
        InputSettings(topics=["t", "t"])
