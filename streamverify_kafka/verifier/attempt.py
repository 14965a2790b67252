"""One attempt by a prover to answer one question: chunks go in, and an answer or `Rejected` comes out.

A hundred bytes can stand for a whole chunk of rows, so the size limit bounds rows as well as bytes.
"""

import sys
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.checks.mode import Mode, Supply
from streamverify_kafka.checks.parts.annotation import Annotation, next_chunk
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.ledger import Ledger
from streamverify_kafka.checks.parts.names import name_witnesses
from streamverify_kafka.checks.parts.solutions import Tie
from streamverify_kafka.checks.query import Params, Query, Tuning
from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.verifier.claims import admit_claim, check_claim, guided_by_claim
from streamverify_kafka.wire.chunks import HEADER, MAX_EXCUSE_BYTES, Chunk, Kind, row_count, table_name
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Code, Rejected, require, well_formed
from streamverify_kafka.wire.sizes import DEFAULT_MAX_PROOF_BYTES, show_size
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.updates import Shape
from streamverify_kafka.wire.verdict import Proof

_EXCUSES = {Kind.DECLINED: Code.PROVER_DECLINED, Kind.NO_INPUT: Code.INPUT_UNAVAILABLE}
ROWS_A_BYTE = 3  # our provers estimate more than a third of a byte for a row, and decline first
FREE_ROWS = 2**20  # in each table, besides those that are in proportion to the input


@dataclass(frozen=True)
class Task:
    """A question that makes sense for a graph of this shape."""

    question: Question
    shape: Shape
    query: Query[Any]
    params: Params
    max_proof_size: int = DEFAULT_MAX_PROOF_BYTES

    @property
    def mode(self) -> Mode:
        return self.query.mode(self.question.proof, self.shape)

    @property
    def tuning(self) -> Tuning:
        return self.query.tuning(self.question.params)

    @classmethod
    def of(cls, question: Question, shape: Shape, ceiling: int | None = None) -> "Task":
        """Raises `Rejected` with `invalid_query` if it does not. `ceiling` is a pipeline's size limit."""
        query = find_query(question.kind)
        admit_claim(question, query)
        if question.solution:
            query.solution_form(question.proof)
        limit = question.max_proof_size or ceiling or DEFAULT_MAX_PROOF_BYTES
        if ceiling is not None and limit > ceiling:
            raise Rejected(
                Code.INVALID_QUERY,
                f"a question can only lower the verifier's window.max_proof_size, {show_size(ceiling)}",
            )
        question = guided_by_claim(question, query)
        params = query.parse(question.params, question.proof, shape)
        query.tuning(question.params)
        return cls(question, shape, query, params, limit)


@dataclass(frozen=True)
class Accepted:
    answer: Answer
    proof: Proof
    kept: Any = field(default=None, repr=False)  # by the mode, for later windows


class Attempt:
    def __init__(self, key: bytes, task: Task, sketch: Sketch, supply: Supply | None = None) -> None:
        self.bytes = 0
        self._task = task
        self._supply, secret = supply or Supply(), Fingerprinter(key)
        self._ledger = Ledger(secret, sketch.updates, self._supply)
        self._ledger.round_variables = task.tuning.round_variables
        self._annotation = Annotation(secret, task.shape, sketch, self._ledger)
        self._sequence = 0
        self._rows: Counter[str | None] = Counter()  # by table
        self._check = self._run()
        self._resume(None)

    def feed(self, chunk: Chunk) -> Accepted | None:
        """Returns None while more is needed. After an answer or `Rejected`, the attempt is over."""
        self.bytes += HEADER.size + len(chunk.body)
        if chunk.kind in _EXCUSES:
            excuse = bytes(chunk.body[:MAX_EXCUSE_BYTES]).decode(errors="replace")
            raise Rejected(_EXCUSES[chunk.kind], f"the prover says: {excuse!r}")
        well_formed(
            self.bytes <= self._task.max_proof_size,
            "the proof is over the size limit",
            at=f"max_proof_size is {show_size(self._task.max_proof_size)}",
        )
        well_formed(
            chunk.sequence == self._sequence,
            "a chunk is repeated, missing or out of order",
            at=f"got {chunk.sequence}, wanted {self._sequence}",
        )
        self._sequence += 1
        self._limit_work(chunk)
        try:
            accepted = self._resume(chunk)
        finally:
            self._ledger.leave_chance()
        self._ledger.require_guarantee()
        return accepted

    def _limit_work(self, chunk: Chunk) -> None:
        """No accusation, as a true proof about a very regular graph can compress this well."""
        task, solution = self._task, self._task.question.solution
        counted = self._annotation.sketch.updates, self._supply.updates_since, task.shape.nodes or 0
        # A table that lists the input has at most two rows for each update, and comes at most twice.
        free = FREE_ROWS + 4 * max(*counted, solution.rows if solution else 0)
        self._rows[table_name(chunk)] += row_count(chunk)
        require(
            sum(max(rows - free, 0) for rows in self._rows.values()) <= ROWS_A_BYTE * task.max_proof_size,
            "the proof unpacks to more rows than the size limit allows",
            code=Code.INVALID_QUERY,
            at=f"max_proof_size is {show_size(task.max_proof_size)}; raise it, or ask about a smaller input",
        )

    @property
    def rounds(self) -> int:
        return self._ledger.rounds

    def challenges(self) -> list[list[int]]:
        """What the prover must be told since this was last called."""
        new, self._ledger.unsent = self._ledger.unsent, []
        return new

    def _resume(self, chunk: Chunk | None) -> Accepted | None:
        # If the caller runs an event loop, its hooks would adopt the check's generators and close them.
        hooks = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(None, None)
        try:
            self._check.send(chunk)
        except StopIteration as finished:
            accepted: Accepted = finished.value
            return accepted
        finally:
            sys.set_asyncgen_hooks(*hooks)
        return None

    async def _run(self) -> Accepted:
        annotation, task = self._annotation, self._task
        tie = None
        if solution := task.question.solution:
            tie = Tie(annotation, task.query.solution_form(task.question.proof), solution)
            await tie.open()
        ending = await task.mode.run(annotation, task.query.check, task.params, self._supply)
        answer = ending.answer
        # No answer counts unless a replay or an exchange ran to its end, which ties it to the stream.
        if not annotation.tied:
            raise RuntimeError(f"the check of {task.query.kind} did not read the replay")
        annotation.settle()
        if tie:
            await tie.close(answer)
        answer, names_digest = await name_witnesses(annotation, answer, ending.names)
        end = await next_chunk()
        well_formed(end.kind == Kind.END and not end.body, "something follows the last table")
        check_claim(task.question.claim, answer, task.query.real)

        assumes = [*answer.pop("assumes", []), *_rounding_assumed(task.shape, annotation.sketch)]
        answer |= annotation.facts
        if annotation.output:
            answer["table"] = annotation.output.summary()
        proof = Proof(
            mode="replay" if ending.fallback else task.question.proof,
            fallback=ending.fallback,
            bytes=self.bytes,
            rounds=self.rounds,
            soundness_bits=self._ledger.close(),
            warning=ending.warning,
            assumes=assumes,
            base=ending.base,
            names_digest=names_digest,
        )
        return Accepted(answer, proof, ending.kept)


def _rounding_assumed(shape: Shape, sketch: Sketch) -> list[str]:
    """A program can change by far more than its numbers do."""
    if shape.matrix and sketch.rounded:
        return [f"the amounts as rounded to {shape.weight_decimals} decimals ({sketch.rounded} were)"]
    return []
