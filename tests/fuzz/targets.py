"""Every parser of ours, as a function of bytes that may refuse them in one way only, with valid seeds."""

import gzip
import io
import json
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import msgspec
import numpy as np

from streamverify_kafka.checks.registry import BUILT_IN
from streamverify_kafka.config import load_config
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, open_graph, open_matrix
from streamverify_kafka.ingest.files.solution import SolutionFile
from streamverify_kafka.ingest.records import (
    collect_updates,
    encode_packed,
    keyed_reader,
    record_reader,
    record_times,
)
from streamverify_kafka.ingest.records.registry.avro import avro_decoder
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.kafka.solutions import decode_part
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.matrices import BY_COLUMN, BY_ROW, SCALARS, Object
from streamverify_kafka.wire.messages import Partition, Question, Request, decode
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.proof_file import read_proof, write_proof
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.solution import Layout, Part, summarize
from streamverify_kafka.wire.updates import MAX_DELTA, MAX_WEIGHT, Shape, Updates
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.queries import reference
from tests.ingest import test_records_changes as changes
from tests.ingest import test_records_registry as encodings
from tests.stand_in_registry import StandInRegistry

SAMPLES = Path(__file__).parents[1] / "samples"


@dataclass(frozen=True)
class Target:
    parse: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


@cache
def _folder() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()


def as_file(data: bytes, name: str = "input") -> Path:
    path = Path(_folder().name) / name
    path.write_bytes(data)
    return path


def assert_guarantees(updates: Updates) -> None:
    assert all(abs(weight) <= MAX_WEIGHT for weight in updates.weight.tolist())
    assert all(abs(delta) <= MAX_DELTA for delta in updates.delta.tolist())
    ends = np.concatenate([updates.source, updates.target])
    assert sum(updates.mentions.values()) == np.count_nonzero(ends >= FIRST_TEXT_ID)
    if updates.object is not None:
        assert np.isin(updates.object, list(Object)).all()
        assert not updates.source[np.isin(updates.object, BY_COLUMN + SCALARS)].any()
        assert not updates.target[np.isin(updates.object, BY_ROW + SCALARS)].any()


registry = cache(StandInRegistry)


def records(seeds: Callable[[], list[bytes]], framing=None, **settings) -> Target:
    @cache
    def reader():
        encoded = {"registry": {"url": registry().url}} if framing else {}
        return record_reader(InputSettings(topics=["edges"], **settings, **encoded))

    # The schema's id stays out of the fuzzer's reach, as an unknown one is an outage and not a bad record.
    prefix = cache(lambda: framing(registry()) if framing else b"")

    def parse(data: bytes) -> None:
        batch = reader().read([prefix() + data])
        assert not (batch.bad and len(batch.updates))
        assert_guarantees(batch.updates)
        assert (batch.updates.object is not None) == settings.get("matrix", False)
        if "time" in settings.get("fields", {}):
            assert len(record_times(InputSettings(topics=["edges"], **settings))([data])) == 1

    return Target(parse, seeds)


def keyed(seeds: Callable[[], list[bytes]], **settings) -> Target:
    """What follows a form feed is the key. Each record comes with a tombstone for it."""
    reader = cache(lambda: keyed_reader(InputSettings(topics=["edges"], keyed=True, **settings)))

    def parse(data: bytes) -> None:
        value, separated, key = data.partition(b"\f")
        keys = [key if separated else None] * 2
        batch, rows = reader().read(Partition("edges", 1), np.arange(2), keys, [value, None])
        assert_guarantees(batch.updates)
        assert batch.updates.delta.tolist() == [1] * rows["live"].sum()
        assert not {bad.index for bad in batch.bad} & set(rows["offset"].tolist())

    return Target(parse, seeds)


