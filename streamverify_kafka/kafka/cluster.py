"""Clients for one cluster, and its errors in the operator's words."""

import logging
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Producer,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]

from streamverify_kafka.config import Config
from streamverify_kafka.errors import InputError, Outage, StreamverifyError, UnavailableError
from streamverify_kafka.kafka.msk import MskLogin
from streamverify_kafka.wire.messages import Partition

log = logging.getLogger("streamverify")
# At any log level, librdkafka prints a fatal error itself. We report it too, and one line is enough.
_unheard = logging.Logger("librdkafka")
_unheard.addHandler(logging.NullHandler())

PATIENCE = 5.0  # seconds to wait for one answer from the broker

# The user's [kafka] properties override these.
_DEFAULTS = {
    "client.id": "streamverify",
    "log_level": 0,  # errors reach `_on_error`, which says each once
    "reconnect.backoff.max.ms": 1000,
    "socket.nagle.disable": True,
    "topic.metadata.refresh.interval.ms": 5000,
}
_CONSUMER_DEFAULTS = {
    # What is fetched ahead is most of the verifier's memory.
    "queued.max.messages.kbytes": 4096,
    "queued.min.messages": 30_000,
    "fetch.max.bytes": 1 << 20,
    "fetch.queue.backoff.ms": 1,
    "fetch.wait.max.ms": 50,
    "session.timeout.ms": 10_000,
    "heartbeat.interval.ms": 1000,
}
_PRODUCER_DEFAULTS = {"linger.ms": 2, "queue.buffering.max.kbytes": 16_384}
_MSK_DEFAULTS = {"security.protocol": "SASL_SSL", "sasl.mechanism": "OAUTHBEARER"}
# Our guarantees rest on these, so they override the user's.
_CONSUMER_RULES = {
    "isolation.level": "read_committed",
    "auto.offset.reset": "error",
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "enable.partition.eof": True,
    "allow.auto.create.topics": False,
    "group.protocol": "classic",
    "partition.assignment.strategy": "cooperative-sticky",
    "max.poll.interval.ms": 86_400_000,
}
_PRODUCER_RULES = {"enable.idempotence": True, "acks": "all", "delivery.report.only.error": True}

_SECRET = re.compile(r"password|secret|passphrase|token|\.pem$|jaas|oauthbearer\.config|user\.info")
_REFUSED = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
}
_LOGIN = {KafkaError._AUTHENTICATION: "the sasl.* settings", KafkaError._SSL: "the ssl.* settings"}

T = TypeVar("T")


class Stopping(Exception):
    """The operator asked us to stop while we were waiting."""


@dataclass(frozen=True)
class Topic:
    name: str
    id: str
    size: int

    @property
    def partitions(self) -> list[Partition]:
        return [Partition(self.name, number) for number in range(self.size)]


def now() -> int:
    return time.time_ns() // 1_000_000


