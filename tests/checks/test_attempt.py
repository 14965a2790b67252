"""What an attempt holds, how it ends without an answer, and the proof file format."""

import asyncio
import gc
import io
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import zstandard

from streamverify_kafka.algebra import field
from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.checks.registry import kinds
from streamverify_kafka.solvers.compiling import compiled
from streamverify_kafka.verifier.attempt import Attempt
from streamverify_kafka.wire.chunks import MAX_CHUNK_BYTES, Kind, parse_chunk
from streamverify_kafka.wire.proof_file import read_proof, write_proof
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.sketch import sketch_updates
from streamverify_kafka.wire.updates import Shape
from tests.checks.framing import chunk, column, renumbered, table
from tests.checks.lies.names import collide
from tests.checks.matrices import matrix_shape
from tests.checks.problem import Problem, encode
from tests.checks.queries import reference
from tests.checks.vectors import as_vector_stream

PROBLEM = Problem("dag", [(1, 2), (2, 3)])

SAMPLE_FILE = Path(__file__).parent.parent / "samples" / "shortest-path-v1.proof"
SAMPLE = Problem(
    "shortest_path",
    [
        *((node, node + 1, 100) for node in range(200)),
        ("départ", 0, 25),
        (150, 3, 7),
        (3, 199, -50),
        ("départ", 200, 1),
        ("départ", 200, 1, -1),
        (5, 9, 1, -1),
    ],
    {"source": "départ", "target": 200},
    Shape(weight_decimals=2),
)


def test_a_stored_version_1_proof_still_verifies():
    """Never write this file again: it stands for the proofs that users have kept."""
    with SAMPLE_FILE.open("rb") as file:
        answer = SAMPLE.judge(read_proof(file)).answer
    assert (answer["value"], answer["path"]) == (3.75, ["départ", "0", "1", "2", "3", "199", "200"])
    assert (answer["nodes"], answer["edges"], answer["over_deleted"]) == (202, 203, 1)


def test_a_proof_file_is_refused_wherever_it_is_cut_or_extended():
    file = io.BytesIO()
    write_proof(PROBLEM.chunks(), file)
    whole = file.getvalue()
    assert PROBLEM.judge(read_proof(io.BytesIO(whole))).accepted
    for damaged in [*(whole[:size] for size in range(len(whole))), whole + b"\0", whole + bytes(4)]:
        assert PROBLEM.judge(read_proof(io.BytesIO(damaged))).reason.code == Code.MALFORMED


def test_a_missing_repeated_or_misplaced_table_is_malformed():
    case, nodes, edges, names = PROBLEM.sheets()
    for sheets in ([case, nodes, names], [case, nodes, nodes, edges, names], [case, edges, nodes, names], []):
        assert PROBLEM.judge(encode(sheets)).reason.detail.startswith("a table is out of place")


def test_an_annotation_without_its_end_marker_is_malformed():
    assert PROBLEM.judge(PROBLEM.chunks()[:-1]).reason.detail == "the annotation stops before its end marker"


@pytest.mark.parametrize(
    ("kind", "code"), [(Kind.DECLINED, Code.PROVER_DECLINED), (Kind.NO_INPUT, Code.INPUT_UNAVAILABLE)]
)
def test_an_excuse_is_a_rejection_and_is_quoted_harmlessly(kind, code):
    verdict = PROBLEM.judge(renumbered([*PROBLEM.chunks()[:-1], chunk(kind, b"\x1b[2J\n\xff" * 50_000)]))
    assert (verdict.answer, verdict.reason.code) == (None, code)
    assert verdict.reason.detail.isprintable() and len(verdict.to_json()) < 8000


@pytest.mark.parametrize("second", [("mallory", 2), (1, 2)])
def test_an_honest_prover_declines_colliding_names(second, monkeypatch):
    collide(monkeypatch)
    problem = Problem("bfs", [("alice", 1), second], {"source": "mallory"})
    assert "hash to the same id" in problem.judge(problem.chunks()).reason.detail


@contextmanager
def tracing_memory():
    tracemalloc.start()
    try:
        yield
    finally:
        tracemalloc.stop()


