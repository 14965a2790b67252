"""Whole columns of names, through every reader and writer, against one name at a time."""

import json
import random
import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from hashlib import blake2b

import numpy as np
import pytest

from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, fast, open_graph, text
from streamverify_kafka.ingest.python import edges
from streamverify_kafka.ingest.records import collect_updates, encode_json, encode_packed
from streamverify_kafka.ingest.settings import Fields
from streamverify_kafka.prover.tally import NameBook
from streamverify_kafka.wire import names
from streamverify_kafka.wire.sketch import sketch_updates
from streamverify_kafka.wire.updates import Shape
from tests.checks.lies.names import collide, hash_names_by
from tests.ingest.test_files_properties import outcome
from tests.ingest.test_records_json import naive_id, reader, rows_of

SECRET = Fingerprinter(bytes(32))
ODD = [
    7,
    "7",
    "007",
    "-7",
    -7,
    0,
    "0",
    2**63 - 1,
    2**63,
    str(2**63),
    "٧",
    "é",
    "a\0",
    "\0",
    "1\x002",
    'a"\\%b',
]
ODD += ["x" * 1024, "é" * 512, "😀" * 256, "7" * 1024]
BAD = ["", "x" * 1025, "é" * 513, "😀" * 257, "7" * 1025]


def some_edges(rng, odd):
    """Few names or many, so that they repeat or do not, with none or one or several from `odd`."""
    pool = rng.choice([3, 10**6])
    ends = [f"acct-{rng.randrange(pool)}" for _ in range(2 * rng.choice([1, 5, 40, 200]))]
    for _ in range(rng.choice([0, 1, 1, 9])):
        ends[rng.randrange(len(ends))] = rng.choice(odd)
    return list(zip(ends[::2], ends[1::2], strict=True))


def assert_holds(updates, pairs):
    assert [row[:2] for row in rows_of(updates)] == [(naive_id(str(a)), naive_id(str(b))) for a, b in pairs]
    mentions = Counter(str(name) for pair in pairs for name in pair if naive_id(str(name)) >= 2**63)
    assert updates.mentions == mentions
    digests = b"".join(blake2b(name.encode(), digest_size=32).digest() for name in mentions.elements())
    words = np.frombuffer(digests, "<u8").reshape(-1, 4)
    for stated in updates, replace(updates, mentions=mentions):
        assert (
            sketch_updates(SECRET, Shape(), stated).names == SECRET.of("stream names", list(words.T)) % PRIME
        )


def test_json_gives_the_naive_ids_fingerprint_and_bad_records():
    rng, read = random.Random(1), reader().read
    for _ in range(400):
        pairs = some_edges(rng, ODD + BAD)
        deltas = [rng.choice([1] * 30 + [-1, 0.5]) for _ in pairs]
        records = [{"source": a, "target": b, "delta": d} for (a, b), d in zip(pairs, deltas, strict=True)]
        batch = read([json.dumps(record).encode() for record in records])
        bad = [at for at, pair in enumerate(pairs) if deltas[at] == 0.5 or set(pair) & set(BAD)]
        assert [each.index for each in batch.bad] == bad
        assert_holds(batch.updates, [pair for at, pair in enumerate(pairs) if at not in bad])


def test_what_is_written_reads_back():
    rng, plain, packed = random.Random(2), reader(), reader(format="packed")
    for _ in range(150):
        pairs = some_edges(rng, ODD)
        (block,) = edges.blocks(pairs, Shape())
        assert_holds(block.updates, pairs)
        assert_holds(plain.read(encode_json(block.updates, 0, Fields())).updates, pairs)
        assert_holds(packed.read(encode_packed(block.updates, 0) * 2).updates, pairs * 2)


def test_a_name_is_hashed_once_from_the_record_to_the_sketch_and_the_book(monkeypatch):
    hashed = []
    hash_names_by(monkeypatch, lambda name: hashed.append(name) or blake2b(name, digest_size=32).digest())
    updates = reader().read([b'{"source":"a%d","target":"hub"}' % n for n in range(100)]).updates
    sketch_updates(SECRET, Shape(), updates)
    NameBook().learn(updates.mentions)
    encode_packed(updates, 0)
    assert len(hashed) == 101


def test_the_writers_refuse_two_names_with_one_id(monkeypatch):
    collide(monkeypatch)
    updates = collect_updates([("alice", "bob", 1, 1), ("mallory", "alice", 1, 1)])
    for write in lambda: encode_packed(updates, 0), lambda: encode_json(updates, 0, Fields()):
        with pytest.raises(ValueError, match=r"'(alice|mallory)' and '(alice|mallory)' share an id"):
            write()


