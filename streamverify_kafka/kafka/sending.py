"""Producing with back-pressure, and with every delivery confirmed."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import repeat
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message

from streamverify_kafka.errors import StreamverifyError
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.wire.messages import Partition

_TRANSACTION_PATIENCE = 20.0


class Sender:
    def __init__(self, cluster: Cluster, defaults: Mapping[str, Any] | None = None, **rules: Any) -> None:
        self._cluster = cluster
        self._failure: StreamverifyError | None = None
        self.delivered: dict[Partition, Message] = {}  # the last on each, if successes are reported
        rules = {name.replace("_", "."): value for name, value in rules.items()}
        self._producer = cluster.producer(defaults or {}, {**rules, "on_delivery": self._on_delivery})

    def _on_delivery(self, error: KafkaError | None, message: Message) -> None:
        if not error:
            self.delivered[Partition(message.topic() or "", message.partition() or 0)] = message
        elif not self._failure:
            self._failure = self._cluster.failure(error, f"write to {message.topic()}")

    def send(self, topic: str, value: bytes | None, **record: Any) -> None:
        """Takes what `Producer.produce` does, and waits while the queue is full."""
        was_empty = False
        while True:
            try:
                self._producer.produce(topic, value, **record)
                return
            except BufferError:
                if was_empty:
                    raise StreamverifyError(
                        f"a record of {len(value or b'')} bytes for {topic} is larger than the producer's "
                        "queue; raise queue.buffering.max.kbytes in [kafka]"
                    ) from None
                self.poll(0.005)
                self._cluster.raise_if_stopping()
                # Looked at before the next try, since the queue can drain just after it refuses a record.
                was_empty = len(self._producer) == 0
            except KafkaException as error:
                raise self._cluster.failure(
                    error.args[0], f"write {len(value or b'')} bytes to {topic}"
                ) from None

    def send_all(
        self, topic: str, partition: int, values: Iterable[bytes | None], keys: Iterable[bytes] | None = None
    ) -> None:
        """`send` for each, without the keywords that would cost as much as the sending."""
        produce = self._producer.produce
        for value, key in zip(values, repeat(None) if keys is None else keys, strict=False):
            try:
                produce(topic, value, key, partition)
            except (BufferError, KafkaException):  # it was not queued
                self.send(topic, value, key=key, partition=partition)

    def poll(self, seconds: float = 0) -> None:
        """Raises if a delivery has failed."""
        self._producer.poll(seconds)
        if self._failure:
            raise self._failure

    def flush(self) -> None:
        while self._producer.flush(0.2):
            self.poll()
            self._cluster.raise_if_stopping()
        self.poll()

    def close(self, seconds: float = 2.0) -> None:
        """Give what is queued a moment to leave, and drop the rest."""
        # A fatal error, such as being fenced, is raised once more by the next call that serves callbacks.
        with suppress(KafkaException):
            self._producer.flush(seconds)
        with suppress(KafkaException):
            self._producer.purge()
            self._producer.flush(0)


class TransactionalSender(Sender):
    """Creating one fences every earlier sender with the same id, and settles its open transaction."""

    def __init__(self, cluster: Cluster, transactional_id: str) -> None:
        timeouts = {
            "transaction_timeout_ms": 60_000,
            "message_timeout_ms": 30_000,
            "socket_timeout_ms": 30_000,
        }
        super().__init__(
            cluster,
            {"retry.backoff.ms": 10},
            transactional_id=transactional_id,
            delivery_report_only_error=False,
            **timeouts,
        )
        with cluster.trying(f"start transactions as {transactional_id}"):
            self._producer.init_transactions(_TRANSACTION_PATIENCE)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """After an error the outcome is unknown: drop this sender, and read what was committed."""
        with self._cluster.trying("commit a transaction"):
            self._producer.begin_transaction()
            yield
            self.flush()
            self._producer.commit_transaction(_TRANSACTION_PATIENCE)
