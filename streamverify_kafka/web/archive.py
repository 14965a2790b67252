"""Reading the verdicts that memory does not hold, a bounded piece at a time."""

import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import datetime

from confluent_kafka import Message, TopicPartition
from confluent_kafka.admin import OffsetSpec  # type: ignore[attr-defined]

from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka.cluster import PATIENCE, Cluster
from streamverify_kafka.kafka.reading import Reader, offset_of
from streamverify_kafka.kafka.verdicts import ProofGone, VerdictLog, proof_chunks
from streamverify_kafka.web.entries import Entry, first_bytes, read_entry
from streamverify_kafka.wire.verdict import Verdict

SEARCH_SECONDS = 3.0
_READERS = 2
_BLOCK_BYTES = 8 << 20
_BLOCK_OFFSETS = 32, 2048
_CLOCK_SKEW_MS = 600_000


class Archive:
    def __init__(self, cluster: Cluster) -> None:
        self.log = VerdictLog(cluster)
        self._cluster = cluster
        self._turns = threading.Semaphore(_READERS)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if not self._turns.acquire(timeout=2 * SEARCH_SECONDS):
            raise Outage("too many requests are reading old verdicts; try again")
        try:
            yield
        finally:
            self._turns.release()

    @contextmanager
    def _reader(self) -> Iterator[Reader]:
        with self._turn(), closing(Reader(self._cluster, "reader")) as reader:
            yield reader

    def why_gone(self, verdict: Verdict) -> str | None:
        """None if its proof still begins where the verdict says."""
        with self._turn(), closing(proof_chunks(self._cluster, verdict)) as chunks:
            try:
                next(chunks)
            except ProofGone as gone:
                return str(gone)
        return None

    def backward(self, start: int, end: int) -> Generator[tuple[int, Entry | None, bool], None, None]:
        """(offset, entry, whether it is junk), newest first, until `start` or for SEARCH_SECONDS.

        Everything from the last offset given up to `end` has been given. A step with neither entry nor
        junk only reports progress, since many offsets hold no record.
        """
        if start >= end:
            return
        with self._reader() as reader:
            deadline = time.monotonic() + SEARCH_SECONDS
            length, longest = _BLOCK_OFFSETS
            while True:
                end, messages = self._block(reader, max(start, end - length), end)
                for message in reversed(messages):
                    entry = read_entry(self.log, message)
                    yield offset_of(message), entry, entry is None
                yield end, None, False
                if end <= start or time.monotonic() > deadline:
                    return
                if 4 * sum(map(len, messages)) < _BLOCK_BYTES:
                    length = min(4 * length, longest)

    def _block(self, reader: Reader, start: int, end: int) -> tuple[int, deque[Message]]:
        """As much of the range's end as fits in memory, and where that begins."""
        kept: deque[Message] = deque()
        size = 0
        for message in reader.scan(self.log.partition, start, end):
            kept.append(message)
            size += _weight(message)
            while size > _BLOCK_BYTES and len(kept) > 1:
                size -= _weight(kept.popleft())
                start = offset_of(kept[0])
        return start, kept

    def onward(self, start: int, end: int, most_bytes: int) -> tuple[list[Entry], int]:
        """Some entries from `start` on, and the offset to go on from."""
        end = min(end, start + _BLOCK_OFFSETS[1])
        with self._reader() as reader, closing(reader.scan(self.log.partition, start, end)) as messages:
            entries = first_bytes(filter(None, (read_entry(self.log, each) for each in messages)), most_bytes)
        filled = sum(entry.size for entry in entries) >= most_bytes
        return entries, entries[-1].summary.offset + 1 if filled else end

    def start(self, since: datetime | None = None) -> int | None:
        """Where a search may stop, as a verdict is written after its window ends. None if at once."""
        if since is None or (written := int(since.timestamp() * 1000) - _CLOCK_SKEW_MS) <= 0:
            return self.log.start()
        asked = {TopicPartition(*self.log.partition): OffsetSpec.for_timestamp(written)}
        (answer,) = self._cluster.admin.list_offsets(asked, request_timeout=PATIENCE).values()
        with self._cluster.trying(f"look up a time in {self.log.partition}"):
            offset: int = self._cluster.wait(answer).offset
        return offset if offset >= 0 else None


def _weight(message: Message) -> int:
    return len(message) + len(message.key() or b"")
