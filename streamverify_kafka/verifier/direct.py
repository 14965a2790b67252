"""The verifier without Kafka: one pass over the updates, then one pass over one annotation."""

import secrets
from collections.abc import Iterable

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.verifier.attempt import Accepted, Attempt, Task
from streamverify_kafka.verifier.verdicts import counts, make_verdict
from streamverify_kafka.wire.chunks import parse_chunk
from streamverify_kafka.wire.rejection import Code, Rejected, well_formed
from streamverify_kafka.wire.sketch import Sketch, sketch_updates
from streamverify_kafka.wire.updates import Shape, Updates
from streamverify_kafka.wire.verdict import Verdict, Window


class DirectVerifier:
    """Its key is drawn afresh and never leaves the process, so no proof can depend on it."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.sketch = Sketch()
        self._key = secrets.token_bytes(32)
        self._secret = Fingerprinter(self._key)

    def add(self, updates: Updates, rounded: int = 0) -> None:
        self.sketch += sketch_updates(self._secret, self.shape, updates)
        self.sketch += Sketch(records=len(updates), rounded=rounded)

    def judge(self, graph: str, task: Task, chunks: Iterable[bytes]) -> Verdict:
        outcome: Accepted | Rejected
        try:
            outcome = self._check(task, chunks)
        except Rejected as rejected:
            outcome = rejected
        window = Window.model_validate(counts(self.sketch))
        return make_verdict(graph, task.query.kind, task.question, self.shape, window, outcome)

    def _check(self, task: Task, chunks: Iterable[bytes]) -> Accepted:
        attempt, remaining = Attempt(self._key, task, self.sketch), iter(chunks)
        for data in remaining:
            if accepted := attempt.feed(parse_chunk(data)):
                well_formed(next(remaining, None) is None, "something follows the end marker")
                return accepted
        raise Rejected(Code.MALFORMED, "the annotation stops before its end marker")
