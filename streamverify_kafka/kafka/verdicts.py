"""The reader's side: following verdicts, asking a question, and finding a proof."""

import re
import secrets
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, nullcontext, suppress
from datetime import datetime
from typing import Annotated

import msgspec
from confluent_kafka import Message
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from msgspec import structs

from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.kafka.bearers import Bearers
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.kafka.copies import Originals, Succession, credible
from streamverify_kafka.kafka.reading import Deleted, Reader, Run, offset_of
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.kafka.solutions import send_parts
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.plan import AD_HOC
from streamverify_kafka.wire.chunks import MAGIC
from streamverify_kafka.wire.messages import MAX_QUESTION_BYTES, Partition, Question, decode, encode
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.solution import Part
from streamverify_kafka.wire.verdict import SIGNATURE_HEADER, InputWarning, Location, Verdict

UNCOMMITTED = {"isolation.level": "read_uncommitted"}
ASK_AGAIN = "The verdict still holds. For a table of the graph as it is now, use `streamverify ask`."
_MOST_HELD = 256  # records, of up to a megabyte


class _Head(msgspec.Struct):
    """What a record says of itself. It only spares us the parsing of those that cannot matter."""

    id: str = ""
    query: str = ""
    verdict: str = ""
    issued: Annotated[datetime, msgspec.Meta(tz=True)] | None = None


_HEADS = msgspec.json.Decoder(_Head)


def _head(message: Message) -> _Head:
    try:
        return _HEADS.decode(message.value() or b"")
    except (ValueError, RecursionError):
        return _Head()


def _is_later(head: _Head, verdict: Verdict) -> bool:
    return bool(head.issued and verdict.issued and head.issued > verdict.issued)


