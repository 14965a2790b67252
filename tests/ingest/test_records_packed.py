"""The packed format, against records built with `struct` from the description in docs/provers/formats.md."""

import struct
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamverify_kafka.ingest.records import collect_updates, encode_packed, record_reader
from streamverify_kafka.ingest.settings import InputSettings
from tests.ingest.test_records_json import any_row, configs, naive_id, rows_of, seeded, summary

SAMPLE = Path(__file__).parents[1] / "samples" / "packed-v1.bin"


def reader(**options):
    return record_reader(InputSettings(topics=["t"], format="packed", **options))


def packed(config):
    return record_reader(config.model_copy(update={"format": "packed"}))


def build(source, target, weight=(1,), delta=(1,), names=(), decimals=0, widths=(8, 8, 0, 0), version=1):
    record = b"SVKP" + struct.pack("<6B2I", version, decimals, *widths, len(source), len(names))
    for column, width in zip((source, target), widths[:2], strict=True):
        record += struct.pack(f"<{len(column)}{' BH I   Q'[width]}", *column)
    for column, width in zip((weight, delta), widths[2:], strict=True):
        record += struct.pack(f"<{len(column)}{'qbh i   q'[width]}", *column)
    return record + struct.pack(f"<{len(names)}H", *map(len, names)) + b"".join(names)


def test_the_stored_version_1_sample_is_the_documented_example_and_opens():
    value = SAMPLE.read_bytes()
    assert value == build([0, 1], [1, 9], [250, -5], [1], [b"ann", b"bo"], 2, (1, 1, 2, 0))
    batch = reader(weight_decimals=3).read([None, value])
    ann, bo = naive_id("ann"), naive_id("bo")
    assert rows_of(batch.updates) == [(ann, bo, 2500, 1), (bo, 7, -50, 1)]
    assert batch.updates.mentions == {"ann": 1, "bo": 2}
    assert batch.record.tolist() == [1, 1] and batch.tombstones == 1


