"""Proving and verifying with no broker. Only `check` and `prove` import a prover, when they are called."""

import io
from collections.abc import Iterator
from typing import IO, Unpack

from streamverify_kafka.api.questions import (
    Claim,
    Params,
    Reading,
    Size,
    question_of,
    require_one_message,
    reshaping_for,
    shape_for,
    task_of,
)
from streamverify_kafka.api.solutions import Solution, attach
from streamverify_kafka.errors import InputError
from streamverify_kafka.full_table import FullTable, full_table
from streamverify_kafka.ingest.python.edges import Edges, blocks
from streamverify_kafka.verifier.direct import DirectVerifier
from streamverify_kafka.wire.proof_file import read_proof, write_proof
from streamverify_kafka.wire.updates import Updates
from streamverify_kafka.wire.verdict import Verdict

_GRAPH = "edges"


def check(
    edges: Edges,
    kind: str,
    params: Params = None,
    *,
    proof: str = "replay",
    claim: Claim = None,
    solution: Solution = None,
    max_proof_size: Size = None,
    **reading: Unpack[Reading],
) -> Verdict:
    """Prove and verify a query in one pass over the edges. A reject is a verdict, not an exception."""
    from streamverify_kafka.api.proving import annotate

    question = question_of(kind, params, proof, claim, max_proof_size)
    shape = shape_for(question, reading)
    asked = attach(question, solution, shape)
    task, verifier = task_of(asked.question, shape), DirectVerifier(shape, proof)
    chunks = annotate(
        task, _sketched(edges, verifier, reading), solution=asked.parts(), challenges=verifier.challenges
    )
    return verifier.judge(_GRAPH, task, chunks).with_guesses(*asked.guesses)


def prove(
    edges: Edges,
    kind: str,
    params: Params = None,
    *,
    proof: str = "replay",
    solution: Solution = None,
    max_proof_size: Size = None,
    **reading: Unpack[Reading],
) -> bytes:
    """The annotation that answers a query, in the format of a proof file."""
    from streamverify_kafka.api.proving import annotate

    question = question_of(kind, params, proof, None, max_proof_size)
    shape = shape_for(question, reading)
    asked = attach(question, solution, shape)
    task, written = task_of(asked.question, shape), io.BytesIO()
    updates = (block.updates for block in blocks(edges, shape, reshaping_for(reading)))
    write_proof(annotate(task, updates, f"cannot prove {kind}", solution=asked.parts()), written)
    return written.getvalue()


def verify(
    edges: Edges,
    kind: str,
    params: Params = None,
    *,
    annotation: bytes | IO[bytes],
    proof: str = "replay",
    claim: Claim = None,
    solution: Solution = None,
    max_proof_size: Size = None,
    **reading: Unpack[Reading],
) -> Verdict:
    """Check somebody's annotation against the edges, holding one block or one chunk at a time."""
    question = question_of(kind, params, proof, claim, max_proof_size)
    shape = shape_for(question, reading)
    asked = attach(question, solution, shape, keep=False)
    task = task_of(asked.question, shape)
    require_one_message(task)
    verifier = DirectVerifier(shape)
    chunks = _chunks(annotation)
    for _ in _sketched(edges, verifier, reading):
        pass
    return verifier.judge(_GRAPH, task, chunks).with_guesses(*asked.guesses)


def read_table(verdict: Verdict, annotation: bytes | IO[bytes]) -> FullTable:
    """The full table behind an accepted verdict. Raises `TableMismatch` unless the annotation holds it."""
    return full_table(verdict, _chunks(annotation))


def _sketched(edges: Edges, verifier: DirectVerifier, reading: Reading) -> Iterator[Updates]:
    """The verifier sees each block before a prover can touch it."""
    for block in blocks(edges, verifier.shape, reshaping_for(reading)):
        verifier.add(block.updates, block.rounded)
        yield block.updates


def _chunks(annotation: bytes | IO[bytes]) -> Iterator[bytes]:
    if isinstance(annotation, (bytes, bytearray, memoryview)):
        return read_proof(io.BytesIO(annotation))
    if isinstance(annotation, io.TextIOBase) or not hasattr(annotation, "read"):
        raise InputError(
            f'an annotation is bytes or a file opened with "rb", not {type(annotation).__name__}'
        )
    return read_proof(annotation)
