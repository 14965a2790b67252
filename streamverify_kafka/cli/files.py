"""The commands that need no broker: `check`, `prove` and `verify`.

`verify` holds one block of the file or one chunk of the proof at a time, and imports no prover.
"""

import codecs
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, cast

from typer import Exit, Option

from streamverify_kafka.cli.options import (
    AsJson,
    AskingOfFile,
    Claim,
    File,
    Strict,
    parse_verifier_memory,
    with_flags,
)
from streamverify_kafka.cli.output import Status, note, printable, show_verdict, status_of, write_csv
from streamverify_kafka.cli.paths import check_destination, check_table, explaining, writing
from streamverify_kafka.cli.progress import progress
from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    from streamverify_kafka.api.solutions import Attached
    from streamverify_kafka.ingest.files import FileOptions, GraphFile
    from streamverify_kafka.verifier.attempt import Task
    from streamverify_kafka.verifier.direct import DirectVerifier
    from streamverify_kafka.wire.messages import Question
    from streamverify_kafka.wire.updates import Shape, Updates
    from streamverify_kafka.wire.verdict import Verdict

TablePath = Annotated[
    Path | None, Option("--table", metavar="OUT.csv", help="On accept, write the verified full table here.")
]


@with_flags
def check(
    file: File,
    *,
    asking: AskingOfFile,
    claim: Claim = None,
    as_json: AsJson = False,
    strict: Strict = False,
    table: TablePath = None,
    options: "FileOptions",
) -> None:
    """Prove and verify a query on a file, with no broker."""
    from streamverify_kafka.api.proving import annotate
    from streamverify_kafka.verifier.direct import DirectVerifier

    check_table(table, as_json, file, asking.solution, asking.vector)
    graph, task, asked = open_task(file, options, asking, claim)
    verifier = DirectVerifier(graph.shape, asking.proof)
    chunks = annotate(task, _updates(graph, verifier), solution=asked.parts(), challenges=verifier.challenges)
    verdict = _judge(verifier, file, task, chunks, None, table)
    finish(verdict.with_guesses(*graph.guesses, *asked.guesses), as_json, strict)


@with_flags
def prove(
    file: File,
    *,
    output: Annotated[Path, Option("--output", "-o", metavar="PROOF", help="Where to write the proof.")],
    asking: AskingOfFile,
    # Taken so that one set of flags serves `prove` and `verify`.
    claim: Annotated[str | None, Option("--claim", hidden=True)] = None,
    as_json: Annotated[bool, Option("--json", hidden=True)] = False,
    strict: Annotated[bool, Option("--strict", hidden=True)] = False,
    options: "FileOptions",
) -> None:
    """Answer a query on a file, and write the proof."""
    from streamverify_kafka.api.proving import annotate
    from streamverify_kafka.wire.proof_file import write_proof

    check_destination(output, "-o", file, asking.solution, asking.vector)
    graph, task, asked = open_task(file, options, asking, claim)
    objections: list[str] = []
    chunks = annotate(
        task,
        _updates(graph),
        f"{file}: cannot prove {asking.kind}",
        solution=asked.parts(),
        on_objection=objections.append,
        on_warning=lambda text: note(f"warning: {text}"),
    )
    with writing(output) as stream, progress("Proving") as advance:
        write_proof(_counting(chunks, advance), stream)
    if objections:
        note(f"Wrote {output}, which only disputes {asking.solution}. The prover says: {objections[0]}")
        raise Exit(Status.REJECT)
    note(f"Wrote {output}" + ("" if claim is None else "; a proof holds no claim, so pass --claim to verify"))


@with_flags
def verify(
    file: File,
    *,
    annotation: Annotated[Path, Option("--annotation", metavar="PROOF", help="The proof to check.")],
    asking: AskingOfFile,
    claim: Claim = None,
    as_json: AsJson = False,
    strict: Strict = False,
    table: TablePath = None,
    options: "FileOptions",
) -> None:
    """Check a proof against a file, in constant memory."""
    from streamverify_kafka.api.questions import require_one_message
    from streamverify_kafka.verifier.direct import DirectVerifier
    from streamverify_kafka.wire.proof_file import read_proof

    def chunks(stream: IO[bytes]) -> Iterator[bytes]:
        with explaining(annotation, "read"):
            yield from read_proof(stream)

    check_table(table, as_json, file, annotation, asking.solution, asking.vector)
    with explaining(annotation, "read"):
        stream = annotation.open("rb")
    with stream:
        graph, task, asked = open_task(file, options, asking, claim)
        require_one_message(task)
        verifier = DirectVerifier(graph.shape)
        for _ in _updates(graph, verifier):
            pass
        verdict = _judge(verifier, file, task, chunks(stream), os.fstat(stream.fileno()).st_size, table)
    finish(verdict.with_guesses(*graph.guesses, *asked.guesses), as_json, strict)


