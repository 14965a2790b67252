"""The verifier without Kafka: one pass over the updates, then one pass over one annotation."""

import secrets
from collections import deque
from collections.abc import Iterable

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.checks.modes.short.mode import PointSupply
from streamverify_kafka.checks.modes.short.pool import Pool
from streamverify_kafka.verifier.attempt import Accepted, Attempt, Task
from streamverify_kafka.verifier.verdicts import counts, make_verdict
from streamverify_kafka.verifier.warnings import Doubts, Expectations
from streamverify_kafka.wire.chunks import parse_chunk
from streamverify_kafka.wire.points import Entries
from streamverify_kafka.wire.rejection import Code, Rejected, well_formed
from streamverify_kafka.wire.sketch import Sketch, sketch_updates
from streamverify_kafka.wire.updates import Shape, Updates
from streamverify_kafka.wire.verdict import Verdict, Window


class DirectVerifier:
    """Its key is drawn afresh and never leaves the process, so no proof can depend on it."""

    def __init__(self, shape: Shape, proof: str = "replay") -> None:
        self.shape = shape
        self.challenges: deque[list[int]] = deque()  # for a prover in the same process
        self.supply = PointSupply(pool=Pool.drawn(shape.nodes, proof == "short" and shape.nodes is not None))
        self.sketch, self._doubts = Sketch(), Doubts()
        self._key = secrets.token_bytes(32)
        self._secret = Fingerprinter(self._key)

    def add(self, updates: Updates, rounded: int = 0, filtered: int = 0) -> None:
        self.sketch += sketch_updates(self._secret, self.shape, updates)
        self.sketch += Sketch(records=len(updates) + filtered, rounded=rounded)
        self._doubts += Doubts.of(updates, filtered=filtered)
        if self.supply.pool:
            self.supply.pool.add(Entries.of(self.shape, updates))

    def judge(self, graph: str, task: Task, chunks: Iterable[bytes]) -> Verdict:
        outcome: Accepted | Rejected
        try:
            outcome = self._check(task, chunks)
        except Rejected as rejected:
            outcome = rejected
        window = Window.model_validate(counts(self.sketch) | {"filtered": self._doubts.filtered})
        warnings = Expectations().warnings(task, window, self._doubts, outcome)
        return make_verdict(graph, task.query.kind, task.question, self.shape, window, outcome, warnings)

    def _check(self, task: Task, chunks: Iterable[bytes]) -> Accepted:
        attempt, remaining = Attempt(self._key, task, self.sketch, self.supply), iter(chunks)
        for data in remaining:
            if accepted := attempt.feed(parse_chunk(data)):
                well_formed(next(remaining, None) is None, "something follows the end marker")
                return accepted
            self.challenges += attempt.challenges()
        raise Rejected(Code.MALFORMED, "the annotation stops before its end marker")
