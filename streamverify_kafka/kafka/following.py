"""Following input partitions so that each record is handled once and in order, whatever interrupts us."""

from typing import Protocol

from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.reading import AtEnd, Event, Reader, Run
from streamverify_kafka.kafka.topics import InputTopics
from streamverify_kafka.wire.messages import Partition

_RECORDS_A_POLL = 8192


class Handler(Protocol):
    """A call that raises must have changed nothing: it is made again."""

    def position(self, partition: Partition) -> int: ...
    def on_records(self, run: Run) -> None: ...
    def on_end(self, partition: Partition, offset: int) -> None: ...
    def on_gap(self, partition: Partition, offset: int) -> None: ...


class InputFollower:
    def __init__(self, cluster: Cluster, role: str, topics: InputTopics, handler: Handler) -> None:
        self.reader = Reader(cluster, role)
        self._topics, self._handler = topics, handler
        self._unhandled: list[Event] = []  # in reverse; outlives an outage, so that nothing is skipped

    def follow(self, partitions: set[Partition]) -> None:
        """Read these from the handler's positions."""
        self.leave(partitions)
        self.reader.follow({partition: self._handler.position(partition) for partition in partitions})

    def leave(self, partitions: set[Partition]) -> None:
        self._unhandled = [event for event in self._unhandled if event.partition not in partitions]
        self.reader.leave(partitions)

    def step(self) -> bool:
        """Returns whether there was anything to do."""
        self._unhandled = self._unhandled or self.reader.poll(_RECORDS_A_POLL)[::-1]
        busy = bool(self._unhandled)
        while self._unhandled:
            event = self._unhandled[-1]
            if isinstance(event, Run):
                self._handler.on_records(event)
            elif isinstance(event, AtEnd):
                self._handler.on_end(event.partition, event.offset)
            else:
                self._resume(event.partition)
                continue
            self._unhandled.pop()
        return busy

    def _resume(self, partition: Partition) -> None:
        """Drops the partition's other events too: whatever was fetched for it is now fetched again."""
        wanted = self._handler.position(partition)
        offset = self._topics.resume_offset(partition, wanted)
        if offset > wanted:
            self._handler.on_gap(partition, offset)
        self.reader.follow({partition: offset})
        self._unhandled = [event for event in self._unhandled if event.partition != partition]