def open_task(
    file: Path, options: "FileOptions", asking: AskingOfFile, claim: str | None
) -> tuple["GraphFile", "Task", "Attached"]:
    """Open the file and say how it is read. Its own source and sink stand in for missing parameters."""
    from msgspec import structs

    from streamverify_kafka.checks.registry import find_query
    from streamverify_kafka.ingest.files import open_graph, open_matrix
    from streamverify_kafka.verifier.attempt import Task
    from streamverify_kafka.wire.rejection import Rejected

    question, vector = asking.question(claim), asking.vector
    verifier_memory = parse_verifier_memory(asking.verifier_memory, question.proof)
    try:
        query = find_query(question.kind)
        taken, multiplies = query.params.model_fields, query.kind == "matvec"
        if vector and not multiplies:
            raise InputError(f"--vector is for matvec, and not for {query.kind}; leave it out")
        with progress("Inspecting", unit="steps"):
            if query.matrix:
                graph = open_matrix(file, options, vector, needs_vector=multiplies)
            else:
                graph = open_graph(file, options)
        graph.shape = structs.replace(graph.shape, verifier_memory=verifier_memory)
        ends = {"source": graph.source, "target": graph.target}
        own = {name: node for name, node in ends.items() if node is not None and name in taken}
        task = Task.of(structs.replace(question, params={**own, **question.params}), graph.shape)
    except Rejected as invalid:
        raise InputError(invalid.detail) from None
    note(f"Reading {file}: {graph.description}")
    asked = read_solution(task.question, asking.solution, graph.shape)
    return graph, replace(task, question=asked.question), asked


def read_solution(question: "Question", path: Path | None, shape: "Shape") -> "Attached":
    from streamverify_kafka.api.solutions import attach

    asked = attach(question, path, shape)
    if path:
        note(f"Read {path}: {asked.description}")
    return asked


def _updates(graph: "GraphFile", verifier: "DirectVerifier | None" = None) -> Iterator["Updates"]:
    """The verifier sees each block before a prover can touch it."""
    with progress("Reading", graph.size) as advance:
        for block in graph.blocks(progress=advance):
            if verifier:
                verifier.add(block.updates, block.rounded, block.filtered)
            yield block.updates


def _counting(chunks: Iterable[bytes], advance: Callable[[int], None]) -> Iterator[bytes]:
    done = 0
    for chunk in chunks:
        done += len(chunk)
        advance(done)
        yield chunk


def _judge(
    verifier: "DirectVerifier",
    file: Path,
    task: "Task",
    chunks: Iterable[bytes],
    size: int | None,
    table: Path | None,
) -> "Verdict":
    from streamverify_kafka.wire.chunks import LENGTH
    from streamverify_kafka.wire.proof_file import MAGIC

    def copying(chunks: Iterable[bytes], copy: IO[bytes]) -> Iterator[bytes]:
        copy.write(MAGIC)
        for chunk in chunks:
            copy.write(LENGTH.pack(len(chunk)) + chunk)
            yield chunk

    with ExitStack() as stack:
        # The table is read after the verdict, when a pipe or a prover cannot give the chunks again.
        copy = stack.enter_context(tempfile.TemporaryFile()) if table else None
        with progress("Checking", size or None) as advance:
            chunks = _counting(copying(chunks, copy) if copy else chunks, advance)
            verdict = verifier.judge(printable(file.name), task, chunks)
        if table and copy:
            copy.seek(0)
            _write_table(verdict, copy, table)
    return verdict


def _write_table(verdict: "Verdict", proof: IO[bytes], path: Path) -> None:
    from streamverify_kafka.full_table import full_table
    from streamverify_kafka.wire.proof_file import read_proof

    if verdict.answer is None:
        note(f"Did not write {path}: the answer was rejected")
    elif "table" not in verdict.answer:
        with writing(path):  # or an earlier answer's rows would pass for this one's
            pass
        note(f"Wrote {path}, empty: this answer has no table")
    else:
        with progress("Reading the table", unit="steps"):
            table = full_table(verdict, read_proof(proof))
        with writing(path) as stream:
            write_csv(table, cast(IO[str], codecs.getwriter("utf-8")(stream)))
        note(f"Wrote {path}")


def finish(verdict: "Verdict", as_json: bool, strict: bool) -> None:
    show_verdict(verdict, as_json)
    raise Exit(status_of(verdict, strict))
