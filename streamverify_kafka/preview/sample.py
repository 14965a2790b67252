"""The newest records of the input. Reading them joins no group, and creates and commits nothing."""

import heapq
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.records import with_schema_id
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.reading import Reader, headers_of, offset_of
from streamverify_kafka.kafka.topics import topic_settings
from streamverify_kafka.wire.messages import Partition


@dataclass(frozen=True)
class Record:
    partition: Partition
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, object]] | None = ()  # None if they cannot be read

    @property
    def framed(self) -> bytes | None:
        """The value as a reader with a registry gets it."""
        return with_schema_id(self.value, self.headers)


@dataclass(frozen=True)
class Sample:
    records: Sequence[Record]  # oldest first, and each partition's in their order
    compacted: bool = False


def newest(cluster: Cluster, count: int) -> Sample:
    names = cluster.config.input.topics
    topics = cluster.find_topics(names)
    for name in names:
        if name not in topics:
            raise InputError(f"there is no topic {name}; check topics in [input]")
    policies = (each.get("cleanup.policy", "") for each in topic_settings(cluster, names).values())
    compacted = any("compact" in policy for policy in policies)
    partitions = [partition for topic in topics.values() for partition in topic.partitions]
    starts, ends = cluster.starts(partitions), cluster.ends(partitions)
    latest: list[Record] = []  # newest first
    if starts != ends:
        # Even so, librdkafka looks up a group's coordinator, and the prover's account may do that.
        with closing(Reader(cluster, "prover")) as reader:
            for place in partitions:
                tail = _tail(reader, place, starts[place], ends[place], count)
                merged = heapq.merge(latest, reversed(tail), key=lambda each: each.timestamp, reverse=True)
                latest = list(islice(merged, count))
    return Sample(latest[::-1], compacted)


def _tail(reader: Reader, partition: Partition, start: int, end: int, count: int) -> list[Record]:
    """Compaction and transactions leave offsets without a record, so it may have to look further back."""
    found: list[Record] = []
    size = count
    while end > start and len(found) < count:
        messages = deque(reader.scan(partition, max(start, end - size), end), count - len(found))
        found[:0] = [
            Record(
                partition, offset_of(each), each.timestamp()[1], each.key(), each.value(), headers_of(each)
            )
            for each in messages
        ]
        end, size = end - size, 4 * size
    return found
