"""Keeping the clock from overtaking a history that is still being loaded.

Timestamps that stand still may mean that a history has ended, or that its loader has paused. So `load`
marks every record with a time but each partition's last, and the clock waits while a partition ends in a
marked one. The mark says until when, so a loader that was killed holds nothing for ever.
"""

from collections.abc import Mapping
from contextlib import suppress

from confluent_kafka import Message

from streamverify_kafka.kafka.cluster import Cluster, now
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.reading import Reader, Run, headers_of
from streamverify_kafka.wire.messages import Partition

MORE_HEADER = "streamverify.more.until"
LONGEST_PAUSE = 600_000
_LOOK_EVERY = 500


def more_follows() -> list[tuple[str, bytes]]:
    return [(MORE_HEADER, b"%d" % (now() + LONGEST_PAUSE))]


def _marked_until(message: Message | None) -> int:
    with suppress(KeyError, TypeError, ValueError):
        until = int(dict(headers_of(message) or [])[MORE_HEADER]) if message is not None else 0  # type: ignore[call-overload]
        return until if until < now() + 2 * LONGEST_PAUSE else 0  # or the loader's clock is far out
    return 0


class Loads:
    def __init__(self, cluster: Cluster, topics: InputTopics, scanner: Reader) -> None:
        self._cluster, self._topics, self._scanner = cluster, topics, scanner
        settings = cluster.config.input
        self._loadable = settings.format in ("json", "packed") and settings.registry is None
        self._read: dict[Partition, int] = {}  # the mark on the last record that was read
        self._ends: Mapping[Partition, int] = {}
        self._marked = self._held_until = 0

    def on_records(self, run: Run) -> None:
        if self._loadable:
            self._read[run.partition] = _marked_until(run.messages[-1])

    def leave(self, partition: Partition) -> None:
        self._read.pop(partition, None)

    def allow_cut(self, partition: Partition, offset: int, leaping: bool) -> bool:
        """`leaping` over windows could pass a history that has so far gone only to other partitions."""
        moment = now()
        if self._read.get(partition, 0) > moment:
            return False
        if not (leaping and self._loadable):
            return True
        if moment < self._held_until:
            return False
        ends = self._cluster.ends(self._topics.partitions)
        if ends != self._ends:
            starts = self._cluster.starts(ends)
            lasts = (self._scanner.last_before(place, starts[place], end) for place, end in ends.items())
            self._ends, self._marked = ends, max(map(_marked_until, lasts))
        if self._marked > moment:
            self._held_until = moment + _LOOK_EVERY
        return self._marked <= moment and offset >= ends.get(partition, 0)
