"""Keeps the prover's store in step with the input topics, and on disk."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.kafka.continuity import Diverged, anchor_of
from streamverify_kafka.kafka.following import InputFollower
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.metrics import Metrics
from streamverify_kafka.kafka.reading import Deleted, Reader, Run
from streamverify_kafka.kafka.repeats import Repeats
from streamverify_kafka.proofs.parts.graph import EdgeList
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.prover.patching import Patcher
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.snapshot import UnusableSnapshot, load_snapshot, snapshot_writer
from streamverify_kafka.prover.store import Store
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.wire.messages import Partition, Request, Span
from streamverify_kafka.wire.positions import Position
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Batch, Updates


def default_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "streamverify"


class Replica:
    def __init__(self, cluster: Cluster, metrics: Metrics) -> None:
        config = cluster.config
        self._cluster, self._metrics = cluster, metrics
        self._topics = InputTopics(cluster)
        self._path = (config.prover.state_dir or default_state_dir()) / f"{config.name}.snapshot"
        # The verifier says by which rules to read. Until it does, they are the snapshot's, or the newest.
        self._readings = {
            config.input.under_rules(rules).reading(): config.under_rules(rules)
            for rules in range(config.input.newest_rules, 0, -1)
        }
        self.store = self._empty_store()
        self.patcher = Patcher()
        self._patched_at, self._unsaved_trees = 0.0, False
        self._saver = ThreadPoolExecutor(1, "snapshot")
        self._saving: Future[None] | None = None
        self._restore()
        self._saved, self._saved_at = self._extent(), time.monotonic()
        self._begin()

    def _empty_store(self) -> Store:
        config = self._cluster.config
        return Store(config.input.shape, cumulative=config.window.span is None)

    def _begin(self) -> None:
        settings = self._cluster.config.input
        readers = record_reader(settings), Repeats(settings)
        self.input = InputFollower(self._cluster, "prover", self._topics, self)
        # Only now, since a registry that is down can interrupt those.
        self._reading, (self._records, self._repeats) = settings.reading(), readers
        self._followed: set[Partition] = set()

    def close(self) -> None:
        self.input.reader.close()
        self._saver.shutdown()

    def _binding(self, reading: str) -> dict[str, object]:
        return {"topics": self._topics.ids, "reading": reading}

    def _restore(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot keep snapshots in {self._path.parent}: {error.strerror}; pass --state-dir"
            ) from None
        if self._path.exists():
            for reading, config in self._readings.items():
                try:
                    self.patcher = load_snapshot(self.store, self._path, self._binding(reading))
                except UnusableSnapshot as unusable:
                    why = str(unusable)
                else:
                    self._cluster.config = config
                    log.info("resuming from the snapshot %s", self._path)
                    return
            self._set_aside(why)

    def _set_aside(self, why: str) -> None:
        wait([self._saving] if self._saving else [])
        with suppress(FileNotFoundError):
            aside = self._path.replace(self._path.with_suffix(".unusable"))
            log.warning("cannot use the snapshot, because %s; it is now %s", why, aside)

    def _start_over(self, why: str) -> None:
        log.warning("%s; reading the input again", why)
        self._set_aside(why)
        earlier = self.input
        self._begin()
        earlier.reader.close()
        self.store, self._saved = self._empty_store(), []

    def can_read_as(self, reading: str) -> bool:
        return reading in self._readings

    def read_as(self, reading: str) -> None:
        if reading != self._reading:
            self._cluster.config = self._readings[reading]
            self._start_over(
                f"the verifier reads records by version {self._cluster.config.input.rules} of the rules"
            )

    def step(self) -> bool:
        try:
            return self._step()
        except Diverged as diverged:
            self._start_over(diverged.fault)
            return True

    def _step(self) -> bool:
        self._topics.refresh_if_due()
        if new := set(self._topics.partitions) - self._followed:
            for partition, start in self._origins(new).items():
                if partition not in self.store.journals:
                    self.store.follow_from(partition, start)
            journals = self.store.journals
            self.input.follow({place: Position(journals[place].end, journals[place].anchor) for place in new})
            self._followed |= new
        if self._saving and self._saving.done():
            self._saving.result()
            self._saving = None
        due = (time.monotonic() - self._saved_at) * 1000 > self._cluster.config.prover.snapshot_every
        if due and not self._saving:
            # The trees are large, and of no use after the next patch. So they wait for a pause, or the end.
            self._start_saving(with_trees=self._patched_at < self._saved_at)
        return self.input.step()

    def _origins(self, partitions: set[Partition]) -> dict[Partition, int]:
        return self._cluster.starts(partitions)

    def _read(self, run: Run) -> Batch:
        return self._records.read(run.values())

    def _extent(self) -> list[tuple[int, int]]:
        return [(journal.start, journal.end) for journal in self.store.journals.values()]

    def save(self) -> None:
        """Before the process ends."""
        wait([self._saving] if self._saving else [])
        if self._start_saving(with_trees=True) and self._saving:
            self._saving.result()

    def _start_saving(self, *, with_trees: bool) -> bool:
        """Writing costs the whole graph, so it goes on beside the windows."""
        self._saved_at = time.monotonic()
        if self._extent() == self._saved and not (with_trees and self._unsaved_trees):
            return False
        write = snapshot_writer(
            self.store, self._path, self._binding(self._reading), self.patcher if with_trees else None
        )
        self._saved, self._unsaved_trees = self._extent(), not with_trees
        self._saving = self._saver.submit(self._write, write)
        return True

    def _write(self, write: Callable[[], None]) -> None:
        try:
            write()
        except OSError as error:
            self._saved = []
            log.error("cannot write the snapshot %s: %s; the last one stands", self._path, error.strerror)

    def positions(self) -> dict[Partition, int]:
        """Safe to call from any thread."""
        return {partition: journal.end for partition, journal in self.store.journals.copy().items()}

    def on_records(self, run: Run) -> None:
        batch = self._read(run)
        self.store.append(run.partition, run.offsets(), batch)
        self.store.journals[run.partition].anchor = anchor_of(run.messages[-1])
        self._metrics.on_input(len(batch.updates), len(batch.bad))

    def on_end(self, partition: Partition, position: Position) -> None:
        journal = self.store.journals[partition]
        journal.end, journal.anchor = position.offset, position.anchor

    def on_gap(self, partition: Partition, start: int, end: int) -> None:
        log.error(
            "retention deleted the offsets %d to %d of %s before they were read; "
            "requests that include them are answered with input_unavailable",
            start,
            end,
            partition,
        )
        self.store.follow_from(partition, end)

    def rewind(self, request: Request) -> bool:
        """If the verifier has started over, so does the store, provided that the log still has it all."""
        spans = request.spans
        if request.ad_hoc or not any(map(self._has_let_go, spans)):
            return False
        starts = self._cluster.starts(self._followed)
        if any(starts[span.place] > span.start for span in spans):
            return False
        log.info("the verifier has started over; reading the input again")
        self._read_from(starts | {span.place: span.start for span in spans})
        return True

    def _read_from(self, origins: Mapping[Partition, int]) -> None:
        self.store, self._saved = self._empty_store(), []
        for partition, start in origins.items():
            self.store.follow_from(partition, start)
        self.input.leave(self._followed)
        self._followed = set()

    def release(self, request: Request) -> None:
        self.store.release(request.spans)

    def _has_let_go(self, span: Span) -> bool:
        journal = self.store.journals[span.place]
        # A tally cannot be split, so one that begins elsewhere than the graph serves no later window either.
        misplaced = self.store.cumulative and journal.origin != span.start
        return (span.start if misplaced else span.end) < journal.start

    def patch(self, request: Request) -> Iterator[Listing]:
        self._confirm()
        self._patched_at, self._unsaved_trees = time.monotonic(), True
        return self.patcher.listings(request, self.store, partial(self.window, request))

    def _confirm(self) -> None:
        # Records of a topic that has since replaced the verifier's would make an honest proof look false.
        self._topics.refresh()
        try:
            self.input.confirm()
        except Diverged as diverged:
            self._start_over(diverged.fault)
            raise Declined(diverged.fault, Code.INPUT_UNAVAILABLE) from None

    def window(self, request: Request) -> WindowGraph:
        """Raises `Declined` if the records are neither in the store nor in the log."""
        self._confirm()
        if held := self.store.window(request.spans):
            return held
        reader = Reader(self._cluster, "prover")
        try:
            parts = (updates for span in request.spans for updates in self._read_again(reader, span))
            return WindowGraph.of(self.store.shape, parts)
        except Deleted as deleted:
            raise Declined(f"{deleted}, nor does the prover's snapshot", Code.INPUT_UNAVAILABLE) from None
        finally:
            reader.close()

    def _read_again(self, reader: Reader, span: Span) -> Iterator[Updates]:
        records = 0
        for run in self._repeats.runs(self._cluster, reader, span.place, span.start, span.end):
            records += len(run.messages)
            yield self._records.read(run.values()).updates
        if records != span.records:
            raise Declined(
                f"{span.place} has {records} records from {span.start} to {span.end}, "
                f"where the verifier counted {span.records}",
                Code.INPUT_UNAVAILABLE,
            )

    def changes(self, request: Request) -> EdgeList | None:
        """The net updates from the window of the verifier's points to this one, if they can still be had."""
        if request.since is None:
            return None
        earlier = {span.place: span for span in request.since}
        parts: list[Updates] = []
        try:
            for span in request.spans:
                start, end = (old.start, old.end) if (old := earlier.get(span.place)) else (span.start,) * 2
                parts += self._between(span.place, end, span.end)
                parts += self._between(span.place, span.start, start)
            return merge(self.store.shape, parts).edge_list(self.store.shape)
        except (Deleted, Declined):
            return None

    def _between(self, partition: Partition, start: int, end: int) -> list[Updates]:
        """Turned into their opposites if the range runs backward."""
        if start > end:
            return [replace(part, delta=-part.delta) for part in self._between(partition, end, start)]
        journal = self.store.journals[partition]
        if start == end or journal.start <= start <= end <= journal.end:
            return [journal.updates(start, end)]
        with closing(Reader(self._cluster, "prover")) as reader:
            runs = self._repeats.runs(self._cluster, reader, partition, start, end)
            return [self._records.read(run.values()).updates for run in runs]
