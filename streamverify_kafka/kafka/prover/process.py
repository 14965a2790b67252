"""The prover process: follows the input, and answers its share of the requests."""

import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.config import Config
from streamverify_kafka.errors import Outage, StreamverifyError, UnavailableError
from streamverify_kafka.kafka.cluster import Cluster, Stopping, log
from streamverify_kafka.kafka.metrics import ProverMetrics
from streamverify_kafka.kafka.monitor import Monitor
from streamverify_kafka.kafka.prover.inbox import Inbox, Owed
from streamverify_kafka.kafka.prover.keyed_replica import KeyedReplica
from streamverify_kafka.kafka.prover.lending import Lender
from streamverify_kafka.kafka.prover.replica import Replica
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.kafka.service import run_until_stopped
from streamverify_kafka.kafka.solutions import fetch_parts
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.patching import can_patch
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.messages import KEYS_QUERY, Request, Solution
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.solution import Part, summarize

Respond = Callable[[WindowGraph, Request], Iterable[Listing]]


def honestly(window: WindowGraph, request: Request) -> Iterable[Listing]:
    return window.listings(request.kind, request.params, request.proof, request.max_proof_size)


def run_prover(
    config: Config, stop: threading.Event, respond: Respond = honestly, *, listen: str | None = None
) -> None:
    """Returns once `stop` is set. Raises `StreamverifyError` if it cannot start or go on."""
    metrics = ProverMetrics(config)
    monitor = Monitor(metrics, listen, may_block=True)
    with monitor.serving(), suppress(Stopping), ExitStack() as opened:
        cluster = Cluster(config, stop)
        prover = _Prover(cluster, respond, metrics, monitor, opened)
        log.info("prover of %s started", config.name)
        run_until_stopped(cluster, prover.step)
        prover.replica.save()


@dataclass
class _Attempt:
    owed: Owed
    id: str
    chunks: Iterator[bytes]
    channel: Channel
    began: float
    size: int = 0
    heard: int = 0  # challenges


