"""Reading partitions from offsets of our own choosing. No consumer group decides where we are."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any, cast

import numpy as np
from confluent_kafka import KafkaError, Message, TopicPartition

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.errors import Outage, UnavailableError
from streamverify_kafka.ingest.records import record_times, with_schema_id
from streamverify_kafka.kafka.cluster import PATIENCE, Cluster
from streamverify_kafka.wire.messages import Partition

_RUN_BYTES = 1 << 19  # bounds what one call of a record reader expands into
# For a reader that mostly waits. A record still ends a fetch at once, and the broker is asked less often.
WAITING = {"fetch.wait.max.ms": 250}
_UNREADABLE: list[tuple[str, object]] = [("", None)]


@dataclass(frozen=True)
class Run:
    """Consecutive records of one partition, all written under one leader."""

    partition: Partition
    messages: list[Message]
    framed: bool = False  # an input whose headers may name its schemas
    times: Callable[[Sequence[bytes | None]], Ints] | None = None  # for an input with `fields.time`

    def offsets(self) -> Ints:
        first, last = offset_of(self.messages[0]), offset_of(self.messages[-1])
        if last - first + 1 == len(self.messages):
            return np.arange(first, last + 1)
        return np.fromiter(map(Message.offset, self.messages), np.int64, len(self.messages))

    def timestamps(self) -> Ints:
        if self.times:
            return self.times(self.values())
        return np.fromiter(
            map(itemgetter(1), map(Message.timestamp, self.messages)), np.int64, len(self.messages)
        )

    def keys(self) -> list[bytes | None]:
        return list(map(Message.key, self.messages))

    def values(self) -> list[bytes | None]:
        if not self.framed:
            return list(map(Message.value, self.messages))
        return [with_schema_id(message.value(), headers_of(message)) for message in self.messages]


@dataclass(frozen=True)
class AtEnd:
    """Every record before this offset has been delivered, and there is no later one yet."""

    partition: Partition
    offset: int


@dataclass(frozen=True)
class OutOfRange:
    """The offset to read next is not in the log. The partition stands still until it is followed again."""

    partition: Partition


Event = Run | AtEnd | OutOfRange


class Deleted(Outage):
    """Records that were asked for are no longer in the log."""


def offset_of(message: Message) -> int:
    return cast(int, message.offset())


def headers_of(message: Message) -> list[tuple[str, object]] | None:
    """None if a header's name is not UTF-8."""
    try:
        headers = cast(list[tuple[str, object]], message.headers() or [])
    except (SystemError, UnicodeDecodeError):
        message.set_headers(_UNREADABLE)  # type: ignore[arg-type]  # or a second call crashes Python
        return None
    return None if headers is _UNREADABLE else headers


def _place(message: Message) -> Partition:
    return Partition(cast(str, message.topic()), cast(int, message.partition()))


def _by_epoch(messages: list[Message]) -> list[list[Message]]:
    """What was fetched before a change of leader, and what after, may come from different logs."""
    if messages[0].leader_epoch() == messages[-1].leader_epoch():
        return [messages]
    return [list(part) for _, part in groupby(messages, Message.leader_epoch)]


