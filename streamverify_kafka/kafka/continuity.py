"""Noticing that a log is no longer the one that was read.

An unclean leader election or a lost disk cache cuts off a log's end, and new records then take the same
offsets. Two logs that have a record of the same leader epoch at the same offset agree up to there. So it is
enough to find the last record that was read, its anchor, and to look again whenever the leader changes.
If compaction has taken the anchor, a later record of its epoch shows the same.
"""

from collections.abc import Mapping
from contextlib import closing
from hashlib import blake2b
from itertools import islice

from confluent_kafka import Message

from streamverify_kafka.errors import UnavailableError
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.reading import Reader, Run, offset_of
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Anchor, Position

RESET_CURE = "stop the verifiers and run `streamverify reset`, which judges the input again as it now is"


class Diverged(UnavailableError):
    def __init__(self, partition: Partition, sign: str) -> None:
        self.fault = f"the broker has lost records of {partition}: {sign}"
        super().__init__(f"{self.fault}; {RESET_CURE}")


def anchor_of(message: Message) -> Anchor:
    digest = blake2b(message.value() or b"", digest_size=8).digest()
    return Anchor(offset_of(message), digest, message.leader_epoch())


def after(message: Message) -> Position:
    return Position(offset_of(message) + 1, anchor_of(message))


def beginning_at(offset: int) -> Position:
    return Position(offset, Anchor(offset))


def is_new_leaders(run: Run, position: Position) -> bool:
    """If so, the position must be confirmed before the run can be taken to follow it."""
    return position.anchor is None or position.anchor.epoch != run.messages[0].leader_epoch()


class Continuity:
    def __init__(self, cluster: Cluster, role: str, *, committed: bool = True) -> None:
        """`committed` says how the positions were reached: whether aborted records were passed over."""
        self._cluster, self._role = cluster, role
        isolation = "read_committed" if committed else "read_uncommitted"
        self._rules = {"fetch.wait.max.ms": 10, "isolation.level": isolation}
        self._leaders: dict[Partition, int | None] = {}  # the epoch under which each was last confirmed

    def confirm_if_led_anew(self, positions: Mapping[Partition, Position]) -> None:
        """As `confirm`, at the cost of one call to the broker while nothing has happened."""
        heads = self._cluster.heads(positions) if positions else {}
        self.confirm(
            {
                partition: positions[partition]
                for partition, (end, leader) in heads.items()
                if end < positions[partition].offset or leader != self._leaders.get(partition, -1)
            }
        )

    def confirm(self, positions: Mapping[Partition, Position]) -> dict[Partition, Message]:
        """Raises `Diverged`. Returns the record before each position, where the log still holds one."""
        if not positions:
            return {}
        heads, starts = self._cluster.heads(positions), self._cluster.starts(positions)
        for partition, (end, _) in heads.items():
            if end < (offset := positions[partition].offset):
                raise Diverged(partition, f"it ends at offset {end}, but had reached {offset}")
        found = {}
        if unchecked := {
            place: each
            for place, each in positions.items()
            if starts[place] < each.offset and each != beginning_at(each.offset)
        }:
            with closing(Reader(self._cluster, self._role, self._rules)) as reader:
                for place, each in unchecked.items():
                    try:
                        found[place] = _last(reader, place, starts[place], each)
                    except Diverged:
                        if not self._is_compacted_away(reader, place, starts[place], each):
                            raise
        self._leaders |= {partition: leader for partition, (_, leader) in heads.items()}
        return {partition: message for partition, message in found.items() if message is not None}

    def _is_compacted_away(self, reader: Reader, place: Partition, start: int, position: Position) -> bool:
        settings, anchor = self._cluster.config.input, position.anchor
        if not (settings.keyed and place.topic in settings.topics and anchor and anchor.offset >= start):
            return False
        with closing(reader.scan(place, anchor.offset, self._cluster.ends([place])[place])) as records:
            later = next(records, None)
        return (
            later is not None and offset_of(later) >= position.offset and later.leader_epoch() == anchor.epoch
        )


def _last(reader: Reader, partition: Partition, start: int, position: Position) -> Message | None:
    if (anchor := position.anchor) is None:
        return reader.last_before(partition, start, position.offset)
    with closing(reader.scan(partition, max(start, anchor.offset), position.offset)) as records:
        found = list(islice(records, 2))
    if list(map(anchor_of, found)) != ([anchor] if anchor.digest and anchor.offset >= start else []):
        raise Diverged(partition, f"the records before offset {position.offset} have been replaced")
    return found[0] if found else None