class _Prover:
    def __init__(
        self, cluster: Cluster, respond: Respond, metrics: ProverMetrics, monitor: Monitor, opened: ExitStack
    ) -> None:
        self._cluster, self._respond, self._metrics = cluster, respond, metrics
        self._annotations = cluster.own_topic("annotations")
        self.replica = (KeyedReplica if cluster.config.input.keyed else Replica)(cluster, metrics)
        opened.callback(self.replica.close)
        self._sender = Sender(cluster, message_timeout_ms=0)
        opened.callback(self._sender.close, 0)
        self._inbox = Inbox(cluster)
        opened.callback(self._inbox.close)
        self._lender = Lender(cluster, self._sender, self._writes_to)
        opened.callback(self._lender.close)
        self._paused: dict[str, _Attempt] = {}  # by request
        self._released: Request | None = None
        opened.enter_context(monitor.watching(cluster, self._inbox.membership, self.replica.positions))

    def step(self) -> bool:
        busy = self._inbox.step()
        self._hear_challenges()
        if self._inbox.readings and isinstance(self.replica, KeyedReplica):
            self.replica.on_reading(self._inbox.readings[-1])
        busy |= self.replica.step()
        busy |= self._lender.step(self.replica.patcher)
        waiting = self._inbox.owed()
        self._metrics.waiting.set(len(waiting))
        self._paused = {
            id_: each for id_, each in self._paused.items() if any(each.owed is owed for owed in waiting)
        }
        for attempt in [each for each in self._paused.values() if each.channel.challenges]:
            self._go_on(attempt)
            return True
        for owed in (owed for owed in waiting if owed.request.id not in self._paused):
            if self._misfit(owed.request):
                self._answer(owed)
                return True
            self.replica.read_as(owed.request.reading)
            if self.replica.store.has_reached(owed.request.spans):
                if not self.replica.rewind(owed.request):
                    self._answer(owed)
                return True
        newest = self._inbox.newest
        if not waiting and newest and newest is not self._released and not self._misfit(newest):
            self.replica.read_as(newest.reading)  # or a standby would let go of records that it misread
            if self.replica.store.has_reached(newest.spans):
                self._released = newest
                self.replica.release(newest)
        return busy

    def _writes_to(self, partition: int) -> bool:
        return any(each.number % self._annotations.size == partition for each in self._inbox.membership.owned)

    def _misfit(self, request: Request) -> str | None:
        """Proving with other settings would look like a lie."""
        topics = self._cluster.config.input.topics
        if not self.replica.can_read_as(request.reading) or any(
            span.topic not in topics for span in request.spans
        ):
            return "the prover's [input] settings differ from the verifier's"
        return None

    def _answer(self, owed: Owed) -> None:
        request, channel, attempt = owed.request, Channel(), secrets.token_bytes(8)
        chunks = encode_attempt(
            self._listings(request, channel),
            bytes.fromhex(request.id),
            attempt,
            max_size=request.max_proof_size,
            on_too_large=lambda excuse: self._note_declined(request, excuse),
        )
        self._go_on(_Attempt(owed, attempt.hex(), chunks, channel, time.monotonic()))

    def _go_on(self, attempt: _Attempt) -> None:
        """Until the proof ends, or waits for a challenge."""
        request, partition = attempt.owed.request, attempt.owed.partition.number % self._annotations.size
        self._paused.pop(request.id, None)
        for chunk in attempt.chunks:
            self._cluster.raise_if_stopping()
            if not chunk:
                self._paused[request.id] = attempt
                break
            self._sender.send(self._annotations.name, chunk, partition=partition)
            attempt.size += len(chunk)
        try:
            self._sender.flush()
        except Outage as failure:  # the producer has given up, so waiting would not help
            raise UnavailableError(str(failure)) from None
        if request.id not in self._paused:
            self._inbox.settle(attempt.owed)
            if not self._misfit(request):
                self.replica.release(request)
            self._metrics.on_answer(request.query, attempt.size, time.monotonic() - attempt.began)
            log.info(
                "%s: sent %d bytes in %.2f s", request.query, attempt.size, time.monotonic() - attempt.began
            )

    def _hear_challenges(self) -> None:
        for challenge in self._inbox.challenges:
            attempt = self._paused.get(challenge.request)
            if attempt and (attempt.id, attempt.heard) == (challenge.attempt, challenge.number):
                attempt.channel.challenges.append(challenge.values)
                attempt.heard += 1

    def _note_declined(self, request: Request, excuse: Declined) -> None:
        self._metrics.on_declined(request.query)
        log.warning("%s: declined: %s", request.query, excuse)

    def _solution(self, request: Request, solution: Solution) -> list[Part]:
        """Proving other rows than the question's would look like a lie."""
        try:
            layout = find_query(request.kind).solution_form(request.proof).layout
            parts = fetch_parts(self._cluster, solution.upload) if solution.upload else []
        except (ValueError, Rejected, StreamverifyError) as cause:
            self._cluster.raise_if_stopping()
            raise Declined(f"cannot read the solution's rows: {cause}") from None
        if summarize(parts, layout, request.shape.weight_decimals).digest != solution.digest:
            raise Declined(
                "the solution's rows do not have its digest; ask with the verifier's [input] settings"
            )
        return parts

    def _listings(self, request: Request, channel: Channel) -> Iterator[Listing]:
        try:
            if misfit := self._misfit(request):
                raise Declined(misfit)
            if can_patch(request) and (self._respond is honestly or request.query == KEYS_QUERY):
                yield from self.replica.patch(request)
                return
            window, channel.changes = self.replica.window(request), self.replica.changes(request)
            if request.solution:
                parts = self._solution(request, request.solution)
                yield from window.listings(
                    request.kind, request.params, request.proof, request.max_proof_size, parts
                )
            elif request.kind in kinds() and find_query(request.kind).needs_live_prover(request.proof):
                arguments = request.kind, request.params, request.proof, request.max_proof_size
                yield from window.listings(*arguments, channel=channel)
            else:
                yield from self._respond(window, request)
        except Declined as excuse:
            self._note_declined(request, excuse)
            raise
        except (StreamverifyError, Stopping):
            raise
        except Exception as error:
            # One query's solver must not take the others down with it.
            self._metrics.on_declined(request.query)
            log.exception("%s: the solver failed", request.query)
            raise Declined(f"the solver failed with {type(error).__name__}; see the prover's log") from None
