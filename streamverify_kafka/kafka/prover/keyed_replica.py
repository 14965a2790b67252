"""The replica of a keyed input. If it has not read what the verifier has, it reads the input again, once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from streamverify_kafka.ingest.records import keyed_reader
from streamverify_kafka.kafka.cluster import log
from streamverify_kafka.kafka.prover.replica import Replica
from streamverify_kafka.kafka.reading import Run
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.prover.keyed_store import KeyedStore
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.messages import KEYS_QUERY, Partition, Reading, Request, Span
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Batch

_OTHER_RECORDS = (
    "compaction or retention has left it other records than the verifier read. Both will read the input "
    'again; if its first records are gone, set start = "retained" in [input] and run `streamverify reset`'
)


class KeyedReplica(Replica):
    store: KeyedStore
    _read_for = 0  # the verifier's reading for which the input was last read again

    def _empty_store(self) -> KeyedStore:
        return KeyedStore(self._cluster.config.input.shape)

    def _begin(self) -> None:
        self._keyed = keyed_reader(self._cluster.config.input)
        super()._begin()

    def _origins(self, partitions: set[Partition]) -> dict[Partition, int]:
        retained = self._cluster.config.input.start == "retained"
        return super()._origins(partitions) if retained else dict.fromkeys(partitions, 0)

    def _read(self, run: Run) -> Batch:
        batch, rows = self._keyed.read(run.partition, run.offsets(), run.keys(), run.values())
        return replace(batch, keyed=rows)

    def on_gap(self, partition: Partition, start: int, end: int) -> None:
        log.warning("the offsets %d to %d of %s were deleted before they were read", start, end, partition)
        self.store.follow_from(partition, end)

    def on_reading(self, reading: Reading) -> None:
        """Unless the log is compacted, it will have the same records later."""
        topics = self._cluster.config.input.topics
        compacted = any(self._topics.tombstones_last(topic) is not None for topic in topics)
        if compacted and reading.number > self.store.reading:
            self._start_again(reading.number, reading.origins)

    def rewind(self, request: Request) -> bool:
        number = request.keyed.reading if request.keyed else 0
        if self.store.holds(request):
            self.store.reading = max(self.store.reading, number)
            return False
        return number >= self.store.reading and self._start_again(number, request.spans)

    def _start_again(self, number: int, spans: Sequence[Span]) -> bool:
        starts = self._cluster.starts(self._topics.partitions)
        origins = {span.place: span.start for span in spans if span.place in starts}
        if number == self._read_for or any(starts[place] > origin for place, origin in origins.items()):
            return False
        log.info("reading the keyed input from its beginning")
        self._read_from(origins)
        self.store.reading = self._read_for = number
        return True

    def release(self, request: Request) -> None:
        """A new reading lists every record, also those that the last one was done with."""
        if request.keyed and request.keyed.reading >= self.store.reading:
            super().release(request)

    def patch(self, request: Request) -> Iterator[Listing]:
        self._require_the_same(request)
        return self.store.key_listings(request) if request.query == KEYS_QUERY else super().patch(request)

    def window(self, request: Request) -> WindowGraph:
        self._require_the_same(request)
        if held := self.store.window(request.spans):
            return held
        raise Declined(_OTHER_RECORDS, Code.INPUT_UNAVAILABLE)

    def _require_the_same(self, request: Request) -> None:
        self._confirm()
        if not self.store.holds(request):
            raise Declined(_OTHER_RECORDS, Code.INPUT_UNAVAILABLE)
