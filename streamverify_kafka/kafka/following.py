"""Following input partitions so that each record is handled once and in order, whatever interrupts us."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Protocol

import numpy as np
from confluent_kafka import Message

from streamverify_kafka.kafka.cluster import Cluster, now
from streamverify_kafka.kafka.continuity import (
    Continuity,
    Diverged,
    after,
    anchor_of,
    beginning_at,
    is_new_leaders,
)
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.reading import AtEnd, Event, Reader, Run
from streamverify_kafka.kafka.repeats import Repeats
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Anchor, Position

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

    def on_records(self, run: Run) -> None: ...
    def on_end(self, partition: Partition, position: Position) -> None: ...
    def on_gap(self, partition: Partition, start: int, end: int) -> None: ...


class InputFollower:
    """Raises `Diverged` sooner than hand on a record that does not follow those before it."""

    def __init__(self, cluster: Cluster, role: str, topics: InputTopics, handler: Handler) -> None:
        self._cluster, self._topics, self._handler = cluster, topics, handler
        self._continuity, self._repeats = Continuity(cluster, role), Repeats(cluster.config.input)
        self.reader = Reader(cluster, role)
        self._unhandled: list[Event] = []  # in reverse; outlives an outage, so that nothing is skipped
        self._positions: dict[Partition, Position] = {}
        self._last: dict[Partition, Message | None] = {}

    def follow(self, positions: Mapping[Partition, Position]) -> None:
        """Drops these partitions' events: whatever was fetched for them is now fetched again."""
        last = self._continuity.confirm(positions)
        self.reader.follow({partition: position.offset for partition, position in positions.items()})
        self._forget(set(positions))
        for partition, position in positions.items():
            message = self._last[partition] = last.get(partition)
            anchor = Anchor(position.offset) if message is None else anchor_of(message)
            self._positions[partition] = Position(position.offset, anchor)

    def leave(self, partitions: set[Partition]) -> None:
        self.reader.leave(partitions)
        self._forget(partitions)

    def _forget(self, partitions: set[Partition]) -> None:
        self._unhandled = [event for event in self._unhandled if event.partition not in partitions]
        for partition in partitions & self._positions.keys():
            del self._positions[partition], self._last[partition]

    def confirm(self) -> None:
        """A log that has been refilled to the very same length sends no sign by itself."""
        self._continuity.confirm_if_led_anew(self._positions)

    def step(self) -> bool:
        """Returns whether there was anything to do."""
        self._unhandled = self._unhandled or self._poll()[::-1]
        busy = bool(self._unhandled)
        while self._unhandled:
            event = self._unhandled[-1]
            if isinstance(event, Run):
                self._on_records(event)
            elif isinstance(event, AtEnd):
                self._on_end(event)
            else:
                self._resume(event.partition)
                continue
            self._unhandled.pop()
        return busy

    def _poll(self) -> list[Event]:
        config = self._cluster.config
        events, memory = self.reader.poll(_RECORDS_A_POLL), config.input.verifier_memory
        if memory is None:
            return events
        # A sketcher holds a checkpoint for each window that a run closes, and each may be this large.
        every, windows = config.window.every, _CHECKPOINT_BYTES_A_RUN // memory
        pieces: list[Event] = []
        for event in events:
            pieces += in_pieces(event, every, windows, now()) if isinstance(event, Run) else [event]
        return pieces

    def _on_records(self, run: Run) -> None:
        partition, last = run.partition, run.messages[-1]
        if is_new_leaders(run, self._positions[partition]):
            self._confirm(partition)
        if (fresh := self._repeats.without(run, self._last[partition])).messages:
            self._handler.on_records(fresh)
        self._positions[partition], self._last[partition] = after(last), last

    def _on_end(self, end: AtEnd) -> None:
        known = self._positions[end.partition]
        position = Position(max(known.offset, end.offset), known.anchor)
        self._handler.on_end(end.partition, position)
        self._positions[end.partition] = position

    def _confirm(self, partition: Partition) -> None:
        try:
            self._continuity.confirm({partition: self._positions[partition]})
        except Diverged:
            self._topics.refresh()  # a topic that was created again, or compacted, looks the same
            raise

    def _resume(self, partition: Partition) -> None:
        """The position was out of range: the log has lost its end, or retention has passed us."""
        self._topics.refresh()
        position = self._positions[partition]
        if position.offset < (start := self._cluster.starts([partition])[partition]):
            self._handler.on_gap(partition, position.offset, start)
            position = self._positions[partition] = beginning_at(start)
        self.follow({partition: position})
