"""Keeps the prover's store in step with the input topics, and on disk."""

import os
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.kafka.following import InputFollower
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.metrics import Metrics
from streamverify_kafka.kafka.reading import Deleted, Reader, Run
from streamverify_kafka.proofs.graph import EdgeList
from streamverify_kafka.proofs.listing import Declined
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.snapshot import UnusableSnapshot, load_snapshot, save_snapshot
from streamverify_kafka.prover.store import Store
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.wire.messages import Partition, Request, Span
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Updates


def default_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "streamverify"


class Replica:
    def __init__(self, cluster: Cluster, metrics: Metrics) -> None:
        config = cluster.config
        self._cluster, self._metrics = cluster, metrics
        self._topics = InputTopics(cluster)
        self._records = record_reader(config.input)
        self.store = Store(config.input.shape, cumulative=config.window.span is None)
        self._path = (config.prover.state_dir or default_state_dir()) / f"{config.name}.snapshot"
        self._binding = {"topics": self._topics.ids, "reading": config.input.reading()}
        self._restore()
        self._saved = self._extent()
        self._saved_at = time.monotonic()
        self._followed: set[Partition] = set()
        self.input = InputFollower(cluster, "prover", self._topics, self)

    def _restore(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot keep snapshots in {self._path.parent}: {error.strerror}; pass --state-dir"
            ) from None
        if self._path.exists():
            try:
                load_snapshot(self.store, self._path, self._binding)
                log.info("resuming from the snapshot %s", self._path)
            except UnusableSnapshot as why:
                aside = self._path.replace(self._path.with_suffix(".unusable"))
                log.warning("cannot use the snapshot, because %s; it is now %s", why, aside)

    def step(self) -> bool:
        self._topics.refresh_if_due()
        if new := set(self._topics.partitions) - self._followed:
            for partition, start in self._cluster.starts(new).items():
                if partition not in self.store.journals:
                    self.store.follow_from(partition, start)
            self.input.follow(new)
            self._followed |= new
        if (time.monotonic() - self._saved_at) * 1000 > self._cluster.config.prover.snapshot_every:
            self.save()
        return self.input.step()

    def _extent(self) -> list[tuple[int, int]]:
        return [(journal.start, journal.end) for journal in self.store.journals.values()]

    def save(self) -> None:
        if self._extent() != self._saved:
            try:
                save_snapshot(self.store, self._path, self._binding)
                self._saved = self._extent()
            except OSError as error:
                log.error("cannot write the snapshot %s: %s; the last one stands", self._path, error.strerror)
        self._saved_at = time.monotonic()

    def position(self, partition: Partition) -> int:
        return self.store.journals[partition].end

    def positions(self) -> dict[Partition, int]:
        """Safe to call from any thread."""
        return {partition: journal.end for partition, journal in self.store.journals.copy().items()}

    def on_records(self, run: Run) -> None:
        batch = self._records.read(run.values())
        self.store.append(run.partition, run.offsets(), batch)
        self._metrics.on_input(len(batch.updates), len(batch.bad))

    def on_end(self, partition: Partition, offset: int) -> None:
        self.store.journals[partition].end = max(self.position(partition), offset)

    def on_gap(self, partition: Partition, offset: int) -> None:
        log.error(
            "retention deleted the offsets %d to %d of %s before they were read; "
            "requests that include them are answered with input_unavailable",
            self.position(partition),
            offset,
            partition,
        )
        self.store.follow_from(partition, offset)

    def rewind(self, request: Request) -> bool:
        """If the verifier has started over, so does the store, provided that the log still has it all."""
        spans = request.spans
        if request.ad_hoc or not any(map(self._has_let_go, spans)):
            return False
        starts = self._cluster.starts(self._followed)
        if any(starts[span.place] > span.start for span in spans):
            return False
        log.info("the verifier has started over; reading the input again")
        self.store = Store(self.store.shape, self.store.cumulative)
        for partition, start in (starts | {span.place: span.start for span in spans}).items():
            self.store.follow_from(partition, start)
        self.input.follow(self._followed)
        return True

    def _has_let_go(self, span: Span) -> bool:
        journal = self.store.journals[span.place]
        # A tally cannot be split, so one that begins elsewhere than the graph serves no later window either.
        misplaced = self.store.cumulative and journal.origin != span.start
        return (span.start if misplaced else span.end) < journal.start

    def window(self, request: Request) -> WindowGraph:
        """Raises `Declined` if the records are neither in the store nor in the log."""
        # Records of a topic that has since replaced the verifier's would make an honest proof look false.
        self._topics.refresh()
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
        for run in reader.runs(span.place, span.start, span.end):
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
            return [self._records.read(run.values()).updates for run in reader.runs(partition, start, end)]