def mapped_file(data: bytes) -> None:
    columns = None if data.startswith(b"{") else "source,source,target,weight"
    options = FileOptions(columns=columns, where=["s=ok"], source_prefix="u", fold_case=True, weight_shift=3)
    with suppress(InputError):
        for block in open_graph(as_file(data), options).blocks():
            assert_guarantees(block.updates)


def graph_file(data: bytes) -> None:
    with suppress(InputError):
        for block in open_graph(as_file(data)).blocks(with_times=True):
            assert_guarantees(block.updates)


def matrix_file(data: bytes) -> None:
    """What follows a form feed is the vector."""
    matrix, separated, vector = data.partition(b"\f")
    with suppress(InputError):
        file = open_matrix(as_file(matrix), vector=as_file(vector, "vector") if separated else None)
        for block in file.blocks(with_times=True):
            assert_guarantees(block.updates)
            assert len(block.updates.object) == len(block.updates)


def solution_file(data: bytes) -> None:
    for layout in Layout:
        with suppress(InputError):
            for part in SolutionFile(as_file(data), layout, 2, ["node", "distance"]).parts():
                assert summarize([decode_part(msgspec.msgpack.encode(part))], layout, 2).rows


def solution_record(data: bytes) -> None:
    try:
        part = decode_part(data)
    except ValueError:
        return
    summarize([part], Layout.FLOWS, 0)


@cache
def problems() -> list:
    return [problem for kind in BUILT_IN for problem in reference(kind).SAMPLES if not problem.live]


def annotation(data: bytes) -> None:
    """The first byte chooses the problem. Whatever is accepted must have the honest value."""
    number = data[0] % len(problems()) if data else 0
    verdict = problems()[number].judge(read_proof(io.BytesIO(data[1:])))
    assert verdict.answer is None or verdict.answer["value"] == honest_value(number)


@cache
def honest_value(number: int) -> object:
    return problems()[number].judge(problems()[number].chunks()).answer["value"]


def proofs() -> list[bytes]:
    files = [io.BytesIO() for _ in problems()]
    for problem, file in zip(problems(), files, strict=True):
        write_proof(problem.chunks(), file)
    return [bytes([number]) + file.getvalue() for number, file in enumerate(files)]


def message(data: bytes) -> None:
    with suppress(ValueError):
        decode(data, Request)
    with suppress(ValueError):
        Verdict.from_json(data).to_json()
    try:
        question = decode(data, Question)
    except ValueError:
        return
    with suppress(Rejected):
        Task.of(question, Shape())


def configuration(data: bytes) -> None:
    with suppress(InputError):
        load_config(as_file(data)).plan()


def as_json(*documents: object) -> list[bytes]:
    return [json.dumps(document).encode() for document in documents]


AVRO = encodings.record(
    "Edge",
    source="long",
    target="string",
    weight=["null", "double", {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}],
    op={"type": "enum", "name": "Op", "symbols": ["insert", "delete"]},
    more={"type": "map", "values": {"type": "array", "items": ["null", "Edge", "float"]}},
)
AVRO_DATUM = {"source": 1, "target": "b", "weight": 2.5, "op": "delete", "more": {"k": [None, 0.5]}}


def avro_schema(data: bytes) -> None:
    with suppress(ValueError):
        avro_decoder([data.decode()])(b"\x02\x02b\x00\x00\x00")


MARKET = [
    b"%%MatrixMarket matrix coordinate real symmetric\n% x\n3 3 2\n2 1 -.5e+01\n3 3 1D-2\n",
    b"%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n0\n-3\n",
    b"%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n2 1\n",
]

MAPPING = {"prefixes": {"source": "u:"}, "fold_case": True, "weight_shift": 3}
RELATIONSHIP = changes.relationship("UPDATE", 1, 2.5, changes.extended)
RELATIONSHIP["event"]["elementId"] = "5:a:1"