class Cluster:
    """Connects at once, and raises within seconds if it cannot."""

    def __init__(self, config: Config, stop: threading.Event | None = None) -> None:
        self.config = config
        self.stop = stop or threading.Event()
        self.address = config.kafka.get("bootstrap.servers") or config.kafka["metadata.broker.list"]
        self._secrets = [value for name, value in config.kafka.items() if value and _SECRET.search(name)]
        self._errors: list[KafkaError] = []
        self._connected = False
        self._warned_at = 0.0
        self.pulse = time.monotonic()  # when the thread that made this last showed that it is not stuck
        self._owner = threading.get_ident()
        self._msk = MskLogin(config.msk.region, self.warn) if config.msk else None
        self.admin = self._client(AdminClient, {}, {"allow.auto.create.topics": False})
        self.id = self._connect()
        # librdkafka's built-in cluster, which the demo uses, has no administration.
        self.embedded = self.id.startswith("mockCluster")

    def consumer(self, role: str, rules: Mapping[str, Any] | None = None) -> Consumer:
        group = {"group.id": self.config.topic(role)}
        return self._client(Consumer, _CONSUMER_DEFAULTS, {**_CONSUMER_RULES, **group, **(rules or {})})

    def producer(self, defaults: Mapping[str, Any], rules: Mapping[str, Any]) -> Producer:
        return self._client(Producer, {**_PRODUCER_DEFAULTS, **defaults}, {**_PRODUCER_RULES, **rules})

    def _client(self, kind: Callable[..., T], defaults: Mapping[str, Any], rules: Mapping[str, Any]) -> T:
        given = {name: value for name, value in self.config.kafka.items() if name != "transactional.id"}
        if "fetch.max.bytes" in defaults and given.get("message.max.bytes", "").isdigit():
            defaults = {**defaults, "fetch.max.bytes": max(int(given["message.max.bytes"]), 1 << 20)}
        if not given.keys() & {"debug", "log_level"}:
            defaults = {**defaults, "logger": _unheard}
        if self._msk:
            defaults = {**defaults, **_MSK_DEFAULTS, **self._msk.properties()}
        try:
            return kind({**_DEFAULTS, **defaults, **given, **rules, "error_cb": self._on_error})
        except (KafkaException, ValueError, TypeError) as error:
            cause = error.args[0].str() if isinstance(error.args[0], KafkaError) else str(error)
            raise InputError(f"[kafka] settings: {self.redact(cause)}") from None

    def _connect(self) -> str:
        """Returns the cluster's id. Short tries come first, so that a refused login is reported at once."""
        for seconds in (0.5, 0.5, 1, 3):
            with suppress(KafkaException):
                metadata = self.admin.list_topics(self.config.input.topics[0], seconds)
                self._connected = True
                return str(metadata.cluster_id)
            while self.admin.poll(0):
                pass
            for error in self._errors:
                if error.code() in _LOGIN:
                    by_iam = self._msk and error.code() == KafkaError._AUTHENTICATION
                    suspect = "msk.region, the IAM policy" if by_iam else _LOGIN[error.code()]
                    raise UnavailableError(
                        f"cannot log in to Kafka at {self.address}: {self._words(error)}; "
                        f"check {suspect} and security.protocol"
                    )
        causes = [
            self._words(error) for error in self._errors if error.code() != KafkaError._ALL_BROKERS_DOWN
        ]
        raise Outage(
            f"cannot reach Kafka at {self.address}: {causes[-1] if causes else 'no answer'}; "
            "check bootstrap.servers and security.protocol, and that the broker is up"
        )

    def _on_error(self, error: KafkaError) -> None:
        if self._connected:
            self.warn(f"Kafka: {self._words(error)}; still trying")
        else:
            self._errors.append(error)

    def warn(self, message: str) -> None:
        """An outage gets a line every ten seconds, not one for each retry."""
        if time.monotonic() - self._warned_at > 10:
            self._warned_at = time.monotonic()
            log.warning("%s", message)

    def redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "[hidden]")
        return text

    def _words(self, error: KafkaError) -> str:
        return self.redact(re.sub(r" \(after \d+ms in state.*", "", error.str())).rstrip(".")

    def failure(self, error: KafkaError, action: str) -> StreamverifyError:
        what = f"cannot {action}: {self._words(error)}"
        if error.code() in _REFUSED:
            return UnavailableError(f"{what}; grant the ACLs that `streamverify init` prints")
        if error.code() in (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE):
            return UnavailableError(
                f"{what}; raise the topic's max.message.bytes and message.max.bytes in [kafka]"
            )
        if error.code() == KafkaError.INVALID_SESSION_TIMEOUT:
            return InputError(f"{what}; set session.timeout.ms in [kafka] to a value that the broker allows")
        return Outage(what)

    @contextmanager
    def trying(self, action: str) -> Iterator[None]:
        try:
            yield
        except KafkaException as error:
            raise self.failure(error.args[0], action) from None

    def wait(self, answer: "Future[T]") -> T:
        """The result of an admin call, each of which has a timeout of its own."""
        while True:
            try:
                return answer.result(0.05)
            except TimeoutError:
                self.admin.poll(0)
                self.raise_if_stopping()

    def raise_if_stopping(self) -> None:
        """Every loop that waits for the broker calls this, so it also tells waiting from hanging."""
        if threading.get_ident() == self._owner:
            self.pulse = time.monotonic()
        if self.stop.is_set():
            raise Stopping

    def find_topics(self, names: Iterable[str]) -> dict[str, Topic]:
        """Those of these topics that exist."""
        if self.embedded:
            with self.trying("list the topics"):
                listed = self.admin.list_topics(timeout=PATIENCE).topics
            return {name: Topic(name, "", len(listed[name].partitions)) for name in names if name in listed}
        found = {}
        answers = self.admin.describe_topics(TopicCollection(list(names)), request_timeout=PATIENCE)
        for name, answer in answers.items():
            try:
                described = self.wait(answer)
            except KafkaException as error:
                if error.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                    raise self.failure(error.args[0], f"describe the topic {name}") from None
            else:
                found[name] = Topic(name, str(described.topic_id), len(described.partitions))
        return found

    def topics(self, names: Iterable[str]) -> dict[str, Topic]:
        names = list(names)
        found = self.find_topics(names)
        for name in names:
            if name not in found:
                raise InputError(f"there is no topic {name}; check its name, or run `streamverify init`")
        return found

    def own_topic(self, role: str) -> Topic:
        name = self.config.topic(role)
        return self.topics([name])[name]

    def starts(self, partitions: Iterable[Partition]) -> dict[Partition, int]:
        return self._offsets(partitions, OffsetSpec.earliest(), committed=False)

    def ends(self, partitions: Iterable[Partition], *, committed: bool = True) -> dict[Partition, int]:
        """With `committed`, the last stable offsets: nothing before them is part of an open transaction."""
        return self._offsets(partitions, OffsetSpec.latest(), committed)

    def heads(self, partitions: Iterable[Partition]) -> dict[Partition, tuple[int, int | None]]:
        """Each partition's end, open transactions included, and its leader's epoch."""
        found = self._look_up(partitions, OffsetSpec.latest(), committed=False)
        return {partition: (each.offset, each.leader_epoch) for partition, each in found.items()}

    def offset_at(self, partition: Partition, timestamp: int) -> int:
        """Of the first record stamped then or later, or else the end."""
        end = self.ends([partition], committed=False)[partition]
        offset = self._offsets([partition], OffsetSpec.for_timestamp(timestamp), committed=False)[partition]
        return end if offset < 0 else offset

    def _offsets(self, partitions: Iterable[Partition], which: Any, committed: bool) -> dict[Partition, int]:
        return {place: each.offset for place, each in self._look_up(partitions, which, committed).items()}

    def _look_up(self, partitions: Iterable[Partition], which: Any, committed: bool) -> dict[Partition, Any]:
        asked = {TopicPartition(*partition): which for partition in partitions}
        level = IsolationLevel.READ_COMMITTED if committed else IsolationLevel.READ_UNCOMMITTED
        offsets = {}
        for place, answer in self.admin.list_offsets(
            asked, isolation_level=level, request_timeout=PATIENCE
        ).items():
            partition = Partition(place.topic, place.partition)
            with self.trying(f"look up the offsets of {partition}"):
                offsets[partition] = self.wait(answer)
        return offsets

    def delete_before(self, offsets: Mapping[Partition, int]) -> None:
        places = [TopicPartition(*partition, offset) for partition, offset in offsets.items()]
        for place, answer in self.admin.delete_records(places, request_timeout=PATIENCE).items():
            with self.trying(f"delete old records of {place.topic}"):
                self.wait(answer)