class VerdictLog:
    """The verdict topic. Only signed verdicts of this pipeline are given, and no copy of an earlier one."""

    def __init__(self, cluster: Cluster) -> None:
        self.skipped = self.copies = 0
        self.originals = Originals()
        self._succession: Succession | None = None
        self._cluster = cluster
        self.partition = cluster.own_topic("verdicts").partitions[0]
        public = cluster.config.verdicts.public_key
        self._key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public)) if public else None

    def start(self) -> int:
        return self._cluster.starts([self.partition])[self.partition]

    def end(self) -> int:
        return self._cluster.ends([self.partition])[self.partition]

    def parse(self, message: Message) -> Verdict | None:
        """A copy is known by an original that was parsed before, or that `catch_up` has passed."""
        value, signature = message.value() or b"", self._signature(message)
        try:
            if self._key:
                self._key.verify(signature, value)
            verdict = Verdict.from_json(value)
        except (ValueError, InvalidSignature):
            verdict = None
        if verdict is None or verdict.graph != self._cluster.config.name:
            self.skipped += 1
        elif self._is_copy(message, signature):
            self.copies += 1
        else:
            return verdict
        return None

    def _signature(self, message: Message) -> bytes:
        """Empty unless there is a key to check it with, and it has a signature's form."""
        try:
            text = dict(message.headers() or []).get(SIGNATURE_HEADER) if self._key else None
            signature = bytes.fromhex(text.decode() if isinstance(text, bytes) else text or "")
        except (ValueError, SystemError):  # the latter if a header's name is not UTF-8
            return b""
        return signature if len(signature) == 64 else b""

    def _is_copy(self, message: Message, signature: bytes) -> bool:
        # With the signature, or an unsigned guess at a verdict would pass for its original.
        content = signature.ljust(64) + (message.value() or b"")
        return self.originals.is_copy(content, offset_of(message))

    def catch_up(self, offset: int, seconds: float = float("inf")) -> bool:
        """For a reader that begins at this offset: learn what stands before it. False if time ran out."""
        originals, deadline = self.originals, time.monotonic() + seconds
        if originals.through < offset:
            with closing(Reader(self._cluster, "reader")) as reader:
                start, end = max(originals.through, self.start()), min(offset, self.end())
                with closing(reader.scan(self.partition, start, end)) as messages:
                    for message in messages:
                        self._is_copy(message, self._signature(message))
                        originals.through = offset_of(message) + 1
                        if time.monotonic() > deadline:
                            return False
            originals.through = offset
        return True

    def in_order(self, messages: Iterable[Message]) -> Iterator[tuple[int, Verdict]]:
        """The verdicts among records that come in the topic's order, each with its offset."""
        self._succession = self._succession or Succession(whole=self.start() == 0)
        for message in messages:
            if verdict := self.parse(message):
                if self._succession.is_superseded(verdict.query, verdict.issued, verdict.window.end):
                    log.warning(
                        "verdict %r at offset %d is older than one before it, so it is not the latest of %r",
                        *(verdict.id, offset_of(message), verdict.query),
                    )
                yield offset_of(message), verdict

    def messages(self) -> Generator[Message, None, None]:
        """Everything that is on the topic now."""
        with closing(Reader(self._cluster, "reader")) as reader:
            yield from reader.scan(self.partition, self.start(), self.end())

    def so_far(self) -> Iterator[Verdict]:
        return (verdict for _, verdict in self.in_order(self.messages()))

    def follow(self, offset: int, seconds: float | None = None) -> Generator[Verdict, None, None]:
        """From this offset on, for this long or until the cluster's `stop` is set."""
        began = time.monotonic()
        with closing(Reader(self._cluster, "reader", {"auto.offset.reset": "earliest"})) as reader:
            reader.follow({self.partition: offset})
            while not self._cluster.stop.is_set() and (seconds is None or time.monotonic() - began < seconds):
                for event in reader.poll(100, wait=0.1):
                    if isinstance(event, Run):
                        yield from (verdict for _, verdict in self.in_order(event.messages))

    def find(self, reference: str) -> tuple[Verdict, list[InputWarning]]:
        """By a query's name, `ID`, or `ID@OFFSET`. There is a warning if it could have meant another verdict.

        A name comes first, since whoever asks may take it for an id.
        """
        placed = re.fullmatch(r"(.*)@([0-9]{1,18})", reference)
        wanted = placed[1] if placed else reference
        mention, start, end = wanted.encode(errors="replace"), self.start(), self.end()
        bearers, accepts = Bearers(whole=start == 0 or placed is not None), list[Message]()
        query = None if placed or wanted == AD_HOC else wanted
        named = any(each.name == query for each in self._cluster.config.queries)
        if placed:
            start, end = max(start, int(placed[2])), min(end, int(placed[2]) + 1)
        with closing(Reader(self._cluster, "reader")) as reader:
            for message in reader.scan(self.partition, start, end):
                if mention not in (message.value() or b""):
                    continue
                if (head := _head(message)).query != query:
                    if (verdict := self.parse(message)) and verdict.id == wanted:
                        bearers.add(offset_of(message), verdict)
                elif head.verdict != "accept":
                    named = named or bool(self.parse(message))
                elif not self._is_copy(message, self._signature(message)):
                    accepts.append(message)
                    if len(accepts) == _MOST_HELD:
                        accepts = self._newest(accepts)
        for verdict in filter(None, map(self.parse, self._newest(accepts))):
            return verdict, bearers.outranked()
        if named:
            raise InputError(
                f"the query {reference!r} has no accepted verdict in {self.partition.topic}{self.doubts()}; "
                "see `streamverify verdicts`"
            )
        if not bearers.ranked:
            raise InputError(f"there is no verdict {reference!r} in {self.partition.topic}{self.doubts()}")
        return bearers.ranked[0].verdict, bearers.warnings()

    def _newest(self, messages: list[Message]) -> list[Message]:
        """The last verdict, if any. If that is older than one before it, it is a copy without an original."""
        last = next(filter(self.parse, reversed(messages)), None)
        if last is None or not (issued := _head(last).issued):
            return [] if last is None else [last]
        times = [(credible(_head(each).issued) or issued, at) for at, each in enumerate(messages)]
        later = (messages[at] for time, at in sorted(times, reverse=True) if time > issued)
        return [next(filter(self.parse, later), last)]

    def _backward(self, query: str) -> Generator[tuple[_Head, Message], None, None]:
        """The records that pass for this query's accepts, from the last."""
        start, end, length = self.start(), self.end(), 64
        with closing(Reader(self._cluster, "reader")) as reader, suppress(Deleted):
            while end > start:
                block = reader.scan(self.partition, max(start, end - length), end)
                heads = ((_head(message), message) for message in block)
                yield from [each for each in heads if (each[0].query, each[0].verdict) == (query, "accept")][
                    ::-1
                ]
                end, length = end - length, min(4 * length, 4096)

    def accepted_before(self, verdict: Verdict) -> Generator[Verdict, None, None]:
        """Its query's, newest first. A copy of an old one is among them, unless `catch_up` has passed it."""
        passed = False
        with closing(self._backward(verdict.query)) as records:
            for head, message in records:
                if (head.id, head.issued) == (verdict.id, verdict.issued):
                    passed = passed or bool(self.parse(message))
                elif passed and not _is_later(head, verdict) and (earlier := self.parse(message)):
                    yield earlier

    def accepted_after(self, verdict: Verdict) -> list[Verdict]:
        """Its query's, oldest first, without those that repeat a proof."""
        later = []
        with closing(self._backward(verdict.query)) as records:
            for head, message in records:
                if (head.id, head.issued) == (verdict.id, verdict.issued) and self.parse(message):
                    break
                if _is_later(head, verdict) and (found := self.parse(message)) and not found.proof.repeats:
                    later.append(found)
        return later[::-1]

    def left_out(self) -> Iterator[str]:
        """What to tell the user at the end of a listing."""
        if self.skipped:
            yield f"skipped {self.skipped} records that are not verdicts, or not signed with the key"
        if self.copies:
            yield f"skipped {self.copies} copies of earlier verdicts; check who may write to the topic"

    def doubts(self) -> str:
        return f" ({self.skipped} records were skipped: check the public key)" if self.skipped else ""


