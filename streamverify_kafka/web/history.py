"""The verdict topic as the API sees it: followed into memory, and searched in Kafka beyond that."""

import time
from collections.abc import Generator
from contextlib import closing, suppress

from streamverify_kafka.errors import Outage, StreamverifyError
from streamverify_kafka.kafka.bearers import Bearers
from streamverify_kafka.kafka.cluster import Cluster, Stopping
from streamverify_kafka.kafka.copies import Originals
from streamverify_kafka.kafka.reading import AtEnd, Reader, Run, offset_of
from streamverify_kafka.web.archive import SEARCH_SECONDS, Archive
from streamverify_kafka.web.entries import Entry, Wanted, read_entry
from streamverify_kafka.web.recent import TAIL_BYTES, TAIL_VERDICTS, Recent
from streamverify_kafka.wire.verdict import Verdict

STALE_SECONDS = 5.0
PAGE_BYTES = 1 << 20
_CHECK_SECONDS = 1.0


class History:
    """Loads the end of the topic at once. `recent` is replaced whenever it has to be loaded again."""

    def __init__(self, cluster: Cluster) -> None:
        self.config = cluster.config
        self.stop = cluster.stop
        self.problem: str | None = None
        self.loads = 0
        self._cluster = cluster
        self._archive = Archive(cluster)
        self._load()

    def _load(self) -> None:
        """The search for the originals of copies gets a few seconds here, and goes on while we follow."""
        log, topic_id = self._archive.log, self._cluster.own_topic("verdicts").id
        log.originals, self._loaded_end = Originals(), log.end()
        self._copies_known = log.catch_up(self._loaded_end, SEARCH_SECONDS)
        self._load_tail(self._loaded_end)
        self._topic_id: str | None = topic_id

    def _load_tail(self, end: int) -> None:
        """Backward, so that the time and memory that it takes do not depend on the topic's length."""
        log, floor = self._archive.log, end
        start, corrections = log.start(), log.originals.corrections
        entries: list[Entry] = []
        size = skipped = 0
        with closing(self._archive.backward(start, end)) as steps:
            for offset, entry, junk in steps:
                floor, skipped = offset, skipped + junk
                if entry:
                    entries.append(entry)
                    size += entry.size
                if len(entries) >= TAIL_VERDICTS or size >= TAIL_BYTES:
                    break
        self._whole = start == 0
        recent = Recent((query.name for query in self.config.queries), floor, self._whole)
        recent.skipped = skipped
        for entry in reversed(entries):
            recent.add(entry)
        recent.advance(end)
        self.recent, self._current_at = recent, time.monotonic()
        self._corrections = corrections
        self.loads += 1

    @property
    def behind(self) -> float:
        """Seconds since memory was last known to hold the topic's end."""
        return time.monotonic() - self._current_at

    @property
    def stale(self) -> bool:
        return self.behind > STALE_SECONDS

    def follow(self) -> None:
        """Until the cluster's `stop` is set. What goes wrong in Kafka is shown, and waited out."""
        with suppress(Stopping):
            while not self.stop.is_set():
                try:
                    if self._topic_id is None:
                        self._load()
                    self._follow_this_log()
                    self._topic_id = None
                except StreamverifyError as error:
                    self.problem = str(error)
                    self._cluster.warn(f"{error}; still trying")
                    self.stop.wait(_CHECK_SECONDS)

    def _follow_this_log(self) -> None:
        """Returns if the topic was made anew, or no longer holds our position."""
        log = self._archive.log
        with closing(Reader(self._cluster, "reader")) as reader:
            reader.follow({log.partition: self.recent.position})
            # A consumer is as silent in an outage as on a quiet topic, so the broker is asked for the end.
            while self._cluster.own_topic("verdicts").id == self._topic_id:
                self._look_for_originals()
                recent, asked_at, end = self.recent, time.monotonic(), log.end()
                while True:
                    self._cluster.raise_if_stopping()
                    for event in reader.poll(100, wait=0.1):
                        if isinstance(event, Run):
                            self._take(event)
                        elif isinstance(event, AtEnd):
                            recent.advance(event.offset)
                        else:
                            return
                    if recent.position >= end:
                        self._current_at, self.problem = asked_at, None
                    pause = _CHECK_SECONDS if self._copies_known else 0
                    if time.monotonic() - asked_at > (pause if recent.position >= end else STALE_SECONDS):
                        break

    def _look_for_originals(self) -> None:
        log = self._archive.log
        known = log.catch_up(self._loaded_end, _CHECK_SECONDS)
        if known and log.originals.corrections != self._corrections:
            self._load_tail(self.recent.position)
        self._copies_known = known

    def _take(self, run: Run) -> None:
        for message in run.messages:
            if entry := read_entry(self._archive.log, message):
                self.recent.add(entry)
            else:
                self.recent.skipped += 1
        self.recent.advance(offset_of(run.messages[-1]) + 1)

    def _kafka(self) -> Archive:
        """Refuses at once in a known outage, so that requests do not pile up behind timeouts."""
        if self.stale:
            raise Outage(f"older verdicts cannot be read now: {self.problem or 'Kafka does not answer'}")
        return self._archive

    def page(self, wanted: Wanted, before: int | None, limit: int) -> tuple[list[Entry], int | None]:
        """Newest first, and the `before` of the next page if there may be one."""
        found: list[Entry] = []
        size, cursor = 0, before
        with closing(self._backward(wanted, before)) as steps:
            try:
                for cursor, entry in steps:
                    if entry and wanted.matches(entry.summary):
                        found.append(entry)
                        size += entry.size
                        if len(found) >= limit or size >= PAGE_BYTES:
                            return found, cursor or None
            except Outage:
                if not found:
                    raise
        return found, cursor or None

    def _backward(
        self, wanted: Wanted, before: int | None
    ) -> Generator[tuple[int, Entry | None], None, None]:
        """Its last offset is 0 if it has reached the beginning."""
        floor, tail = self.recent.tail()
        for held in reversed(tail):
            if before is None or held.summary.offset < before:
                yield held.summary.offset, held
        offset = floor if before is None else min(before, floor)
        yield offset, None
        if offset and (start := self._kafka().start(wanted.since)) is not None:
            with closing(self._archive.backward(start, offset)) as steps:
                for offset, entry, _ in steps:
                    yield offset, entry
            if offset > start:
                return
        yield 0, None

    def find(self, verdict_id: str) -> tuple[Bearers, int | None]:
        """With the `before` to go on from, if time ran out while an older verdict could still own the id."""
        bearers = Bearers(self._whole)
        cursor = floor = self.recent.floor
        with closing(self._backward(Wanted(), None)) as steps:
            try:
                for cursor, entry in steps:
                    if entry and entry.summary.id == verdict_id:
                        bearers.add(cursor, Verdict.from_json(bytes(entry.verdict)))
                    elif cursor <= floor and bearers.ranked and bearers.ranked[0].outranks_older:
                        return bearers, None
            except Outage:
                if not bearers.ranked:
                    raise
        return bearers, cursor or None

    def why_gone(self, verdict: Verdict) -> str | None:
        return self._kafka().why_gone(verdict)

    def at(self, offset: int) -> Entry | None:
        if (held := self.recent.onward(offset, 1)) is None:
            if offset < self._kafka().log.start():
                return None
            held = self._archive.onward(offset, offset + 1, 1)
        return next((entry for entry in held[0] if entry.summary.offset == offset), None)

    def older(self, start: int, end: int) -> tuple[list[Entry], int]:
        """For a feed that resumes before the floor. What retention has deleted is passed over."""
        start = max(start, self._kafka().log.start())
        return self._archive.onward(start, end, PAGE_BYTES) if start < end else ([], end)

    def end(self) -> int:
        return self._kafka().log.end()

    def status(self) -> dict[str, object]:
        recent, config, stale = self.recent, self.config, self.stale
        return {
            "graph": config.name,
            "topic": config.topic("verdicts"),
            "stale": stale,
            "behind_seconds": round(self.behind, 1),
            "problem": (self.problem or "Kafka is slow or does not answer") if stale else None,
            "skipped": recent.skipped,
            "copies_checked": self._copies_known,
            "signatures_checked": config.verdicts.public_key is not None,
            "memory_from": recent.floor,
            "position": recent.position,
            "every_ms": config.window.every,
            "span_ms": config.window.span,
            "directed": config.input.shape.directed,
            "now_ms": time.time_ns() // 1_000_000,
        }
