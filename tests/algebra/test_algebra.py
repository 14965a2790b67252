"""Fingerprints, sketches and tallies against row-by-row references."""

from functools import reduce
from hashlib import blake2b
from itertools import pairwise
from operator import add
from random import Random

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from streamverify_kafka.algebra.columns import exact_sum
from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.sketch import Sketch, sketch_updates
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from tests.checks.problem import as_columns
from tests.checks.streams import FAMILIES
from tests.checks.truth import net_edges

KEY = bytes(range(32))


def naive_fingerprint(purpose: str, rows: list[list[int]], counts: list[int]) -> int:
    total = 0
    for row, count in zip(rows, counts, strict=True):
        subkey = blake2b(f"{len(row)}:{purpose}".encode(), key=KEY, digest_size=16).digest()
        message = b"".join((cell % 2**64).to_bytes(8, "little") for cell in row + [0] * (len(row) % 2))
        tag = Cipher(algorithms.AES(subkey), modes.CBC(bytes(16))).encryptor().update(message)[-16:]
        total += count * int.from_bytes(tag, "little")
    return total % PRIME


@pytest.mark.parametrize("rows", [0, 1, 65])
@pytest.mark.parametrize("width", [1, 2, 3, 5])
@pytest.mark.parametrize("bits", [0, 1, 16, 17, 63])
def test_a_fingerprint_is_the_sum_of_its_rows_tags(rows, width, bits):
    random = np.random.default_rng([rows, width, bits])
    cells = random.integers(-(2**63), 2**63, (rows, width))
    counts = random.integers(-(2**bits), 2**bits, rows) if bits else None
    wanted = naive_fingerprint("test", cells.tolist(), counts.tolist() if bits else [1] * rows)
    assert Fingerprinter(KEY).of("test", list(cells.T), counts) == wanted


@pytest.mark.parametrize("count", [1, 2**16 - 1, -(2**16) + 1, 2**16, 2**63 - 1, -(2**63)])
def test_many_rows_with_big_counts_do_not_wrap(count):
    cells = np.random.default_rng(0).integers(0, 50, 2**16 + 7)
    counts = np.full(len(cells), count)
    counts[::1000] = 0
    totals = [count * int(np.count_nonzero(counts[cells == cell])) for cell in range(50)]
    wanted = naive_fingerprint("test", [[cell] for cell in range(50)], totals)
    assert Fingerprinter(KEY).of("test", [cells], counts) == wanted


def test_key_purpose_and_width_each_change_the_fingerprint():
    one, zero, secret = np.ones(1, np.int64), np.zeros(1, np.int64), Fingerprinter(KEY)
    others = [secret.of("b", [one]), secret.of("a", [one, zero]), Fingerprinter(bytes(32)).of("a", [one])]
    assert secret.of("a", [one]) not in others


def test_narrow_columns_are_refused():
    with pytest.raises(TypeError):
        Fingerprinter(KEY).of("test", [np.zeros(2, np.int32)])


def test_exact_sums_pass_64_bits():
    for values in ([], [2**63 - 1] * 5, [-(2**63)] * 5, [-1, 2**62, 2**62, 2**62]):
        assert exact_sum(np.array(values, np.int64)) == sum(values)


def shuffled_parts(updates: list[tuple], random: Random) -> list[list[tuple]]:
    shuffled = random.sample(updates, len(updates))
    cuts = sorted(random.randint(0, len(updates)) for _ in range(3))
    return [shuffled[start:end] for start, end in pairwise([0, *cuts, len(updates)])]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("family", FAMILIES)
def test_sketches_add_and_subtract(family, directed):
    random, secret, shape = Random(family), Fingerprinter(KEY), FAMILIES[family].shape(directed)
    updates = FAMILIES[family].updates(random) + FAMILIES[family].updates(random)
    whole = sketch_updates(secret, shape, as_columns(updates))
    parts = [sketch_updates(secret, shape, as_columns(part)) for part in shuffled_parts(updates, random)]
    assert reduce(add, parts) == whole
    assert whole - parts[0] == reduce(add, parts[1:])
    assert Sketch.unpack((parts[0] - whole).pack()) == parts[0] - whole


def test_a_sketch_does_not_print_its_fingerprints():
    assert "12345" not in repr(Sketch(edges=12345, names=12345))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("family", FAMILIES)
def test_tallies_merge_in_any_steps(family, directed):
    random, shape = Random(family), FAMILIES[family].shape(directed)
    for _ in range(5):
        updates, tally = FAMILIES[family].updates(random), None
        for part in shuffled_parts(updates, random):
            tally = merge(shape, [as_columns(part)], tally)
        wanted = sorted(
            (*sorted(ends), ends[0] > ends[1], edge.weight, edge.count)
            for edge in net_edges(updates, shape)
            for ends in [(node_id(edge.source), node_id(edge.target))]
        )
        if all(abs(row[3]) <= MAX_WEIGHT for row in wanted):
            columns = list(vars(tally.edge_list(shape)).values())[:5]
            assert list(zip(*(column.tolist() for column in columns), strict=True)) == wanted
        mentions = {node_id(name): count for name, count in as_columns(updates).mentions.items()}
        assert dict(zip(tally.named.tolist(), tally.mentions.tolist(), strict=True)) == mentions


def test_an_additive_total_may_pass_64_bits_and_come_back():
    shape = Shape(additive=True)
    tally = merge(shape, [as_columns([(1, 2, MAX_WEIGHT)] * 4 + [(1, 2, 9)])])
    with pytest.raises(Declined, match="total passes"):
        tally.edge_list(shape)
    tally = merge(shape, [as_columns([(1, 2, -MAX_WEIGHT)] * 4)], tally)
    assert tally.edge_list(shape).weight.tolist() == [9]
