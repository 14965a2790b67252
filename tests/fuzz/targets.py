"""Every parser of ours, as a function of bytes that may refuse them in one way only, with valid seeds."""

import gzip
import io
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from streamverify_kafka.checks.registry import BUILT_IN
from streamverify_kafka.config import load_config
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import open_graph
from streamverify_kafka.ingest.records import collect_updates, encode_packed, record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.messages import Question, Request, decode
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.proof_file import read_proof, write_proof
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.updates import MAX_DELTA, MAX_WEIGHT, Shape, Updates
from streamverify_kafka.wire.verdict import Verdict
from tests.core.queries import reference

SAMPLES = Path(__file__).parents[1] / "samples"


@dataclass(frozen=True)
class Target:
    parse: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


@cache
def _folder() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()


def as_file(data: bytes) -> Path:
    path = Path(_folder().name) / "input"
    path.write_bytes(data)
    return path


def assert_guarantees(updates: Updates) -> None:
    assert all(abs(weight) <= MAX_WEIGHT for weight in updates.weight.tolist())
    assert all(abs(delta) <= MAX_DELTA for delta in updates.delta.tolist())
    ends = np.concatenate([updates.source, updates.target])
    assert sum(updates.mentions.values()) == np.count_nonzero(ends >= FIRST_TEXT_ID)


def records(seeds: Callable[[], list[bytes]], **settings) -> Target:
    reader = cache(lambda: record_reader(InputSettings(topics=["edges"], **settings)))

    def parse(data: bytes) -> None:
        batch = reader().read([data])
        assert not (batch.bad and len(batch.updates))
        assert_guarantees(batch.updates)

    return Target(parse, seeds)


def graph_file(data: bytes) -> None:
    with suppress(InputError):
        for block in open_graph(as_file(data)).blocks(with_times=True):
            assert_guarantees(block.updates)


@cache
def problems() -> list:
    return [problem for kind in BUILT_IN for problem in reference(kind).SAMPLES]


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
            b'[[queries]]\nname = "q"\nkind = "bfs"\nsource = 1\nclaim = 2.5\n'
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
}
