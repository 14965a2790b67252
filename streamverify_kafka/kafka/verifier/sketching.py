"""Drives one sketcher for each input partition that this verifier owns."""

import time
from functools import partial
from typing import Any

from confluent_kafka import Message

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.errors import Outage, UnavailableError
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.kafka.cluster import Cluster, log, now
from streamverify_kafka.kafka.continuity import anchor_of
from streamverify_kafka.kafka.following import InputFollower
from streamverify_kafka.kafka.history import Loads
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.membership import Membership
from streamverify_kafka.kafka.metrics import Metrics
from streamverify_kafka.kafka.reading import Run
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.kafka.verifier.sealed import SealedLogs
from streamverify_kafka.verifier.checkpoints import Checkpoint
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.points import WindowPoints
from streamverify_kafka.verifier.sketcher import Sketcher, blank
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Position
from streamverify_kafka.wire.updates import BadRecord

_TICK_MS = 10
_DEAD_LETTER_BYTES = 800_000
_DEAD_LETTER_KEY_BYTES = 100_000


class Sketching:
    def __init__(
        self,
        cluster: Cluster,
        keys: Keys,
        topics: InputTopics,
        logs: SealedLogs,
        membership: Membership,
        metrics: Metrics,
    ) -> None:
        self._metrics = metrics
        self._cluster, self._topics, self._logs, self._membership = cluster, topics, logs, membership
        self._plan = cluster.config.plan()
        self._fingerprint_key, self._secret = keys.fingerprint, Fingerprinter(keys.fingerprint)
        self._points: WindowPoints | None = None
        self._records = self._reader()
        # With no delivery timeout, an outage delays checkpoints and loses none.
        self._sender = Sender(cluster, message_timeout_ms=0)
        self._input = InputFollower(cluster, "verifier", topics, self)
        self._loads = Loads(cluster, topics, logs.scanner)
        self._sketchers: dict[Partition, Sketcher[Any]] = {}
        self._at_end: set[Partition] = set()
        self._unconfirmed_dead_letters = False
        self._input_has_begun = False
        self._looked_at = self._complained_at = 0.0
        self._ticked_at = self._committed_at = 0

    def _reader(self) -> Any:
        return record_reader(self._cluster.config.input)

    def step(self, owned: frozenset[Partition]) -> bool:
        if self._plan.folded_queries and self._points is None:
            state = self._logs.latest_state()
            if not (state and state.salt):
                return False  # the first judge is about to write it
            self._points = WindowPoints(self._plan, self._fingerprint_key, state.salt)
        if owned != self._sketchers.keys():
            self._rebalance(owned)
        busy = self._input.step()
        if abs((moment := now()) - self._ticked_at) >= _TICK_MS:
            self._ticked_at = moment
            self._tick(moment)
        return busy

    def _rebalance(self, owned: frozenset[Partition]) -> None:
        lost = self._sketchers.keys() - owned
        self._input.leave(lost)
        self._at_end -= lost
        for partition in lost:
            self._loads.leave(partition)
            self._save(self._sketchers.pop(partition).checkpoint())
        if gained := set(owned - self._sketchers.keys()):
            stored = self._logs.latest_checkpoints(gained)
            retained = self._cluster.config.input.start == "retained"
            origins = self._cluster.starts(gained) if retained else dict.fromkeys(gained, 0)
            self._resume(
                [stored.get(partition) or blank(partition, origins[partition]) for partition in gained]
            )
        log.info(
            "sketching %s",
            ", ".join(f"{p} from {s.offset}" for p, s in sorted(self._sketchers.items())) or "nothing",
        )

    def _resume(self, checkpoints: list[Checkpoint]) -> None:
        self._input.follow({each.partition: each.position for each in checkpoints})
        for each in checkpoints:
            self._sketchers[each.partition] = Sketcher(
                self._plan, self._secret, self._records, each, self._points
            )

    def _tick(self, moment: int) -> None:
        begun = self._has_begun()
        for partition, sketcher in self._sketchers.items():
            at_end = (
                partition in self._at_end or 0 <= self._input.reader.known_end(partition) <= sketcher.offset
            )
            allowed = partial(self._loads.allow_cut, partition, sketcher.offset)
            if checkpoint := sketcher.tick(moment, begun and at_end, allowed):
                self._save(checkpoint)
        try:
            self._sender.poll()
        except Outage as failure:  # the producer has given up, so waiting would not help
            raise UnavailableError(str(failure)) from None
        if abs(moment - self._committed_at) > 1000:
            self._committed_at = moment
            self._commit()

    def _commit(self) -> None:
        """Only for lag monitors: a verifier resumes from checkpoints."""
        self._membership.commit(self.positions())

    def _has_begun(self) -> bool:
        """Windows start with the first record. Cutting earlier would make all of a loaded history late."""
        if not self._input_has_begun and time.monotonic() - self._looked_at > 0.5:
            self._looked_at = time.monotonic()
            self._input_has_begun = any(self._cluster.ends(self._topics.partitions).values())
        return self._input_has_begun

    def _save(self, checkpoint: Checkpoint) -> None:
        if self._unconfirmed_dead_letters:
            # Nobody reads the records before a checkpoint again, so their dead letters must be safe first.
            self._sender.flush()
            self._unconfirmed_dead_letters = False
        self._logs.write(self._sender, checkpoint)

    def positions(self) -> dict[Partition, int]:
        """Safe to call from any thread."""
        return {partition: each.offset for partition, each in self._sketchers.copy().items()}

    def on_records(self, run: Run) -> None:
        self._at_end.discard(run.partition)
        sketched = self._sketchers[run.partition].feed(
            run.offsets(),
            run.timestamps(),
            run.values(),
            now(),
            lambda index: anchor_of(run.messages[index]),
            run.keys() if self._plan.shape.keyed else (),
        )
        self._loads.on_records(run)
        self._metrics.on_input(sketched.counts.updates, sketched.counts.skipped)
        try:
            for bad in sketched.bad:
                self._dead_letter(run.messages[bad.index], bad)
            for checkpoint in sketched.checkpoints:
                self._save(checkpoint)
        except Outage as failure:  # the records are counted, so this call must not be made again
            raise UnavailableError(str(failure)) from None

    def on_end(self, partition: Partition, position: Position) -> None:
        self._sketchers[partition].pass_markers(position.offset, position.anchor)
        self._at_end.add(partition)

    def on_gap(self, partition: Partition, start: int, end: int) -> None:
        log.error(
            "retention deleted the offsets %d to %d of %s before they were read; "
            "every window that includes them is rejected as input_unavailable",
            start,
            end,
            partition,
        )
        self._sketchers[partition].lose(end)

    def _dead_letter(self, message: Message, bad: BadRecord) -> None:
        value, topic = message.value() or b"", self._cluster.config.topic("dead-letters")
        context = {
            "topic": message.topic(),
            "partition": message.partition(),
            "offset": message.offset(),
            "exception.message": bad.cause,
        }
        if len(value) > _DEAD_LETTER_BYTES:
            context["truncated.from"] = len(value)
        headers = [
            (f"__streamverify.errors.{name}", str(each).encode(errors="replace"))
            for name, each in context.items()
        ]
        key = (message.key() or b"")[:_DEAD_LETTER_KEY_BYTES] or None
        self._unconfirmed_dead_letters = True
        self._sender.send(topic, value[:_DEAD_LETTER_BYTES], key=key, headers=headers)
        if bad.halts or time.monotonic() - self._complained_at > 10:
            self._complained_at = time.monotonic()
            where = f"{message.topic()}[{message.partition()}] offset {message.offset()}"
            log.warning("bad record at %s: %s; it and any others are in %s", where, bad.cause, topic)

    def close(self, *, save: bool) -> None:
        """Without `save`, the next owner reads a little again, which is always safe."""
        if save and not self._unconfirmed_dead_letters:
            for sketcher in self._sketchers.values():
                self._logs.write(self._sender, sketcher.checkpoint())
            self._commit()
        self._sender.close()
        self._input.reader.close()
