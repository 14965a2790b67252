"""What is kept in memory: the end of the verdict topic, and a strip of windows for each query."""

import threading
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable
from itertools import islice

import msgspec
from msgspec import structs

from streamverify_kafka.config import MAX_QUERIES
from streamverify_kafka.kafka.copies import Succession
from streamverify_kafka.web.entries import Entry, Summary, first_bytes

TAIL_VERDICTS = 10_000
TAIL_BYTES = 32 << 20
LATEST_BYTES = 8 << 20
STRIP_WINDOWS = 120
QUERIES = MAX_QUERIES + 28  # room for `ask`, and for queries that have left the configuration

_LEFT_OUT = msgspec.Raw(b"null")


class _Strip(msgspec.Struct):
    windows: deque[Summary] = msgspec.field(default_factory=lambda: deque(maxlen=STRIP_WINDOWS))
    latest: msgspec.Raw = _LEFT_OUT


class Recent:
    """Holds every verdict from offset `floor` up to `position`. One thread adds, and any may read."""

    def __init__(self, configured: Iterable[str], floor: int, whole: bool = True) -> None:
        self._succession = Succession(whole)
        self.floor = self.position = floor
        self.skipped = 0
        self._configured = frozenset(configured)
        self._lock = threading.Lock()
        self._tail: deque[Entry] = deque()
        self._tail_bytes = 0
        self._strips: dict[str, _Strip] = {}  # the query that was heard of last comes last

    def add(self, entry: Entry) -> None:
        summary = entry.summary
        if superseded := self._succession.is_superseded(summary.query, summary.issued, summary.end):
            entry = Entry(structs.replace(summary, superseded=True), entry.verdict)
        with self._lock:
            self._tail.append(entry)
            self._tail_bytes += entry.size
            while len(self._tail) > TAIL_VERDICTS or self._tail_bytes > TAIL_BYTES:
                oldest = self._tail.popleft()
                self._tail_bytes -= oldest.size
                self.floor = oldest.summary.offset + 1
            if not superseded:
                self._extend_strip(entry)
            self.position = entry.summary.offset + 1

    def _extend_strip(self, entry: Entry) -> None:
        strip = self._strips.pop(entry.summary.query, None) or _Strip()
        if len(self._strips) >= QUERIES:
            del self._strips[next(name for name in self._strips if name not in self._configured)]
        room = LATEST_BYTES - sum(len(other.latest) for other in self._strips.values())
        strip.latest = entry.verdict if entry.size <= room else _LEFT_OUT
        strip.windows.append(entry.summary)
        self._strips[entry.summary.query] = strip

    def advance(self, position: int) -> None:
        """There is no further verdict before this offset."""
        with self._lock:
            self.position = max(self.position, position)

    def tail(self) -> tuple[int, list[Entry]]:
        """The floor, and everything from there on."""
        with self._lock:
            return self.floor, list(self._tail)

    def onward(self, start: int, most_bytes: int) -> tuple[list[Entry], int] | None:
        """Some entries from `start` on, and the offset to go on from. None if `start` is too old."""
        with self._lock:
            if start < self.floor:
                return None
            first = bisect_left(self._tail, start, key=lambda entry: entry.summary.offset)
            entries = first_bytes(islice(self._tail, first, None), most_bytes)
            return entries, entries[-1].summary.offset + 1 if entries else max(start, self.position)

    def strips(self) -> tuple[int, dict[str, list[Summary]]]:
        """The position, and each query's windows up to there."""
        with self._lock:
            return self.position, {name: list(strip.windows) for name, strip in self._strips.items()}

    def latest(self) -> dict[str, Entry]:
        with self._lock:
            return {name: Entry(strip.windows[-1], strip.latest) for name, strip in self._strips.items()}
