"""Turning an outcome into a verdict."""

from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256

import msgspec

from streamverify_kafka.verifier.attempt import Accepted
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.updates import Shape
from streamverify_kafka.wire.verdict import InputWarning, JudgedSolution, Proof, Reason, Verdict, Window


def counts(sketch: Sketch) -> dict[str, int]:
    """The public part of a sketch, as fields of a `Window`."""
    return {
        "records": sketch.records,
        "updates": sketch.updates,
        "skipped": sketch.skipped,
        # Two workers can disagree about what was late, so a difference of their sketches can dip below 0.
        "late": max(sketch.late, 0),
        "tombstones": sketch.tombstones,
        "rounded": sketch.rounded,
    }


def _judged(question: Question) -> JudgedSolution | None:
    if not (asked := question.solution):
        return None
    return JudgedSolution(digest=asked.digest, rows=asked.rows, rounded=asked.rounded, name=asked.name)


def make_verdict(
    graph: str,
    query: str,
    question: Question,
    shape: Shape,
    window: Window,
    outcome: Accepted | Rejected,
    warnings: Sequence[InputWarning] = (),
    issued: datetime | None = None,
) -> Verdict:
    """An ad hoc question lends its id. Otherwise the id follows from what was asked, and about what."""
    subject = msgspec.json.encode([graph, query, question, window.model_dump()], order="sorted")
    accepted = outcome if isinstance(outcome, Accepted) else None
    return Verdict(
        id=question.id or sha256(subject).hexdigest()[:24],
        graph=graph,
        query=query,
        kind=question.kind,
        params=question.params,
        claim=question.claim,
        solution=_judged(question),
        window=window,
        verdict="accept" if accepted else "reject",
        answer=accepted.answer if accepted else None,
        reason=Reason(code=outcome.code, detail=outcome.detail) if isinstance(outcome, Rejected) else None,
        proof=accepted.proof if accepted else Proof(mode=question.proof),
        weight_decimals=shape.weight_decimals,
        warnings=list(warnings),
        issued=issued,
    )