def bombs() -> dict[str, bytes]:
    zeros = bytes(2**24)
    unstated = zstandard.ZstdCompressor(write_content_size=False).compress(zeros)
    one_byte = zstandard.compress(b"\0")
    return {
        "size stated": zstandard.compress(zeros),
        "size not stated": unstated,
        "size understated": one_byte[:6] + unstated[6:],
        "second frame": one_byte + unstated,
        "frame cut short": one_byte[:-1],
        "no frame": b"not zstd",
    }


def test_compression_bombs_are_refused_before_they_expand():
    for name, frame in bombs().items():
        proof = [chunk(Kind.LAST_ROWS, table("case", 1, column(0, frame)))]
        with tracing_memory():
            reason = PROBLEM.judge(proof).reason
            assert tracemalloc.get_traced_memory()[1] < MAX_CHUNK_BYTES, name
        assert reason.code == Code.MALFORMED and reason.detail.startswith("a column"), name


def start(problem: Problem) -> Attempt:
    key = bytes(32)
    return Attempt(key, problem.task, sketch_updates(Fingerprinter(key), problem.shape, problem.columns))


def held_arrays(problem: Problem, chunk_rows: int) -> list[int]:
    """The sizes of large arrays that are alive between chunks, other than a point's fixed tables."""
    arrays = [
        tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain),
        tracemalloc.Filter(False, field.__file__, domain=np.lib.tracemalloc_domain),
    ]
    chunks, sizes = problem.chunks(chunk_rows), []

    def watched():
        with tracing_memory():
            for data in chunks:
                yield data
                sizes.extend(each.size for each in tracemalloc.take_snapshot().filter_traces(arrays).traces)

    assert problem.judge(watched()).accepted
    return [size for size in sizes if size >= 400]


@pytest.mark.parametrize("kind", kinds())
def test_a_waiting_check_holds_no_column_of_the_last_chunk(kind):
    arrays = [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
    for sample in reference(kind).SAMPLES:
        far = [(10 + step, 9, 1, -1 if step % 9 == 0 else 1) for step in range(300)]
        shape = Shape(sample.shape.directed, sample.shape.weight_decimals, additive=sample.shape.additive)
        if sample.shape.vectors:
            far, shape = as_vector_stream(far, shape)
        if sample.shape.matrix:
            far, shape = [("A", row, row) for row, *_ in far], sample.shape
        problem = Problem(kind, [*sample.updates, *far], sample.params, shape)
        if problem.live:
            assert held_arrays(problem, chunk_rows=150) == []
            continue
        # A table must span chunks, or the check never waits in the middle of it.
        chunks, attempt = problem.chunks(200), start(problem)
        with tracing_memory():
            for data in chunks:
                accepted = attempt.feed(parse_chunk(data))
                held = tracemalloc.take_snapshot().filter_traces(arrays).traces
                assert max((array.size for array in held), default=0) < 100
        assert accepted


def test_an_event_loop_leaves_an_attempt_alone(caplog):
    chunks, kept = PROBLEM.chunks(1), start(PROBLEM)

    async def begin() -> None:
        for data in chunks[:2]:
            kept.feed(parse_chunk(data))
        assert not PROBLEM.judge(chunks[:2]).accepted
        gc.collect()
        await asyncio.sleep(0)

    asyncio.run(begin())
    assert [kept.feed(parse_chunk(data)) for data in chunks[2:]][-1].answer["value"] is True
    assert caplog.records == []


def test_kernels_compile_where_no_cache_can_be_written():
    # numba finds no place for the cache of a function without a file, as on a read-only disk.
    assert compiled(eval("lambda number: number + 1"))(1) == 2


def test_a_replay_of_a_product_counts_the_chance_of_guessing_the_prime():
    """A wide number can be off by a product of 34 of the 2^118.6 primes."""
    problem = Problem("matvec", [("A", 0, 0, 1), ("x", None, 0, 1)], shape=matrix_shape())
    assert 100 <= problem.judge(problem.chunks()).proof.soundness_bits <= 113