def test_the_book_misses_no_name_as_it_grows_and_is_swept(monkeypatch):
    rng, book, wanted = random.Random(3), NameBook(), {}
    for turn in range(60):
        some = {f"n{rng.randrange(6000)}": 1 for _ in range(300)}
        book.learn(names.Mentions.of(some))
        wanted |= {naive_id(name): name for name in some}
        if turn == 40:
            wanted = dict(list(wanted.items())[::2])
            book.keep_only([np.array(list(wanted), np.uint64)])
        assert (book.names, book.collisions) == (wanted, {})
    collide(monkeypatch)
    for name in "alice", "mallory", "alice":
        book.learn(names.Mentions.of({name: 1}))
    assert book.collisions == {names.node_id("alice"): "mallory"}


def test_a_callers_rows_mean_the_same_by_column_and_by_row(monkeypatch):
    def result(rows, shape):
        try:
            (block,) = edges.blocks(rows, shape)
        except InputError as error:
            return str(error)
        return rows_of(block.updates), dict(block.updates.mentions), block.rounded, block.updates.unweighted

    def refuse(*_):
        raise ValueError

    rng = random.Random(4)
    odd = [True, None, 2**62, 2**70, -(2**63), 2**31, 0.5, float("nan"), "1.5", Decimal("2.505"), np.int8(3)]
    for _ in range(300):
        width, weight = rng.choice([2, 3, 4]), rng.choice([lambda: rng.randrange(99), rng.random])
        pairs = some_edges(rng, [*ODD, *BAD, "\ud800", True, 1.0, None, [], np.int64(7)])[:40]
        rows = [(*pair, weight(), rng.choice([1, -2]))[:width] for pair in pairs]
        if rng.random() < 0.5:
            at = rng.randrange(len(rows))
            rows[at] = (*rows[at][: rng.choice([2, 3])], rng.choice(odd))
        shape = Shape(weight_decimals=2, additive=rng.random() < 0.5, nodes=rng.choice([None] * 9 + [9]))
        quick = result(rows, shape)
        with monkeypatch.context() as patch:
            patch.setattr(edges, "_convert_alike", refuse)
            assert quick == result(rows, shape)
            faults = [
                at
                for at, row in enumerate(rows)
                if isinstance(quick, str) and isinstance(result([row], shape), str)
            ]
        assert not faults or re.match(f"edge {faults[0]}: ", quick)


def test_a_file_of_names_means_the_same_by_column_and_by_row(tmp_path, monkeypatch):
    path, rng, taken, read_block = tmp_path / "graph", random.Random(5), Counter(), fast.read_block
    odd = [*map(str, ODD + BAD), "a b", "a  b", " a", "a\xa0", "\xa0", "a\x7f", "\ufeffa", "a\x1c", "a\x01"]
    odd += ["source", "target", "#a", "a,b", "a.b", "a;b", "o'neil", "a+b", '"a"', "a\tb", "a\u2028b", "a|b"]
    times = ["2024-01-31T09:30:00Z", "2024-01-31 09:30:00.25", "2024-01-31t09:30+02:00", "20240131", "-5"]

    def counted(*arguments):
        block = read_block(*arguments)
        taken[bool(block and block.updates.mentions)] += 1
        return block

    def unhashed(options):
        try:
            return sum(
                len(each.updates) for each in open_graph(path, options).blocks(with_times=True, hashed=False)
            )
        except InputError as error:
            return str(error)

    for _ in range(700):
        width, delimiter = rng.choice([2, 3, 4]), rng.choice(",;\t |")
        rows = [("source", "target", "weight", "time")]
        rows += [(*pair, "2", rng.choice(times * 20 + ["soon"])) for pair in some_edges(rng, odd)[:12]]
        rows += rows[:1] * (rng.random() < 0.05)
        gap = rng.choice([delimiter] * 3 + [delimiter + " "])
        path.write_text("".join(gap.join(row[:width]) + "\n" for row in rows), "utf-8")
        options = FileOptions(
            delimiter=delimiter,
            nodes=rng.choice([None] * 19 + [9]),
            decimal_comma=rng.choice([None, None, True]),
        )
        monkeypatch.setattr(text, "CHUNK_BYTES", rng.choice([100, 4096]))
        with monkeypatch.context() as patch:
            patch.setattr(fast, "read_block", counted)
            quick, checked = outcome(path, options), unhashed(options)
            patch.setattr(fast, "read_block", lambda *_: None)
            assert quick == outcome(path, options), (rows, options)
        assert checked == (quick if isinstance(quick, str) else len(quick[2]))
    assert taken[True] > 300