def ask(
    cluster: Cluster, question: Question, seconds: float | None = None, parts: Iterable[Part] = ()
) -> Verdict:
    """Ask about the graph as it is now, and wait for the verdict. `parts` are its solution's rows."""
    config = cluster.config
    try:
        task = Task.of(question, config.input.shape)
    except Rejected as invalid:
        raise InputError(invalid.detail) from None
    question = structs.replace(question, id=secrets.token_hex(16))  # longer than any window's id
    _check_readable(question)
    # The verifier may spend one timeout on reading the input, and another on the prover.
    seconds = 2 * config.window.timeout / 1000 + 15 if seconds is None else seconds
    verdicts, topic = VerdictLog(cluster), cluster.own_topic("queries")
    offset = verdicts.end()
    with closing(Sender(cluster, {"message.timeout.ms": 15_000})) as sender:
        if question.solution:
            solution = structs.replace(question.solution, upload=send_parts(cluster, sender, parts))
            question = structs.replace(question, solution=solution)
            _check_readable(question)
        sender.send(topic.name, encode(question), partition=0)
        sender.flush()
    digest = question.solution.digest if question.solution else None
    # A refusal repeats the parameters as they were sent. Any other verdict has those that a claim adds.
    asked = [
        (AD_HOC, question.id, question.kind, params, question.claim, digest)
        for params in (question.params, task.question.params)
    ]
    with closing(verdicts.follow(offset, seconds)) as arriving:
        for verdict in arriving:
            # Anyone who may ask can reuse an id, but not pass off another question's verdict with it.
            judged = verdict.solution.digest if verdict.solution else None
            if (verdict.query, verdict.id, verdict.kind, verdict.params, verdict.claim, judged) in asked:
                return verdict
    raise UnavailableError(
        f"no verdict on question {question.id} came within {seconds:g} s{verdicts.doubts()}; "
        "is a verifier running?"
    )


def _check_readable(question: Question) -> None:
    """The verifier ignores a question that it cannot read, and we would wait in vain."""
    try:
        decode(data := encode(question), Question)
    except ValueError as error:
        raise InputError(f"the question cannot be sent over Kafka: {error}") from None
    if len(data) > MAX_QUESTION_BYTES:
        raise InputError(f"the question is longer than the limit of {MAX_QUESTION_BYTES} bytes")


class ProofGone(UnavailableError):
    """The annotation topic no longer holds a verdict's proof."""


def proof_chunks(
    cluster: Cluster, verdict: Verdict, shared: Reader | None = None
) -> Generator[bytes, None, None]:
    """Raises `ProofGone`. In the log that the judge read, the attempt's chunks begin and end its range."""
    if (location := verdict.proof.location) is None:
        raise InputError(f"verdict {verdict.id} does not say where its annotation is")
    partition = Partition(location.topic, location.partition)
    # A consumer waits in silence for a topic that it may not describe, and for offsets that are not there.
    topic = cluster.find_topics([location.topic]).get(location.topic)
    if not (topic and partition in topic.partitions):
        raise _lost(verdict, location)
    if cluster.ends([partition], committed=False)[partition] < location.end:
        raise _lost(verdict, location)
    prefix, last = MAGIC + bytes.fromhex(location.request + location.attempt), None
    with (
        nullcontext(shared) if shared else closing(Reader(cluster, "reader", UNCOMMITTED)) as reader,
        closing(reader.scan(partition, location.start, location.end)) as messages,
    ):
        try:
            for message in messages:
                if (value := message.value() or b"").startswith(prefix):
                    last = offset_of(message)
                    yield value
                elif last is None:
                    break
        except Deleted:
            raise ProofGone(
                f"the proof of verdict {verdict.id} has expired: it has left {location.topic}. {ASK_AGAIN} "
                "To keep proofs longer, raise keep_proofs in [topics] and run `streamverify init`, "
                "or raise that topic's retention.ms"
            ) from None
    if last != location.end - 1:
        raise _lost(verdict, location)


def _lost(verdict: Verdict, location: Location) -> ProofGone:
    return ProofGone(
        f"the proof of verdict {verdict.id} is gone: {location.topic} has lost records, "
        f"or was deleted or created anew. {ASK_AGAIN}"
    )