TARGETS = {
    "annotation": Target(annotation, proofs),
    "message": Target(
        message,
        lambda: [(SAMPLES / f"{name}-v1.json").read_bytes() for name in ("question", "request", "verdict")],
    ),
    "configuration": Target(
        configuration,
        lambda: [
            b'name = "a"\n[kafka]\n"bootstrap.servers" = "${HOME}"\n[input]\ntopics = ["t"]\nnodes = 5\n'
            b'fields = {source = "a.b"}\n[window]\nevery = "1s"\nspan = "2s"\n'
            b'[[queries]]\nname = "q"\nkind = "bfs"\nsource = 1\nclaim = 2.5\n',
            b'name = "a"\n[kafka]\n"bootstrap.servers" = "b"\n[input]\ntopics = ["t"]\nmatrix = true\n'
            b'verifier_memory = "1kB"\nfields = {object = "a.b", row = "r"}\n',
        ],
    ),
    "edge_list": Target(
        graph_file,
        lambda: [
            b"# title\n1 2 3\n4\t5\t-6\n",
            b'Source;Target;Weight;time\r\n"a;b";c;1,5;2020-01-02T03:04:05Z\r\n',
            "from,to,op\nä,b,delete\n".encode("utf-16"),
            gzip.compress(b"% sym weighted\n1 2 0.25 1300000000\n", mtime=0),
        ],
    ),
    "dimacs_and_json_lines": Target(
        graph_file,
        lambda: [
            b"c x\np max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 4\n",
            b'{"source": "a", "target": 2, "weight": 1.5e1, "time": 17}\n{"from": 1, "to": 2, "delta": -1}\n',
        ],
    ),
    "tsplib": Target(
        graph_file,
        lambda: (
            [
                b"DIMENSION: 3\nEDGE_WEIGHT_TYPE: %b\nNODE_COORD_SECTION\n1 0 0\n2 3.5 -4\n3 1e2 7\nEOF\n"
                % metric
                for metric in (b"EUC_2D", b"GEO")
            ]
            + [
                b"DIMENSION : 2\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\n"
                b"EDGE_WEIGHT_SECTION\n0 7\n7.0 0\nDISPLAY_DATA_SECTION\n1 0 0\n"
            ]
        ),
    ),
    "matrix_market": Target(matrix_file, lambda: MARKET),
    "matrix_market_graph": Target(graph_file, lambda: MARKET),
    "mps": Target(
        matrix_file,
        lambda: [
            b"NAME a\nOBJSENSE\n MAX\nROWS\n N c\n E r\nCOLUMNS\n x c 1 r 2D-1\n y r -.5\nRHS\n c 1 r 2\n"
            b"RANGES\n s r -1\nBOUNDS\n UP b x 1e30\n MI b y\nQMATRIX\n x y 1\n y x 1\nENDATA\n",
            b"ROWS\n L  r 1\nCOLUMNS\n    x 1       r 1                 2.\nENDATA\n",
        ],
    ),
    "matrix_table": Target(
        matrix_file,
        lambda: [
            b"object;row;column;amount\nA;r;x;1,5\nfree;;x;\nequal;r;;2\n",
            b'{"row": 1, "column": "x", "amount": 1e-3}\n{"object": "maximize", "op": "delete"}\n',
            b"1 2 3\n2 1 4\n\fx\n1.5\n2\n",
            MARKET[2] + b"\fname,amount\n2,0.5\n",
            MARKET[2] + b"\f%%MatrixMarket matrix array real general\n2 1\n1\n2\n",
        ],
    ),
    "solution_file": Target(
        solution_file,
        lambda: [
            b"1 0.0e+00\n2 Infinity\n3 8.300000000000001e-01\n4\n",
            b'node,distance\n\'=a\\n\\u202e,1.5\n"b,c",\n',
            b"Title\nsep=;\nflow;from;to\r\n1,5;a;b\r\n",
            b"c x\ns 5\nf 1 2 5\nf 2 3 5\n",
        ],
    ),
    "solution_record": Target(
        solution_record, lambda: [msgspec.msgpack.encode(Part(["a", "7"], ["1", "b"], [1, 0], [-5, 0], 1))]
    ),
    "json": records(
        lambda: [
            b'{"source": 1, "target": 2, "weight": 3}',
            b'{"source": "a\\u00e9", "target": "7", "weight": "2.5e-7", "op": "delete", "x": [{}]}',
        ]
    ),
    "packed": records(
        lambda: [
            *encode_packed(collect_updates([(1, 2, 1, 1), (3, 2**40, 1, 1)]), 0),
            *encode_packed(collect_updates([("a", 2, 2**40, -1), ("bö", "a", -5, 3)]), 9),
        ],
        format="packed",
    ),
    "matrix_json": records(
        lambda: as_json(
            {"row": "cap", "column": 7, "amount": 2.5},
            {"object": "b", "row": 1, "column": None, "amount": "3", "op": "delete"},
            {"object": "free", "column": "x"},
        ),
        matrix=True,
    ),
    "matrix_packed": records(
        lambda: [(SAMPLES / "packed-matrix-v1.bin").read_bytes()], format="packed", matrix=True
    ),
    "debezium": records(
        lambda: as_json(
            changes.wrapped(
                changes.event("u", changes.row(weight="B1g="), changes.row(weight="B1k=")), changes.DECIMAL
            ),
            changes.event("r", after=changes.row(), snapshot="true"),
            changes.row(__deleted="true"),
        ),
        format="debezium",
    ),
    "neo4j": records(
        lambda: as_json(
            changes.relationship("UPDATE", 1, 2.5, changes.extended), changes.relationship("c", None, 3)
        ),
        format="neo4j",
    ),
    "mapped_json": records(
        lambda: [
            b'{"at": "2024-01-31T09:30Z", "b": "A/", "legs": [{"a": 1, "target": "X", "op": "I", "s": 1}]}',
            b'{"at": 1.7e9, "b": 2, "s": true, "legs": [{"a": 1, "target": 2, "op": "D", "weight": 1e20}]}',
        ],
        each="legs",
        where={"s": [1, True]},
        fields={"source": ["$.b", "a"], "time": "at"},
        operations={"insert": "I", "delete": "D"},
        **MAPPING,
    ),
    "mapped_debezium": records(
        lambda: as_json(
            changes.event("u", changes.row(s="a"), changes.row(s="b")), changes.row(s="a", ts_ms=1)
        ),
        format="debezium",
        where={"s": "a", "$.table": ""},
        fields={"source": ["source", "s"], "time": "$.ts_ms"},
        **MAPPING,
    ),
    "mapped_file": Target(
        mapped_file,
        lambda: [
            b"a;b;to;w;s\nX;1;2;1,5;ok\n;;;;no\n",
            b'{"s": null}\n{"source": "A", "target": 2, "weight": 1.5e20, "s": "ok"}\n',
        ],
    ),
    "keyed_json": keyed(lambda: [b'{"source": "a", "target": 2, "delta": 1}\fk', b'{"op": "delete"}\f']),
    "keyed_debezium": keyed(
        lambda: [value + b"\fk" for value in as_json(changes.event("u", None, changes.row()), {"__op": "d"})],
        format="debezium",
    ),
    "keyed_neo4j": keyed(
        lambda: [as_json(RELATIONSHIP)[0] + key for key in (b'\f"5:a:1"', b"\f\0\0\0\0\1\n5:a:1")],
        format="neo4j",
        where={"weight": "2.5"},
        **MAPPING,
    ),
    "avro": records(lambda: [encodings.avro(AVRO, AVRO_DATUM)], lambda registry: registry.add(AVRO)),
    "avro_schema": Target(avro_schema, lambda: as_json(AVRO)),
    "protobuf": records(
        lambda: [b"\x04\x02\x00" + encodings.MESSAGE.SerializeToString()],
        lambda registry: encodings.protobuf_prefix(registry)[:5],
    ),
}
