import csv
import io
import json
from collections import Counter
from decimal import Decimal
from itertools import repeat

import numpy as np
import pytest

from streamverify_kafka.cli.output import show_verdict, write_csv
from streamverify_kafka.errors import InputError
from streamverify_kafka.full_table import TableMismatch, full_table
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape, Updates

SHAPE = Shape(weight_decimals=1)
QUESTION = Question(kind="shortest_paths", params={"source": "ann"})
EDGES = [("ann", "bob", 15), ("bob", "7", 5), ("cyd", "ann", 1)]
ROWS = {("ann", 0), ("bob", Decimal("1.5")), ("7", 2)}


def updates(edges):
    source, target, weight = zip(*edges, strict=True)
    return Updates(
        np.array([node_id(name) for name in source], np.uint64),
        np.array([node_id(name) for name in target], np.uint64),
        np.array(weight, np.int64),
        np.ones(len(edges), np.int64),
        Counter(name for name in source + target if not name.isdigit()),
    )


def chunks_of(edges, rows=100):
    listings = WindowGraph.of(SHAPE, [updates(edges)]).listings(QUESTION.kind, QUESTION.params)
    return list(encode_attempt(listings, bytes(16), bytes(8), rows))


def judged(chunks, edges=EDGES):
    verifier = DirectVerifier(SHAPE)
    verifier.add(updates(edges))
    return verifier.judge("graph", Task.of(QUESTION, SHAPE), chunks)


@pytest.fixture(scope="module")
def verdict():
    return judged(chunks_of(EDGES))


@pytest.mark.parametrize("rows", [1, 2, 100])
def test_the_table_is_read_once_whatever_its_chunking(verdict, rows):
    table = full_table(verdict, iter(chunks_of(EDGES, rows)))
    assert (table.columns, len(table)) == (("node", "distance"), 3)
    assert set(table) == set(table) == ROWS


def test_tampered_rows(verdict):
    with pytest.raises(TableMismatch, match="rows have another digest"):
        full_table(verdict, chunks_of([("ann", "bob", 14), *EDGES[1:]]))


@pytest.mark.parametrize("name", [b"bob", b"cyd"], ids=["in the table", "not in it"])
def test_tampered_names(verdict, name):
    with pytest.raises(TableMismatch, match="names have another digest"):
        full_table(verdict, [chunk.replace(name, b"e\xffe") for chunk in chunks_of(EDGES)])


def test_endless_rows_are_not_kept(verdict):
    first_node = chunks_of(EDGES, rows=1)[1]
    with pytest.raises(TableMismatch, match="too many rows"):
        full_table(verdict, repeat(first_node))


def test_missing_chunks(verdict):
    chunks = chunks_of(EDGES)
    for count in range(len(chunks) - 1):
        with pytest.raises(TableMismatch, match="stops before"):
            full_table(verdict, chunks[:count])


def test_no_changed_byte_gives_other_rows_or_another_error(verdict):
    chunks = chunks_of(EDGES)
    for index, chunk in enumerate(chunks):
        for place in range(len(chunk)):
            changed = chunk[:place] + bytes([chunk[place] ^ 0x81]) + chunk[place + 1 :]
            try:
                table = full_table(verdict, [*chunks[:index], changed, *chunks[index + 1 :]])
            except TableMismatch:
                continue
            assert set(table) == ROWS


def test_verdicts_without_a_table_that_can_be_read(verdict):
    with pytest.raises(InputError, match="is a reject"):
        full_table(judged([]), [])
    with pytest.raises(InputError, match="has no table"):
        full_table(verdict.model_copy(update={"answer": {"value": None}}), [])
    with pytest.raises(InputError, match="unknown here"):
        full_table(verdict.model_copy(update={"kind": "pagerank"}), [])


def test_hostile_names_from_a_stream_stay_text(capsys):
    cells = {
        "ann": "ann",
        "\x1b[2J\x9b0m": r"'\x1b[2J\x9b0m",
        "two\nACCEPT": r"'two\nACCEPT",
        "\u202egnp": r"'\u202egnp",
        " =1+1": "' =1+1",
        "@SUM(A1)": "'@SUM(A1)",
        "-7": "'-7",
        "'a\\b": "''a\\\\b",
        'Zoë, "Z"': 'Zoë, "Z"',
    }
    names = list(cells)
    ring = [(name, names[place - 1], -1) for place, name in enumerate(names)]
    verdict = judged(chunks_of(ring), ring)

    show_verdict(verdict, as_json=False)
    readable = capsys.readouterr().out
    show_verdict(verdict, as_json=True)
    as_json = capsys.readouterr().out
    assert r"two\nACCEPT" in readable and (readable + as_json).replace("\n", "").isprintable()
    cycle = json.loads(as_json)["answer"]["negative_cycle"]
    assert sorted(cycle) == sorted(names)

    written = io.StringIO()
    write_csv(full_table(verdict, chunks_of(ring)), written)
    assert list(csv.reader(written.getvalue().splitlines())) == [["node"], *([cells[name]] for name in cycle)]
