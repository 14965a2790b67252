"""Drives the judge, in whichever verifier owns the first input partition.

Cuts, requests, verdicts and the judge's state leave in one transaction, under one transactional id. A new
judge fences the old one before it reads the state, so whatever the old one still tries is never seen.
"""

import time
from contextlib import ExitStack
from functools import lru_cache, partial

from msgspec import structs

from streamverify_kafka.errors import Outage, UnavailableError
from streamverify_kafka.kafka.cluster import Cluster, log, now
from streamverify_kafka.kafka.continuity import Continuity, Diverged
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.metrics import VerifierMetrics
from streamverify_kafka.kafka.reading import WAITING, OutOfRange, Reader, Run, offset_of
from streamverify_kafka.kafka.sending import TransactionalSender
from streamverify_kafka.kafka.verifier.own_logs import OwnLogs
from streamverify_kafka.kafka.verifier.sealed import LogIndex, SealedLogs, keep_furthest
from streamverify_kafka.verifier.checkpoints import (
    CUT_LABEL,
    Checkpoint,
    Cut,
    JudgeState,
    KeyState,
    checkpoint_label,
    unpack,
)
from streamverify_kafka.verifier.judge import Judge, Outbox
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.wire.messages import (
    CHALLENGE_KEY,
    KEYS_QUERY,
    READING_KEY,
    Partition,
    Request,
    encode,
)
from streamverify_kafka.wire.verdict import SIGNATURE_HEADER, Verdict

_TRIM_SECONDS = 60.0
_HEARING_SECONDS = 0.05  # spent on annotations before the sketchers get a turn


