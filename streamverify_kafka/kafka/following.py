"""Following input partitions so that each record is handled once and in order, whatever interrupts us."""

from dataclasses import replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from streamverify_kafka.kafka.cluster import Cluster, now
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.reading import AtEnd, Event, Reader, Run
from streamverify_kafka.wire.messages import Partition

_RECORDS_A_POLL = 8192
_CHECKPOINT_BYTES_A_RUN = 8 << 20


def in_pieces(run: Run, every: int, windows: int, moment: int) -> list[Run]:
    """The same records, in runs that each close at most this many windows by their timestamps."""
    stamps = run.timestamps()
    reached = np.maximum.accumulate(np.where(stamps <= moment, stamps, 0)) // every
    closing = np.flatnonzero(np.diff(reached)) + 1
    bounds = [0, *closing[windows - 1 :: windows].tolist(), len(stamps)]
    return [replace(run, messages=run.messages[start:end]) for start, end in pairwise(bounds)]


class Handler(Protocol):
    """A call that raises must have changed nothing: it is made again."""

    def position(self, partition: Partition) -> int: ...
    def on_records(self, run: Run) -> None: ...
    def on_end(self, partition: Partition, offset: int) -> None: ...
    def on_gap(self, partition: Partition, offset: int) -> None: ...


class InputFollower:
    def __init__(self, cluster: Cluster, role: str, topics: InputTopics, handler: Handler) -> None:
        self.reader = Reader(cluster, role)
        self._config, self._topics, self._handler = cluster.config, topics, handler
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
        self._unhandled = self._unhandled or self._poll()[::-1]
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

    def _poll(self) -> list[Event]:
        events, memory = self.reader.poll(_RECORDS_A_POLL), self._config.input.verifier_memory
        if memory is None:
            return events
        # A sketcher holds a checkpoint for each window that a run closes, and each may be this large.
        every, windows = self._config.window.every, _CHECKPOINT_BYTES_A_RUN // memory
        pieces: list[Event] = []
        for event in events:
            pieces += in_pieces(event, every, windows, now()) if isinstance(event, Run) else [event]
        return pieces

    def _resume(self, partition: Partition) -> None:
        """Drops the partition's other events too: whatever was fetched for it is now fetched again."""
        wanted = self._handler.position(partition)
        offset = self._topics.resume_offset(partition, wanted)
        if offset > wanted:
            self._handler.on_gap(partition, offset)
        self.reader.follow({partition: offset})
        self._unhandled = [event for event in self._unhandled if event.partition != partition]
