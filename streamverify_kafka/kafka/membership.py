"""Which partitions are ours, as the consumer group decides.

This consumer reads nothing, and only a thread of its own touches it. So no proof is too slow for
`max.poll.interval.ms`, and no rebalance can come between fetching a record and counting it.
"""

import threading
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress

from confluent_kafka import OFFSET_END, Consumer, KafkaException, TopicPartition

from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka.cluster import PATIENCE, Cluster
from streamverify_kafka.wire.messages import Partition


def _partitions(places: Sequence[TopicPartition]) -> frozenset[Partition]:
    return frozenset(Partition(place.topic, place.partition) for place in places)


class Membership:
    def __init__(self, cluster: Cluster, role: str, topics: Sequence[str], *, dealt: bool = False) -> None:
        """With `dealt`, neighbouring partitions go to different members. Otherwise the fewest move."""
        self.joined = False
        self._dealt = dealt
        self._cluster = cluster
        self._group = cluster.config.topic(role)
        self._owned: frozenset[Partition] = frozenset()
        self._failure: BaseException | None = None
        self._to_commit: deque[tuple[Partition, TopicPartition]] = deque()
        self._leaving = threading.Event()
        strategy = {"partition.assignment.strategy": "roundrobin"} if dealt else {}
        self._consumer = cluster.consumer(
            role, {"auto.offset.reset": "latest", "enable.partition.eof": False, **strategy}
        )
        self._consumer.subscribe(list(topics), self._on_assign, self._on_revoke, self._on_lost)
        self._thread = threading.Thread(target=self._poll, name="membership", daemon=True)
        self._thread.start()

    @property
    def owned(self) -> frozenset[Partition]:
        if self._failure:
            raise self._failure
        return self._owned

    def _on_assign(self, consumer: Consumer, places: list[TopicPartition]) -> None:
        at_end = [TopicPartition(place.topic, place.partition, OFFSET_END) for place in places]
        (consumer.assign if self._dealt else consumer.incremental_assign)(at_end)
        consumer.pause(at_end)
        self._owned |= _partitions(places)
        self.joined = True

    def _on_revoke(self, consumer: Consumer, places: list[TopicPartition]) -> None:
        self._owned -= _partitions(places)

    def _on_lost(self, consumer: Consumer, places: list[TopicPartition]) -> None:
        self.joined = False
        self._on_revoke(consumer, places)

    def _poll(self) -> None:
        try:
            while not self._leaving.is_set():
                self._commit(wait=False)
                message = self._consumer.poll(0.1)
                if message is not None and (error := message.error()) is not None:
                    failure = self._cluster.failure(error, f"join the group {self._group}")
                    if not isinstance(failure, Outage) or error.fatal():
                        raise failure
                    self._cluster.warn(f"{failure}; still trying")
        except KafkaException as error:
            self._failure = self._cluster.failure(error.args[0], f"stay in the group {self._group}")
        except BaseException as error:
            self._failure = error
        self._leaving.wait()
        self._commit(wait=True)
        self._consumer.close()

    def commit(self, offsets: Mapping[Partition, int], epoch: int | None = None) -> None:
        """Best effort: nothing is lost or counted twice if it fails."""
        self._to_commit.extend(
            (place, TopicPartition(*place, at, leader_epoch=-1 if epoch is None else epoch))
            for place, at in offsets.items()
        )

    def _commit(self, *, wait: bool) -> None:
        offsets = dict(self._to_commit.popleft() for _ in range(len(self._to_commit)))
        if places := [at for place, at in offsets.items() if place in self._owned]:
            with suppress(KafkaException):
                self._consumer.commit(offsets=places, asynchronous=not wait)  # type: ignore[call-overload]

    def close(self) -> None:
        self._leaving.set()
        # Leaving the group waits for the broker, which may be down; the group then times us out anyway.
        self._thread.join(PATIENCE)