@st.composite
def contents(draw):
    count = draw(st.integers(1, 4))
    widths = [draw(st.sampled_from(choices)) for choices in [(1, 2, 4, 8)] * 2 + [(0, 1, 2, 4, 8)] * 2]

    def column(width, signed):
        size = 256 ** (width or 8)
        low, high = (-size // 2, size // 2 - 1) if signed else (0, size - 1)
        usual = st.integers(-25, 25) if signed else st.integers(0, 9)
        cell = draw(st.sampled_from([usual, usual, st.integers(low, high) | st.sampled_from([low, high])]))
        return [draw(cell) for _ in range(count if width else 1)]

    columns = [column(width, signed=at >= 2) for at, width in enumerate(widths)]
    names = draw(st.lists(st.sampled_from([b"a", b"7", b"007", "é".encode()]), max_size=4))
    return (*columns, names, draw(st.sampled_from([0, 1, 2, 7, 18])), widths)


def naive(content, config):
    """Each update's row, text names and whether it was rounded. Nothing if the record is bad."""
    source, target, weight, delta, names, decimals, _ = content
    updates = []
    for at, ends in enumerate(zip(source, target, strict=True)):
        texts = [names[end].decode() if end < len(names) else str(end - len(names)) for end in ends]
        ids = [naive_id(text) for text in texts]
        exact = Fraction(weight[at % len(weight)], 10**decimals) * 10**config.weight_decimals
        units, times = round(exact), delta[at % len(delta)]
        if max(ends) - len(names) >= 2**63 or abs(units) >= 2**62 or abs(times) >= 2**31:
            return []
        if config.nodes is not None and max(ids) >= config.nodes:
            return []
        if config.weights == "additive" and abs(units * times) >= 2**62:
            return []
        updates.append(((*ids, units, times), [t for t in texts if naive_id(t) >= 2**63], units != exact))
    return updates


@seeded
@given(st.lists(contents(), min_size=1, max_size=4), configs)
def test_records_read_as_the_reference_reads_them(records, config):
    expected = [naive(content, config) for content in records]
    good = [update for updates in expected for update in updates]
    rows, record, bad, mentions, _, rounded = summary(packed(config), [[build(*c) for c in records]])
    assert rows == [row for row, _, _ in good]
    assert record == [index for index, updates in enumerate(expected) for _ in updates]
    assert [index for index, _ in bad] == [index for index, updates in enumerate(expected) if not updates]
    assert mentions == Counter(name for _, names, _ in good for name in names)
    assert rounded == sum(flag for _, _, flag in good)


@seeded
@given(contents(), configs, st.lists(st.tuples(st.integers(0, 99), st.integers(0, 255))), st.binary())
def test_any_bytes_read_the_same_in_any_grouping(content, config, changes, noise):
    value = build(*content)
    values = [value, None, noise, value[:18] + noise]
    for at, byte in changes:
        at %= len(value)
        values.append(value[:at] + bytes([byte]) + value[at + 1 :])
    assert summary(packed(config), [values]) == summary(packed(config), [[value] for value in values])


def test_every_truncation_is_bad():
    value = SAMPLE.read_bytes()
    assert len(reader().read([value[:size] for size in range(len(value))]).bad) == len(value)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b'{"source":1}', 'format = "json"'),
        (build([1], [2], version=2), "version 2"),
        (build([1], [2], decimals=19), "19 decimals"),
        (build([], []), "0 updates"),
        (build([0] * 65537, [0] * 65537), "65537 updates"),
        (b"SVKP" + struct.pack("<6B2I", 1, 0, 0, 0, 0, 0, 65536, 0) + bytes(32), "widths"),
        (b"SVKP" + struct.pack("<6B2I", 1, 0, 1, 1, 0, 0, 1, 2**32 - 1), "names"),
        (build([1], [2]) + b"\0", "contents take"),
        (build([1], [naive_id("a")]), "2^63"),
        (build([0], [2**63 + 1], names=[b"a"]), "2^63"),
        (build([0], [0], names=[b"a", b""]), "empty"),
        (build([0], [0], names=[b"\xff"]), "UTF-8"),
        (build([0], [0], names=[b"x" * 1025]), "1025 bytes"),
        (build([1], [2], weight=[-(2**63)]), "a weight is"),
        (build([1, 1], [2, 2], delta=[1, -(2**31)], widths=(1, 1, 0, 4)), "a delta is"),
        (build([1], [2], weight=[2**40], delta=[5]), "weight times delta"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_bad_record_names_its_cause_and_adds_nothing(value, cause):
    batch = reader(weights="additive").read([value])
    assert cause in batch.bad[0].cause
    assert len(batch.updates) == 0 and not batch.updates.mentions


def round_trip(rows, decimals=6):
    updates = collect_updates(rows)
    values = encode_packed(updates, decimals)
    batch = reader(weight_decimals=decimals).read(values)
    assert rows_of(batch.updates) == rows_of(updates) and batch.updates.mentions == updates.mentions
    return values


@seeded
@given(st.lists(any_row, max_size=6), st.integers(0, 18))
def test_written_records_read_back(rows, decimals):
    round_trip(rows, decimals)


def test_values_at_the_edge_of_each_width_read_back():
    for edge in (2**bits + step for bits in (7, 8, 15, 16, 31, 32) for step in (-1, 0, 1)):
        round_trip([(edge, "a", edge, 1), (2**63 - 1, edge, -edge, -1)])


def test_many_updates_and_long_names_are_split_into_small_records():
    assert len(round_trip([(n, 1, n, 1) for n in range(40_000)])) == 3
    assert max(map(len, round_trip([(f"{n:x>1024}", 1, 1, 1) for n in range(1500)]))) <= 512 << 10


def test_constant_columns_are_stored_once():
    assert [len(value) for value in round_trip([(n, n, 5, 1) for n in range(200)])] == [18 + 400 + 16]


def test_the_writer_refuses_what_could_not_be_read_back():
    updates = collect_updates([("a", 1, 1, 1)])
    with pytest.raises(ValueError, match="mentions"):
        encode_packed(replace(updates, mentions={}), 0)
    with pytest.raises(ValueError, match="weight"):
        encode_packed(replace(updates, weight=np.array([2**62])), 0)
    with pytest.raises(ValueError, match="decimals"):
        encode_packed(updates, 19)