class Reader:
    def __init__(self, cluster: Cluster, role: str, rules: Mapping[str, Any] | None = None) -> None:
        self._cluster = cluster
        self._connect = partial(cluster.consumer, role, rules)
        self._consumer = self._connect()
        self._group = cluster.config.topic(role)
        self._followed: set[Partition] = set()
        self._topics: set[str] = set()
        self._times = record_times(cluster.config.input)

    def follow(self, offsets: Mapping[Partition, int]) -> None:
        """Read these partitions from these offsets, whatever was fetched for them before."""
        self.leave(set(offsets))
        with self._cluster.trying("assign partitions"):
            self._consumer.incremental_assign([TopicPartition(*place, at) for place, at in offsets.items()])
        self._followed |= set(offsets)
        self._topics |= {partition.topic for partition in offsets}

    def leave(self, partitions: set[Partition]) -> None:
        if leaving := partitions & self._followed:
            with self._cluster.trying("give up partitions"):
                self._consumer.incremental_unassign([TopicPartition(*partition) for partition in leaving])
            self._followed -= leaving

    def known_end(self, partition: Partition) -> int:
        """The partition's end as of the last fetch; negative before the first."""
        return int(self._consumer.get_watermark_offsets(TopicPartition(*partition), cached=True)[1])

    def position(self, partition: Partition) -> int:
        """After the last record or transaction marker that `poll` has passed."""
        with self._cluster.trying("find the reader's position"):
            return int(self._consumer.position([TopicPartition(*partition)])[0].offset)

    def commits(self, partitions: list[Partition]) -> dict[Partition, tuple[int, int | None]]:
        """What the role's group has committed, negative where that is nothing, with its leader epoch."""
        with self._cluster.trying("read the group's offsets"):
            places = self._consumer.committed([TopicPartition(*place) for place in partitions], PATIENCE)
        return {
            Partition(place.topic, place.partition): (place.offset, place.leader_epoch) for place in places
        }

    def poll(self, most: int, wait: float = 0) -> list[Event]:
        # Only what is already fetched is taken: a batch that waits to fill has no bound in bytes.
        messages = self._consumer.consume(most, 0)
        if not messages and wait and (first := self._consumer.poll(wait)) is not None:
            messages = [first]
        if not messages:
            return []
        count = len(messages)
        # A message of no partition has None, which becomes NaN, and so differs from every other.
        numbers = np.fromiter(map(Message.partition, messages), np.float64, count)
        starts = numbers[1:] != numbers[:-1]
        if any(map(Message.error, messages)):
            failed = np.array([message.error() is not None for message in messages])
            starts |= failed[1:] | failed[:-1]
        if len(self._topics) > 1:
            topics = np.array(list(map(Message.topic, messages)), object)
            starts |= topics[1:] != topics[:-1]
        starts |= np.diff(np.cumsum(np.fromiter(map(len, messages), np.int64, count)) // _RUN_BYTES) > 0
        bounds = [0, *(np.flatnonzero(starts) + 1).tolist(), count]
        events = (
            self._event(part) for start, end in pairwise(bounds) for part in _by_epoch(messages[start:end])
        )
        # An error that was raised for a partition can still arrive after we have left it.
        return [event for event in events if event and event.partition in self._followed]

    def _event(self, messages: list[Message]) -> Event | None:
        first, error = messages[0], messages[0].error()
        if error is None:
            settings = self._cluster.config.input
            if first.topic() not in settings.topics:
                return Run(_place(first), messages)
            return Run(_place(first), messages, settings.registry is not None, self._times)
        if error.code() == KafkaError._PARTITION_EOF:
            return AtEnd(_place(first), offset_of(first))
        if error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError._LOG_TRUNCATION):
            return OutOfRange(_place(first))
        failure = self._cluster.failure(error, f"read {first.topic() or f'as the group {self._group}'}")
        if error.code() in (KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION, KafkaError._NOT_IMPLEMENTED):
            # librdkafka steps over a batch that it cannot decode, which would lose its records.
            raise UnavailableError(f"{failure}; the log is damaged near offset {first.offset()}")
        if not isinstance(failure, Outage):
            raise failure
        self._cluster.warn(f"{failure}; still trying")
        return None

    def runs(self, partition: Partition, start: int, end: int) -> Iterator[Run]:
        """Exactly the records of this range. It ends by position, since its last offset may hold none."""
        if start >= end:
            return
        self.follow({partition: start})
        try:
            heard = time.monotonic()
            while time.monotonic() - heard < 3 * PATIENCE:
                self._cluster.raise_if_stopping()
                for event in self.poll(2000, wait=0.1):
                    if isinstance(event, OutOfRange):
                        raise Deleted(f"{partition} no longer holds all of the offsets {start} to {end}")
                    if isinstance(event, Run):
                        if within := [message for message in event.messages if offset_of(message) < end]:
                            yield replace(event, messages=within)
                        heard = time.monotonic()
                    if (offset_of(event.messages[-1]) + 1 if isinstance(event, Run) else event.offset) >= end:
                        return
            if self._followed == {partition}:  # the fault may be this client's, so the next try has another
                self._consumer, stalled = self._connect(), self._consumer
                self._followed.clear()
                stalled.close()
            raise Outage(f"cannot read {partition} up to offset {end}: the broker does not answer")
        finally:
            self.leave({partition})

    def scan(self, partition: Partition, start: int, end: int) -> Generator[Message, None, None]:
        for run in self.runs(partition, start, end):
            yield from run.messages

    def last_before(self, partition: Partition, start: int, end: int) -> Message | None:
        """The last record of this range. Markers and aborted records may lie between it and the end."""
        size = 2
        while end > start:
            for message in deque(self.scan(partition, max(start, end - size), end), 1):
                return message
            end, size = end - size, 8 * size
        return None

    def close(self) -> None:
        self._followed.clear()
        self._consumer.close()
