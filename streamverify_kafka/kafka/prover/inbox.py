"""The requests that this prover owes an answer.

Every prover reads every request, to learn which records it may let go of. It answers those on the
partitions that the group has given it, and commits an offset only once all before it are answered.
"""

from contextlib import suppress
from dataclasses import dataclass

from streamverify_kafka.kafka.cluster import Cluster, now
from streamverify_kafka.kafka.membership import Membership
from streamverify_kafka.kafka.reading import WAITING, AtEnd, Reader, Run, offset_of
from streamverify_kafka.wire.messages import (
    CHALLENGE_KEY,
    READING_KEY,
    Challenge,
    Partition,
    Reading,
    Request,
    decode,
)

_CLOCK_SKEW_MS = 300_000


@dataclass(frozen=True)
class Owed:
    request: Request
    partition: Partition
    offset: int


class Inbox:
    def __init__(self, cluster: Cluster) -> None:
        self.newest: Request | None = None
        self.challenges: list[Challenge] = []  # those that the last step read
        self.readings: list[Reading] = []  # likewise
        self._cluster = cluster
        topic = cluster.own_topic("requests")
        ends = cluster.ends(topic.partitions)
        self._reader = Reader(cluster, "prover", {"auto.offset.reset": "earliest", **WAITING})
        self._reader.follow(ends)
        # Queries fill the partitions from the first on, so a block of them may hold every query, or none.
        self.membership = Membership(cluster, "prover", [topic.name], dealt=True)
        self._positions: dict[Partition, int] = {}  # of the partitions that we own
        self._catching_up: set[Partition] = set()  # a later request may yet replace one that is read
        self._epochs: dict[Partition, int | None] = {}  # of the last request on each
        self._owed: dict[str, Owed] = {}

    def step(self) -> bool:
        if (owned := self.membership.owned) != self._positions.keys():
            self._rebalance(owned)
        self.challenges.clear()
        self.readings.clear()
        events = self._reader.poll(500)
        for event in events:
            if isinstance(event, AtEnd):
                self._catching_up.discard(event.partition)
            for message in event.messages if isinstance(event, Run) else ():
                if message.key() == CHALLENGE_KEY:
                    with suppress(ValueError):
                        self.challenges.append(decode(message.value() or b"", Challenge))
                elif message.key() == READING_KEY:
                    with suppress(ValueError):
                        self.readings.append(decode(message.value() or b"", Reading))
                else:
                    self._epochs[event.partition] = message.leader_epoch()
                    self._receive(message.value() or b"", event.partition, offset_of(message))
        return bool(events)

    def _rebalance(self, owned: frozenset[Partition]) -> None:
        if gained := list(owned - self._positions.keys()):
            committed, starts = self._reader.commits(gained), self._cluster.starts(gained)
            heads, resume = self._cluster.heads(gained), dict(starts)
            for partition, (offset, epoch) in committed.items():
                # Under a new leader, the offset may stand for other requests. To answer twice does no harm.
                if epoch in (None, heads[partition][1]):
                    resume[partition] = max(offset, starts[partition])
            self._reader.follow(resume)
            self._positions |= resume
            self._catching_up |= set(gained)
        self._positions = {partition: self._positions[partition] for partition in owned}
        self._owed = {key: owed for key, owed in self._owed.items() if owed.partition in owned}

    def _receive(self, data: bytes, partition: Partition, offset: int) -> None:
        try:
            request = decode(data, Request)
        except ValueError as error:
            self._cluster.warn(f"ignoring {partition} offset {offset}, which is not a request: {error}")
            return
        if self.newest is None or request.deadline >= self.newest.deadline:
            self.newest = request
        if partition in self._positions:
            self._positions[partition] = offset + 1
            # A query has one open request, so its earlier ones already have their verdicts.
            key = request.id if request.ad_hoc else f"{partition} {request.query}"
            self._owed.pop(key, None)
            if now() < request.deadline + _CLOCK_SKEW_MS:
                self._owed[key] = Owed(request, partition, offset)

    def owed(self) -> list[Owed]:
        """Oldest first, but the queries take their turns by window, so that they fall into step."""
        for owed in list(self._owed.values()):
            if now() >= owed.request.deadline + _CLOCK_SKEW_MS:
                self.settle(owed)
        ready = [owed for owed in self._owed.values() if owed.partition not in self._catching_up]
        configured = [owed for owed in ready if not owed.request.ad_hoc]
        by_window = iter(sorted(configured, key=lambda owed: sum(span.end for span in owed.request.spans)))
        return [owed if owed.request.ad_hoc else next(by_window) for owed in ready]

    def settle(self, done: Owed) -> None:
        self._owed = {key: owed for key, owed in self._owed.items() if owed is not done}
        waiting = [owed.offset for owed in self._owed.values() if owed.partition == done.partition]
        offset = min(waiting, default=self._positions[done.partition])
        self.membership.commit({done.partition: offset}, self._epochs[done.partition])

    def close(self) -> None:
        self._reader.close()
        self.membership.close()
