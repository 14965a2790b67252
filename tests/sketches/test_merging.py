"""Splits, forms of input, and the stored form. Add samples; never make these again."""

import json
from copy import copy
from functools import reduce
from hashlib import blake2b
from operator import add
from pathlib import Path

import numpy as np
import pytest

import streamverify_kafka as sv
from tests.sketches.streams import SETTINGS, STREAMS, small

SAMPLES = Path(__file__).parents[1] / "samples"
every_kind = pytest.mark.parametrize("kind", list(SETTINGS))


@every_kind
def test_any_split_merges_to_the_whole(kind):
    rng = np.random.default_rng(0)
    columns = [rng.integers(8, size=200), rng.integers(-(10**9), 10**9, 200)]
    if kind is not sv.L2NormSketch:
        columns = [columns[0], rng.integers(8, size=200), columns[1], rng.integers(-3, 4, 200)]
    stream = np.column_stack(columns)
    whole = small(kind, stream)
    assert whole != small(kind)
    for partitions in (1, 2, 5, 30):
        home = rng.integers(partitions, size=200)
        parts = [small(kind, rng.permutation(stream[home == each])) for each in range(partitions)]
        stored = [part.to_bytes() for part in parts]
        merged = small(kind)
        for data in reversed(stored):
            merged.merge(kind.from_bytes(data))
        assert merged.to_bytes() == reduce(add, parts).to_bytes() == whole.to_bytes()
        assert [part.to_bytes() for part in parts] == stored


@every_kind
def test_every_form_of_input_gives_one_sketch(kind):
    rows = STREAMS[kind]
    forms = [iter(rows), np.array(rows), [list(row) for row in rows]]
    if kind is not sv.L2NormSketch:
        forms.append(sv.Columns(*zip(*rows, strict=True)))
    one_by_one = small(kind)
    for row in rows:
        one_by_one.update([row])
    assert all(small(kind, form) == one_by_one for form in forms)


def test_many_blocks_into_few_cells_do_not_wrap():
    many = small(sv.IsolatedNodeSketch, np.tile([[0, 1, -(10**9)]], (140_000, 1)))
    assert many == small(sv.IsolatedNodeSketch, [(0, 1, -(10**9), 140_000)])


@every_kind
def test_a_copy_is_independent(kind):
    empty = small(kind)
    copy(empty).update(STREAMS[kind])
    assert empty == small(kind)


@every_kind
def test_other_parameters_seeds_and_kinds_do_not_merge(kind):
    others = {"seed": 8, "nodes": 9, "dimension": 9, "promised": [5], "min_triangles": 55}
    others |= {"epsilon": 0.9, "failure": 0.06, "weight_decimals": 3}
    for name in ["seed", *SETTINGS[kind]]:
        with pytest.raises(sv.InputError, match=f"differ in {name}"):
            small(kind) + small(kind, **{name: others[name]})
    for other in [None, *(small(each) for each in SETTINGS if each is not kind)]:
        with pytest.raises(sv.InputError, match="cannot merge"):
            small(kind).merge(other)


def test_equal_settings_in_other_types_merge():
    other = small(sv.L2NormSketch, promised=np.array([13, 5, 5, -0.0]), seed=np.int64(7))
    assert other.to_bytes() == small(sv.L2NormSketch).to_bytes()


@pytest.mark.parametrize(
    ("kind", "name", "least", "most"),
    [
        (sv.IsolatedNodeSketch, "isolated-node", 3, 3),
        (sv.L2NormSketch, "l2-norm", 13 / 1.5, 13 * 1.5),
        (sv.TriangleSketch, "triangle", 56, 56),
    ],
)
def test_version_1_still_opens_and_merges(kind, name, least, most):
    stored = kind.from_bytes((SAMPLES / f"{name}-sketch-v1.bin").read_bytes())
    assert stored == small(kind, STREAMS[kind])
    assert least <= (stored + small(kind)).result() <= most


def test_any_changed_or_missing_byte_is_refused():
    data = small(sv.IsolatedNodeSketch, [(0, 1)]).to_bytes()
    flipped = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(len(data))]
    for damaged in [*flipped, *(data[:end] for end in range(len(data))), data + b"\0"]:
        with pytest.raises(sv.InputError, match=r"not a stored sketch|version 0|damaged"):
            sv.IsolatedNodeSketch.from_bytes(damaged)


def stored(cells=bytes(8), header=None, **parameters):
    parameters = {"nodes": 1, "seed": 0, **parameters}
    header = header or json.dumps({"kind": "isolated_node", "parameters": parameters}).encode()
    body = b"SVL\x01" + len(header).to_bytes(4, "little") + header + cells
    return body + blake2b(body, digest_size=16).digest()


BAD_BYTES = {
    "is bytes, not str": "SVL",
    "has version 2": b"SVL\x02" + bytes(40),
    "of kind 'l2_norm'": small(sv.L2NormSketch).to_bytes(),
    "16 bytes of cells, not 8": stored(bytes(16)),
    "outside the field": stored((2**61 - 1).to_bytes(8, "little")),
    "in the stored sketch, nodes is -1": stored(nodes=-1),
    "above the limit": stored(nodes=2**30),
    "malformed": stored(colour=1),
    "malformed header": stored(header=b"[\xff"),
}


@pytest.mark.parametrize("cause", BAD_BYTES)
def test_bad_bytes_are_refused_with_the_cause(cause):
    with pytest.raises(sv.InputError, match=cause):
        sv.IsolatedNodeSketch.from_bytes(BAD_BYTES[cause])