class Judging:
    def __init__(
        self, cluster: Cluster, keys: Keys, topics: InputTopics, logs: SealedLogs, metrics: VerifierMetrics
    ) -> None:
        self._metrics = metrics
        self._cluster, self._keys, self._topics, self._logs = cluster, keys, topics, logs
        config = cluster.config
        with ExitStack() as opened:
            self._sender = TransactionalSender(cluster, config.topic("judge"))
            opened.callback(self._sender.close, 0)
            # Serial numbers keep rising across a reset, so that no state from before it can win again.
            state = logs.latest_state() or JudgeState(serial=cluster.ends([logs.states])[logs.states])
            self._own_logs = OwnLogs(cluster, logs, state)
            self._inputs = Continuity(cluster, "verifier")
            self._requests, self._questions = cluster.own_topic("requests"), self._own_logs.questions
            # No verdict from before a reset may count as later than this state.
            state = structs.replace(
                state, next_question=self._own_logs.next_question, issued=max(state.issued, 1000 * now())
            )

            starts = cluster.starts([logs.checkpoints, logs.cuts])
            self._checkpoints = LogIndex(logs, logs.checkpoints, starts[logs.checkpoints])
            self._cuts = LogIndex(logs, logs.cuts, starts[logs.cuts])
            # Every query looks at its last cuts on every step.
            self._unpack_cut = lru_cache(4)(partial(unpack, kind=Cut))
            self._latest: dict[Partition, Checkpoint] = {}
            self._own = Reader(cluster, "verifier", WAITING)
            opened.callback(self._own.close)
            self._own.follow({each: starts[each] for each in (logs.checkpoints, logs.cuts)})

            # Nothing here is trusted anyway, and a stranger's open transaction must not hold it up.
            rules = {"isolation.level": "read_uncommitted", "auto.offset.reset": "earliest", **WAITING}
            self._strangers = Reader(cluster, "verifier", rules)
            opened.callback(self._strangers.close)
            self._strangers.follow(cluster.ends(cluster.own_topic("annotations").partitions, committed=False))
            self._strangers.follow({self._questions: state.next_question})
            self.close = opened.pop_all().close

        self._committed = state
        self._judge = Judge(config.plan(), keys.fingerprint, config.tasks(), state, self)
        self._lanes = {query.name: lane for lane, query in enumerate(config.queries)}
        self._questions_sent = 0
        self._advised: set[str] = set()  # queries
        self._trimmed_at = time.monotonic()
        if not state.salt:
            try:
                self._commit(Outbox())  # sketchers that fold at secret points wait for the salt
            except BaseException:
                self.close()
                raise
        log.info("this verifier is the judge")

    def find_checkpoint(self, partition: Partition, position: int) -> tuple[int, Checkpoint] | None:
        found = self._checkpoints.find(checkpoint_label(partition), position)
        return (found[0], unpack(found[1], Checkpoint)) if found else None

    def latest_checkpoint(self, partition: Partition) -> Checkpoint | None:
        return self._latest.get(partition)

    def find_cut(self, position: int) -> tuple[int, Cut] | None:
        found = self._cuts.find(CUT_LABEL, position)
        return (found[0], self._unpack_cut(found[1])) if found else None

    def input_starts(self) -> dict[Partition, int]:
        return self._cluster.starts(self._topics.partitions)

    def input_ends(self) -> dict[Partition, int]:
        self._topics.refresh()
        return self._cluster.ends(self._topics.partitions)

    def step(self) -> bool:
        """After an `Outage`, close this and start a new one."""
        busy = self._read_own() | self._read_strangers()
        earlier = self._judge.keys.state if self._judge.keys else KeyState()
        self._judge.step(now(), self._topics.partitions)
        outbox, self._judge.outbox = self._judge.outbox, Outbox()
        if outbox.junk:
            self._metrics.junk.inc(outbox.junk)
        for size, milliseconds in outbox.key_proofs:
            self._metrics.on_key_proof(size, milliseconds)
        if outbox.cuts or outbox.requests or outbox.verdicts or outbox.reading:
            self._commit(outbox)
            busy = True
        if outbox.reading and earlier.reading:
            self._metrics.readings.inc()
            log.warning("reading the keyed input again from its beginning, because %s", self._doubt(earlier))
        if outbox.challenges:
            # The commit of their request has already recorded that their point is spent.
            with self._sender.transaction():
                for challenge in outbox.challenges:
                    self._sender.send(self._requests.name, encode(challenge), key=CHALLENGE_KEY, partition=0)
        if time.monotonic() - self._trimmed_at > _TRIM_SECONDS and not self._cluster.embedded:
            self._trim()
        return busy

    def _doubt(self, keys: KeyState) -> str:
        """Why that reading was given up."""
        stale = (
            each.progress.stale for each in self._latest.values() if each.progress.reading == keys.reading
        )
        return keys.spoiled or max(stale, default="") or "a prover lacks the records that the verifier read"

    def _read_own(self) -> bool:
        events = self._own.poll(500)
        for event in events:
            if isinstance(event, OutOfRange):
                raise Outage(f"records of {event.partition} were deleted while the judge was reading them")
            if isinstance(event, Run) and event.partition == self._logs.checkpoints:
                self._own_logs.on_run(event)
            for message in event.messages if isinstance(event, Run) else ():
                if event.partition == self._logs.cuts:
                    self._cuts.add(message)
                elif opened := self._checkpoints.add(message):
                    keep_furthest(self._latest, unpack(opened, Checkpoint))
        return bool(events)

    def _read_strangers(self) -> bool:
        busy, until = False, time.monotonic() + _HEARING_SECONDS
        # Reading comes first, so that a chunk does not wait behind those of another request.
        while time.monotonic() < until and not self._judge.full and (events := self._strangers.poll(16)):
            busy = True
            for event in events:
                if isinstance(event, Run):
                    self._own_logs.on_run(event)
                for message in event.messages if isinstance(event, Run) else ():
                    if event.partition == self._questions:
                        self._judge.on_question(message.value() or b"", offset_of(message))
                    else:
                        self._judge.on_chunk(message.value() or b"", *event.partition, offset_of(message))
        until = time.monotonic() + _HEARING_SECONDS
        while self._judge.check_chunks():
            busy = True
            if time.monotonic() >= until:
                break
        return busy

    def _commit(self, outbox: Outbox) -> JudgeState:
        # Only now is it certain that the sketches are of the topics that they are bound to, as those now are.
        self._topics.refresh()
        self._own_logs.confirm()
        self._confirm_the_input()
        state, verdicts = self._judge.state(), self._cluster.config.topic("verdicts")
        with self._sender.transaction():
            for cut in outbox.cuts:
                self._logs.write(self._sender, cut)
            if outbox.reading:
                self._sender.send(self._requests.name, encode(outbox.reading), key=READING_KEY, partition=0)
            for request in outbox.requests:
                partition = self._lane(request) % self._requests.size
                self._sender.send(
                    self._requests.name, encode(request), key=request.query, partition=partition
                )
            for verdict, _ in outbox.verdicts:
                value = verdict.to_json()
                headers = {SIGNATURE_HEADER: self._keys.sign(value).hex()}
                self._sender.send(verdicts, value, key=verdict.query, partition=0, headers=headers)
            self._sender.flush()
            self._own_logs.on_written(self._sender.delivered)
            self._sender.delivered.clear()
            state = structs.replace(state, positions=self._own_logs.stored())
            self._logs.write(self._sender, state)
        self._committed = state
        for verdict, milliseconds in outbox.verdicts:
            self._metrics.on_verdict(verdict, milliseconds)
            if verdict.reason:
                reason = verdict.reason
                log.warning("%s: reject, %s: %s (%s)", verdict.query, reason.code, reason.detail, verdict.id)
            else:
                log.info(
                    "%s: accept, %s (%s)", verdict.query, (verdict.answer or {}).get("value"), verdict.id
                )
                self._advise(verdict)
        return state

    def _confirm_the_input(self) -> None:
        """If a keyed input has changed, this step is dropped, and the next judge begins a new reading."""
        keys = self._judge.keys
        if keys and keys.state.spoiled:
            return
        reading = keys.state.reading if keys else 0
        current = {
            place: each.position
            for place, each in self._latest.items()
            if each.progress.reading == reading and not each.progress.stale
        }
        try:
            self._inputs.confirm_if_led_anew(current)
        except Diverged as diverged:
            if not (keys and keys.can_read_again()):
                raise
            spoiled = structs.replace(self._committed.keys, spoiled=diverged.fault)
            with self._sender.transaction():
                self._logs.write(
                    self._sender,
                    structs.replace(self._committed, serial=self._committed.serial + 1, keys=spoiled),
                )
            raise Outage(f"{diverged.fault}; the input will be read again") from None

    def _advise(self, verdict: Verdict) -> None:
        """Once for each query, since most operators read the log and not the verdicts."""
        proof = verdict.proof
        advice = proof.warning or (proof.fallback and f"a replay stood in, because {proof.fallback}")
        if advice and verdict.query in self._lanes.keys() - self._advised:
            self._advised.add(verdict.query)
            log.warning("%s: %s", verdict.query, advice)

    def _lane(self, request: Request) -> int:
        """A query keeps its partition, and so its prover. Ad hoc questions take turns."""
        if request.query == KEYS_QUERY:
            return len(self._lanes)
        if request.ad_hoc:
            self._questions_sent += 1
            return len(self._lanes) + self._questions_sent
        return self._lanes[request.query]

    def _trim(self) -> None:
        """Delete what no later judge or sketcher can need: everything before the state committed here."""
        self._trimmed_at, logs = time.monotonic(), self._logs
        before = {logs.states: self._cluster.ends([logs.states])[logs.states]}
        state = self._commit(Outbox())
        before[logs.checkpoints] = min(state.cursors.get(each, 0) for each in self._topics.partitions)
        before[logs.cuts] = min(lane.start for lane in state.lanes.values())
        self._checkpoints.deleted_before(before[logs.checkpoints])
        self._cuts.deleted_before(before[logs.cuts])
        try:
            self._cluster.delete_before(before)
        except UnavailableError as error:
            log.warning("%s; the topic grows until this works", error)
