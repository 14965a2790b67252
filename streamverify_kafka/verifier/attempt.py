"""One attempt by a prover to answer one question: chunks go in, and an answer or `Rejected` comes out."""

import re
import sys
from dataclasses import dataclass, field
from decimal import Decimal
from math import floor, log2
from typing import Any

from msgspec import structs

from streamverify_kafka.algebra.field import P
from streamverify_kafka.algebra.fingerprint import Fingerprinter, soundness_bits
from streamverify_kafka.checks.annotation import Annotation, next_chunk
from streamverify_kafka.checks.answers import Answer
from streamverify_kafka.checks.linear.reals import matches
from streamverify_kafka.checks.names import name_witnesses
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.checks.short.forms import Tuning
from streamverify_kafka.checks.solutions import Tie
from streamverify_kafka.checks.tradeoff.opening import TERMS, check_either, size_warning
from streamverify_kafka.verifier.conversation import Ending, Pool, Supply, converse
from streamverify_kafka.wire.chunks import HEADER, MAX_EXCUSE_BYTES, Chunk, Kind
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Code, Rejected, require, well_formed
from streamverify_kafka.wire.sizes import DEFAULT_MAX_PROOF_BYTES, show_size
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.updates import Shape
from streamverify_kafka.wire.verdict import Proof

# A sum of eighth powers can have over 150 digits, on either side of the point.
_CLAIM = re.compile(r"true|false|null|[+-]?([0-9]{1,200}(\.[0-9]{0,200})?|\.[0-9]{1,200})(e[+-]?[0-9]{1,3})?")
_WORDS = ("true", "false", "null")
_EXCUSES = {Kind.DECLINED: Code.PROVER_DECLINED, Kind.NO_INPUT: Code.INPUT_UNAVAILABLE}
_BLOCKS_PER_UPDATE = 6  # at most: two for the edge, and two for each of its names


@dataclass(frozen=True)
class Task:
    """A question that makes sense for a graph of this shape."""

    question: Question
    shape: Shape
    query: Query[Any]
    params: Params
    max_proof_size: int = DEFAULT_MAX_PROOF_BYTES

    @property
    def tuning(self) -> Tuning:
        return self.query.tuning(self.question.params)

    @classmethod
    def of(cls, question: Question, shape: Shape, ceiling: int | None = None) -> "Task":
        """Raises `Rejected` with `invalid_query` if it does not. `ceiling` is a pipeline's size limit."""
        query = find_query(question.kind)
        if question.claim is not None and not _CLAIM.fullmatch(question.claim.lower()):
            raise Rejected(Code.INVALID_QUERY, "a claim must be a number, true, false or null")
        if question.claim is not None and question.proof == "short" and query.short and not query.short.exact:
            raise Rejected(
                Code.INVALID_QUERY,
                f"a short proof of {query.kind} is approximate, so it cannot check a claim; use a replay",
            )
        if question.solution:
            query.solution_form(question.proof)
        limit = question.max_proof_size or ceiling or DEFAULT_MAX_PROOF_BYTES
        if ceiling is not None and limit > ceiling:
            raise Rejected(
                Code.INVALID_QUERY,
                f"a question can only lower the verifier's window.max_proof_size, {show_size(ceiling)}",
            )
        if query.claim_guides and question.claim and question.claim.lower() not in _WORDS:
            question = structs.replace(
                question, params={query.claim_guides: question.claim, **question.params}
            )
        params = query.parse(question.params, question.proof, shape)
        query.tuning(question.params)
        return cls(question, shape, query, params, limit)


@dataclass(frozen=True)
class Accepted:
    answer: Answer
    proof: Proof
    pool: Pool = field(default_factory=dict, repr=False)  # secret points, evaluated on this window


class Attempt:
    def __init__(self, key: bytes, task: Task, sketch: Sketch, supply: Supply | None = None) -> None:
        self.bytes = 0
        self._task = task
        self._annotation = Annotation(Fingerprinter(key), task.shape, sketch)
        self._annotation.round_variables = task.tuning.round_variables
        self._supply = supply or Supply()
        self._sequence = 0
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
        return self._resume(chunk)

    @property
    def rounds(self) -> int:
        return self._annotation.rounds

    def challenges(self) -> list[list[int]]:
        """What the prover must be told since this was last called."""
        new, self._annotation.challenges = self._annotation.challenges, []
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
        if task.question.proof == "short" and task.query.short:
            ending = await converse(annotation, task.query, task.query.short, task.params, self._supply)
        elif task.question.proof == "tradeoff" and task.query.tradeoff:
            answer, fallback = await check_either(
                annotation, task.query.tradeoff, task.query.check, task.params
            )
            ending = Ending(answer, {}, fallback)
        else:
            ending = Ending(await task.query.check(annotation, task.params), {})
        answer = ending.answer
        # No answer counts unless a replay or an exchange ran to its end, which ties it to the stream.
        if not annotation.tied:
            raise RuntimeError(f"the check of {task.query.kind} did not read the replay")
        annotation.settle()
        if tie:
            await tie.close(answer)
        answer, names_digest = await name_witnesses(annotation, answer)
        end = await next_chunk()
        well_formed(end.kind == Kind.END and not end.body, "something follows the last table")
        _check_claim(task.question.claim, answer, task.query.real)

        assumes = answer.pop("assumes", [])
        if task.shape.matrix and (rounded := annotation.sketch.rounded):
            # A program can change by far more than its numbers do.
            assumes = [
                *assumes,
                f"the amounts as rounded to {task.shape.weight_decimals} decimals ({rounded} were)",
            ]
        answer |= annotation.facts
        if annotation.output:
            answer["table"] = annotation.output.summary()
        blocks = annotation.secret.blocks + _BLOCKS_PER_UPDATE * annotation.sketch.updates
        risk = 2.0 ** -soundness_bits(blocks) + annotation.degree / P + annotation.risk
        proof = Proof(
            mode="replay" if ending.fallback else task.question.proof,
            fallback=ending.fallback,
            bytes=self.bytes,
            rounds=annotation.rounds,
            soundness_bits=floor(-log2(risk)),
            warning=size_warning(annotation.counted[TERMS], annotation.sketch.updates),
            assumes=assumes,
            names_digest=names_digest,
        )
        return Accepted(answer, proof, ending.pool)


def _check_claim(claim: str | None, answer: Answer, real: bool) -> None:
    if claim is None:
        return
    value = answer["value"]
    shown = repr(value) if isinstance(value, str) else "null" if value is None else str(value).lower()
    if claim.lower() in _WORDS:
        same = claim.lower() == shown  # a node named "null" is shown in quotes, so it is not null
    elif real:
        same = value is not None and matches(Decimal(claim), answer)
    else:
        same = Decimal(claim) == value if type(value) in (int, Decimal) else claim == value
    require(
        same,
        "the proved value is not the claimed one",
        code=Code.CLAIM_MISMATCH,
        at=f"proved {shown[:200]}, claimed {claim}",
    )
