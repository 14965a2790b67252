"""The reader's side: following verdicts, asking a question, and fetching a full answer."""

import secrets
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

from confluent_kafka import Message
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from msgspec import structs

from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.reading import Deleted, Reader, Run
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.kafka.solutions import send_parts
from streamverify_kafka.tables import FullTable, full_table
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.chunks import MAGIC
from streamverify_kafka.wire.messages import MAX_QUESTION_BYTES, Partition, Question, encode
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.solution import Part
from streamverify_kafka.wire.verdict import SIGNATURE_HEADER, Verdict


class VerdictLog:
    """The verdict topic. What is not a verdict of this pipeline, or is not signed by it, is skipped."""

    def __init__(self, cluster: Cluster) -> None:
        self.skipped = 0
        self._cluster = cluster
        self.partition = cluster.own_topic("verdicts").partitions[0]
        public = cluster.config.verdicts.public_key
        self._key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public)) if public else None

    def start(self) -> int:
        return self._cluster.starts([self.partition])[self.partition]

    def end(self) -> int:
        return self._cluster.ends([self.partition])[self.partition]

    def parse(self, message: Message) -> Verdict | None:
        value = message.value() or b""
        try:
            if self._key:
                signature = dict(message.headers() or []).get(SIGNATURE_HEADER) or b""
                self._key.verify(
                    bytes.fromhex(signature if isinstance(signature, str) else signature.decode()), value
                )
            verdict = Verdict.from_json(value)
            if verdict.graph == self._cluster.config.name:
                return verdict
        except (ValueError, InvalidSignature):
            pass
        self.skipped += 1
        return None

    def messages(self) -> Generator[Message, None, None]:
        """Everything that is on the topic now."""
        with closing(Reader(self._cluster, "reader")) as reader:
            yield from reader.scan(self.partition, self.start(), self.end())

    def so_far(self) -> Iterator[Verdict]:
        return (verdict for message in self.messages() if (verdict := self.parse(message)))

    def follow(self, offset: int, seconds: float | None = None) -> Generator[Verdict, None, None]:
        """From this offset on, for this long or until the cluster's `stop` is set."""
        began = time.monotonic()
        with closing(Reader(self._cluster, "reader", {"auto.offset.reset": "earliest"})) as reader:
            reader.follow({self.partition: offset})
            while not self._cluster.stop.is_set() and (seconds is None or time.monotonic() - began < seconds):
                for event in reader.poll(100, wait=0.1):
                    if isinstance(event, Run):
                        yield from filter(None, map(self.parse, event.messages))

    def find(self, verdict_id: str) -> Verdict:
        """The first with this id, because a later question can reuse it."""
        with closing(self.messages()) as messages:
            for message in messages:
                mentioned = verdict_id.encode(errors="replace") in (message.value() or b"")
                if mentioned and (verdict := self.parse(message)) and verdict.id == verdict_id:
                    return verdict
        raise InputError(f"there is no verdict {verdict_id!r} in {self.partition.topic}{self.doubts()}")

    def doubts(self) -> str:
        return f" ({self.skipped} records were skipped: check the public key)" if self.skipped else ""


def ask(
    cluster: Cluster, question: Question, seconds: float | None = None, parts: Iterable[Part] = ()
) -> Verdict:
    """Ask about the graph as it is now, and wait for the verdict. `parts` are its solution's rows."""
    config = cluster.config
    try:
        Task.of(question, config.input.shape)
    except Rejected as invalid:
        raise InputError(invalid.detail) from None
    question = structs.replace(question, id=secrets.token_hex(12))
    _check_length(question)
    # The verifier may spend one timeout on reading the input, and another on the prover.
    seconds = 2 * config.window.timeout / 1000 + 15 if seconds is None else seconds
    verdicts, topic = VerdictLog(cluster), cluster.own_topic("queries")
    offset = verdicts.end()
    with closing(Sender(cluster, {"message.timeout.ms": 15_000})) as sender:
        if question.solution:
            solution = structs.replace(question.solution, upload=send_parts(cluster, sender, parts))
            question = structs.replace(question, solution=solution)
            _check_length(question)
        sender.send(topic.name, encode(question), partition=0)
        sender.flush()
    digest = question.solution.digest if question.solution else None
    asked = (question.id, question.kind, question.params, question.claim, digest)
    with closing(verdicts.follow(offset, seconds)) as arriving:
        for verdict in arriving:
            # Anyone who may ask can reuse an id, but not pass off another question's verdict with it.
            judged = verdict.solution.digest if verdict.solution else None
            if (verdict.id, verdict.kind, verdict.params, verdict.claim, judged) == asked:
                return verdict
    raise UnavailableError(
        f"no verdict on question {question.id} came within {seconds:g} s{verdicts.doubts()}; "
        "is a verifier running?"
    )


def _check_length(question: Question) -> None:
    if len(encode(question)) > MAX_QUESTION_BYTES:
        raise InputError(f"the question is longer than the limit of {MAX_QUESTION_BYTES} bytes")


def fetch_table(cluster: Cluster, verdict: Verdict) -> FullTable:
    """The full answer behind an accepted verdict, checked against its digest."""
    with closing(_chunks(cluster, verdict)) as chunks:
        return full_table(verdict, chunks)


def _chunks(cluster: Cluster, verdict: Verdict) -> Generator[bytes, None, None]:
    if (location := verdict.proof.location) is None:
        raise InputError(f"verdict {verdict.id} does not say where its annotation is")
    cluster.topics([location.topic])  # a consumer waits in silence for a topic that it may not describe
    prefix = MAGIC + bytes.fromhex(location.request + location.attempt)
    with closing(Reader(cluster, "reader", {"isolation.level": "read_uncommitted"})) as reader:
        try:
            for message in reader.scan(
                Partition(location.topic, location.partition), location.start, location.end
            ):
                if (value := message.value() or b"").startswith(prefix):
                    yield value
        except Deleted:
            raise UnavailableError(
                f"the annotation of verdict {verdict.id} has left {location.topic}; use `streamverify ask`"
            ) from None
