"""An open request: one question about one window, waiting for an attempt that settles it.

The first attempt to end decides, either way, so a prover gets one chance at the fingerprints for each
verdict. A prover that restarts begins a new attempt. Two run at once, because the prover that it
replaces may still be sending; a third pushes out the one that has been silent longest. Attempts
share the request's `Supply`, which bounds how many can be challenged; see `ledger`.

A chunk can cost far more to check than to read. So chunks wait in their own case, and cases take turns.
"""

import secrets
from collections import deque
from dataclasses import replace

from streamverify_kafka.checks.mode import Supply
from streamverify_kafka.verifier.attempt import Accepted, Attempt, Task
from streamverify_kafka.verifier.windows import Interval
from streamverify_kafka.wire.chunks import parse_chunk
from streamverify_kafka.wire.messages import Challenge
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.verdict import Location

MAX_ATTEMPTS_AT_ONCE = 2
_OVERHEAD_BYTES = 256  # of holding a chunk


class Case:
    def __init__(self, key: bytes, query: str, task: Task, interval: Interval, opened: int) -> None:
        # Drawn afresh, so that nothing written for an earlier request can be mistaken for an answer.
        self.id = secrets.token_bytes(16)
        self.query, self.task, self.interval, self.opened = query, task, interval, opened
        self.supply = Supply()
        self.since: Interval | None = None  # the window on which the supply's points were evaluated
        self.challenges: list[Challenge] = []  # yet to be sent
        self._key = key
        self._attempts: dict[tuple[int, bytes], tuple[Attempt, int]] = {}  # with the offset where each began
        self._pushed_out = False
        self._waiting: deque[tuple[bytes, str, int, int]] = deque()
        self.waiting_bytes = 0

    def hear(self, data: bytes, topic: str, partition: int, offset: int) -> None:
        self._waiting.append((data, topic, partition, offset))
        self.waiting_bytes += len(data) + _OVERHEAD_BYTES

    def take_turn(self) -> Accepted | Rejected | None:
        """Check the chunk that has waited longest. There must be one."""
        data, topic, partition, offset = self._waiting.popleft()
        self.waiting_bytes -= len(data) + _OVERHEAD_BYTES
        return self.feed(data, topic, partition, offset)

    def feed(self, data: bytes, topic: str, partition: int, offset: int) -> Accepted | Rejected | None:
        try:
            chunk = parse_chunk(data)
            known = self._attempts.pop((partition, chunk.attempt), None)
            if known is None and chunk.sequence > 0 and self._pushed_out:
                return None
            attempt, began = known or (
                Attempt(self._key, self.task, self.interval.sketch, self.supply),
                offset,
            )
            self._attempts[partition, chunk.attempt] = attempt, began
            if len(self._attempts) > MAX_ATTEMPTS_AT_ONCE:
                del self._attempts[next(iter(self._attempts))]
                self._pushed_out = True
            accepted = attempt.feed(chunk)
            new = attempt.challenges()
            self.challenges += (
                Challenge(request=self.id.hex(), attempt=chunk.attempt.hex(), number=number, values=values)
                for number, values in enumerate(new, attempt.rounds - len(new))
            )
        except Rejected as rejected:
            # A fresh exception, because the traceback of this one holds the check's last chunk.
            return Rejected(rejected.code, rejected.detail)
        if accepted is None:
            return None
        location = Location(
            topic=topic,
            partition=partition,
            start=began,
            end=offset + 1,
            request=self.id.hex(),
            attempt=chunk.attempt.hex(),
        )
        return replace(accepted, proof=accepted.proof.model_copy(update={"location": location}))
