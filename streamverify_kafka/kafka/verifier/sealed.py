"""The checkpoints topic. Its three partitions are three logs: checkpoints, cuts, and the judge's states."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, suppress
from operator import itemgetter

from confluent_kafka import Message

from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.inputs import recreated
from streamverify_kafka.kafka.reading import Deleted, Reader, offset_of
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.verifier.checkpoints import (
    CUT_LABEL,
    STATE_LABEL,
    Checkpoint,
    Cut,
    JudgeState,
    Vault,
    checkpoint_label,
    unpack,
)
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.wire.messages import Partition

_RETIRED_LABEL = b"retired"  # stands in for a state, under a key that has been replaced
_BLOCK = 2000  # records, when looking back from the end of a log
_BLOCK_BYTES = 8 << 20  # fewer, if `verifier_memory` makes them large
_CACHE_BYTES = 2 << 20
_CACHED_LARGE_RECORDS = 32  # so that the cuts of an open window are not read again at every step
_ENTRY_BYTES = 250  # what Python adds to each cached record


class SealedLogs:
    def __init__(self, cluster: Cluster, vault: Vault, scanner: Reader) -> None:
        self._cluster, self.vault, self.scanner = cluster, vault, scanner
        self.extra_bytes = cluster.config.input.verifier_memory or 0  # at most, in each record
        topic = cluster.config.topic("checkpoints")
        self.checkpoints, self.cuts, self.states = (Partition(topic, number) for number in range(3))

    def write(self, sender: Sender, record: Checkpoint | Cut | JudgeState) -> None:
        if isinstance(record, Checkpoint):
            log, label = self.checkpoints, checkpoint_label(record.partition)
        else:
            log, label = (self.cuts, CUT_LABEL) if isinstance(record, Cut) else (self.states, STATE_LABEL)
        sender.send(log.topic, self.vault.seal(label, record), key=label, partition=log.number)

    def retire(self, sender: Sender, serial: int) -> None:
        """Once this is committed, the key is refused."""
        sealed = self.vault.seal(_RETIRED_LABEL, JudgeState(serial))
        sender.send(self.states.topic, sealed, key=_RETIRED_LABEL, partition=self.states.number)

    def open(self, log: Partition, message: Message) -> bytes | None:
        """A true record that was copied from another of the logs is junk in this one."""
        homes = {CUT_LABEL: self.cuts, STATE_LABEL: self.states, _RETIRED_LABEL: self.states}
        at_home = homes.get(message.key() or b"", self.checkpoints) == log
        return self.vault.open(message.key(), message.value()) if at_home else None

    def _another_key(self) -> InputError:
        return InputError(
            f"the checkpoints in {self.checkpoints.topic} were sealed with another key; use that key file, "
            "or stop the verifiers and run `streamverify reset`"
        )

    def _blocks_from_end(self, log: Partition) -> Iterator[Generator[Message, None, None]]:
        first, end = self._cluster.starts([log])[log], self._cluster.ends([log], committed=False)[log]
        size = min(_BLOCK, _BLOCK_BYTES // (self.extra_bytes or 1))
        while end > first:
            start = max(first, end - size)
            yield self.scanner.scan(log, start, end)
            end, size = start, 2 * size

    def _recent_checkpoints(self) -> Generator[Message, None, None]:
        for block in self._blocks_from_end(self.checkpoints):
            yield from block

    def has_checkpoints(self) -> bool:
        with closing(self._recent_checkpoints()) as messages:
            return any(self.vault.open(message.key(), message.value()) for message in messages)

    def check_ownership(self) -> None:
        with suppress(Deleted):  # a judge is tidying up; we look again before we judge
            self.latest_state(fenced=False)
        mismatch = None
        with closing(self._recent_checkpoints()) as messages:
            for message in messages:
                if self.vault.open(message.key(), message.value()):
                    return
                mismatch = self.vault.mismatch(message.key(), message.value()) or mismatch
        topic = self.checkpoints.topic
        if mismatch == "key":
            raise self._another_key()
        if mismatch == "settings":
            raise InputError(
                f"the checkpoints in {topic} were made with other [input] settings, or another window.every "
                "or window.span; restore them, or stop the verifiers and run `streamverify reset`"
            )
        if mismatch == "topic":
            raise UnavailableError(recreated(" or ".join(self._cluster.config.input.topics)))

    def latest_checkpoints(self, partitions: set[Partition]) -> dict[Partition, Checkpoint]:
        labels = set(map(checkpoint_label, partitions))
        latest: dict[Partition, Checkpoint] = {}
        for block in self._blocks_from_end(self.checkpoints):
            for message in block:
                if message.key() in labels and (opened := self.vault.open(message.key(), message.value())):
                    keep_furthest(latest, unpack(opened, Checkpoint))
            if len(latest) == len(partitions):
                break
        return latest

    def latest_state(self, *, fenced: bool = True) -> JudgeState | None:
        """By serial number and not by position, so that a copy of an old state cannot turn time back.

        Raises if the state is another key's. Unless the last judge is `fenced`, it may have a later one.
        """
        log, latest, retired, foreign = self.states, None, False, False
        start, end = self._cluster.starts([log])[log], self._cluster.ends([log], committed=not fenced)[log]
        for message in self.scanner.scan(log, start, end):
            if opened := self.open(log, message):
                state = unpack(opened, JudgeState)
                if latest is None or state.serial > latest.serial:
                    latest, retired = state, message.key() == _RETIRED_LABEL
            else:
                foreign = foreign or self.vault.mismatch(message.key(), message.value()) == "key"
        if retired:
            raise InputError("`streamverify rekey` has replaced this key; use the new key file")
        if foreign and latest is None:
            raise self._another_key()
        return latest


def adopt_logs(cluster: Cluster, keys: Keys, topic_ids: Mapping[str, str], scanner: Reader) -> SealedLogs:
    """Also sets the cluster's configuration to the reading rules that the checkpoints were made by.

    Raises if there are checkpoints but none is ours, which would otherwise silently start afresh.
    """
    configs = [cluster.config.under_rules(rules) for rules in range(cluster.config.input.newest_rules, 0, -1)]
    found = [(each, SealedLogs(cluster, Vault(keys, each.plan(), topic_ids), scanner)) for each in configs]
    cluster.config, logs = next((each for each in found if each[1].has_checkpoints()), found[0])
    logs.check_ownership()
    return logs


def keep_furthest(latest: dict[Partition, Checkpoint], checkpoint: Checkpoint) -> None:
    known = latest.setdefault(checkpoint.partition, checkpoint)
    new, old = ((each.progress.reading, each.offset, each.until or 0) for each in (checkpoint, known))
    if new >= old:
        latest[checkpoint.partition] = checkpoint


class LogIndex:
    """Finds the next record with a label. It keeps a fixed amount of a log, and reads the rest again."""

    def __init__(self, logs: SealedLogs, log: Partition, start: int) -> None:
        self._logs, self._log, self._start = logs, log, start
        self._newest: dict[bytes, int] = {}
        # For each label, by position: (position, position of the one before, contents).
        self._cached: dict[bytes, list[tuple[int, int, bytes]]] = {}
        self._order: deque[tuple[bytes, tuple[int, int, bytes]]] = deque()
        self._bytes, self._most_bytes = 0, _CACHE_BYTES + _CACHED_LARGE_RECORDS * logs.extra_bytes

    def add(self, message: Message) -> bytes | None:
        """Takes the log's next record. Returns its contents if it is ours."""
        label = message.key() or b""
        if opened := self._logs.open(self._log, message):
            self._cache(label, (offset_of(message), self._newest.get(label, -1), opened))
            self._newest[label] = offset_of(message)
        return opened

    def find(self, label: bytes, position: int) -> tuple[int, bytes] | None:
        if position > self._newest.get(label, -1):
            return None
        cached = self._cached[label]
        place = bisect_left(cached, position, key=itemgetter(0))
        if place < len(cached) and cached[place][1] < position:
            return cached[place][0], cached[place][2]
        return self._read_again(label, position)

    def _read_again(self, label: bytes, position: int) -> tuple[int, bytes] | None:
        first, before, room = None, position - 1, self._most_bytes // 8 // len(self._newest)
        records = self._logs.scanner.scan(self._log, max(position, self._start), self._newest[label] + 1)
        with closing(records):
            for message in records:
                if message.key() == label and (opened := self._logs.vault.open(label, message.value())):
                    self._cache(label, (offset_of(message), before, opened))
                    first, before = first or (offset_of(message), opened), offset_of(message)
                    room -= len(opened) + _ENTRY_BYTES
                    if room < 0:
                        break
        return first

    def deleted_before(self, position: int) -> None:
        self._start = max(self._start, position)

    def _cache(self, label: bytes, entry: tuple[int, int, bytes]) -> None:
        insort(self._cached.setdefault(label, []), entry)
        self._order.append((label, entry))
        self._bytes += len(entry[2]) + _ENTRY_BYTES
        while self._bytes > self._most_bytes:
            label, entry = self._order.popleft()
            del self._cached[label][bisect_left(self._cached[label], entry)]
            self._bytes -= len(entry[2]) + _ENTRY_BYTES
