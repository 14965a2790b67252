"""The simulation on a keyed topic, with a cleaner that the test runs."""

from dataclasses import replace

import msgspec

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.ingest.records import keyed_reader
from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.keyed_store import KeyedStore
from streamverify_kafka.verifier.keyed_sketcher import KeyedSketcher, new_reading
from streamverify_kafka.wire.messages import KEYS_QUERY, Partition, Request
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.problem import Problem, Sheet
from tests.checks.queries import confirm
from tests.checks.truth import Update
from tests.verifier.patch_world import PatchWorld, configure_patches
from tests.verifier.world import FIRST, KEYS, columns

TOMBSTONES_LAST = 5000


class KeyedWorld(PatchWorld):
    def __init__(self, *queries: dict, partitions: int = 1, reading=None, **window) -> None:
        self.history: dict[Partition, list] = {}  # every record's key and content, whatever the cleaner does
        self.reading, self.compacted = 0, True
        self.cleaned: dict[tuple[Partition, int], int] = {}
        config = configure_patches(*queries, reading={"keyed": True, **(reading or {})}, **window)
        self.keyed = keyed_reader(config.input)
        super().__init__(config, partitions)

    def put(self, key: str, content, to: Partition = FIRST, at: int | None = None) -> None:
        self.write(content, to=to, at=at)
        self.history.setdefault(to, []).append((key.encode(), self.logs[to].records[-1].content))

    def compact(self) -> None:
        for partition, log in self.logs.items():
            history = self.history.get(partition, [])
            last = {key: offset for offset, (key, _) in enumerate(history)}
            log.records = [
                record
                for record in log.records
                if last[history[record.offset][0]] == record.offset
                # The horizon runs from the first cleaning, which is no earlier than this.
                and (record.content or self._cleaned(partition, record.offset) + TOMBSTONES_LAST > self.now)
            ]

    def _cleaned(self, partition: Partition, offset: int) -> int:
        return self.cleaned.setdefault((partition, offset), self.now)

    def keys_of(self, partition: Partition, offsets) -> list[bytes]:
        return [self.history[partition][offset][0] for offset in offsets]

    def new_sketcher(self, partition: Partition, origin: int = 0) -> KeyedSketcher:
        resume = self.latest_checkpoint(partition)
        if not resume or resume.progress.reading != self.reading:
            resume = new_reading(partition, origin, self.reading, self.now)
        sketcher = KeyedSketcher(self.plan, Fingerprinter(KEYS.fingerprint), self.keyed, resume)
        if self.compacted:
            sketcher.tombstones_last = TOMBSTONES_LAST
        return sketcher

    def sketch(self, sketcher: KeyedSketcher, most: int | None = None) -> None:
        if not self.reading:
            return
        log = self.logs[sketcher.partition]
        unread = log.between(sketcher.offset)
        if unread[:most]:
            offsets, *rest = columns(unread[:most])
            keys = self.keys_of(sketcher.partition, offsets)
            self.checkpoints += sketcher.feed(offsets, *rest, self.now, keys=keys).checkpoints
        if at_end := unread[:most] == unread:
            sketcher.pass_markers(log.end)
        if checkpoint := sketcher.tick(self.now, at_end and any(self.input_ends().values())):
            self.checkpoints.append(checkpoint)
        if at_end:
            sketcher.was_fresh(self.now)

    def commit(self) -> None:
        reading = self.judge.outbox.reading
        super().commit()
        if reading:
            self.reading, self.store = reading.number, self.empty_store()
            self.sketchers = {partition: self.new_sketcher(partition) for partition in self.logs}

    def empty_store(self) -> KeyedStore:
        return KeyedStore(self.plan.shape)

    def follow(self) -> None:
        for partition, log in self.logs.items():
            if partition not in self.store.journals:
                self.store.follow_from(partition, 0)
            if unread := log.between(self.store.journals[partition].end):
                offsets, _, values = columns(unread)
                batch, rows = self.keyed.read(partition, offsets, self.keys_of(partition, offsets), values)
                self.store.append(partition, offsets, replace(batch, keyed=rows))
            self.store.journals[partition].end = log.end

    def whole(self, request: Request):
        return self.store.window(request.spans)

    def honest(self, request: Request) -> list[Sheet]:
        if not self.store.holds(request):
            raise Declined("it has read other records", Code.INPUT_UNAVAILABLE)
        if request.query == KEYS_QUERY:
            listings = self.store.key_listings(request)
        elif request.bases is msgspec.UNSET:
            listings = self.whole(request).listings(request.kind, request.params)
        else:
            listings = self.listings(request)
        return [Sheet.of(listing) for listing in listings]

    def proof(self, request: Request, attempt: int = 0) -> list[bytes]:
        def listings():
            self.sent[request.id] = []
            self.sent[request.id] = self.honest(request)
            yield from (sheet.listing() for sheet in self.sent[request.id])
            self.store.release(request.spans)

        self.follow()
        return list(encode_attempt(listings(), bytes.fromhex(request.id), attempt.to_bytes(8)))

    def edges_at(self, verdict: Verdict) -> list[Update]:
        """By a plain dictionary, over all that was ever written before the verdict's offsets."""
        last = {}
        for each in verdict.window.offsets:
            partition = Partition(each.topic, each.partition)
            records = self.history.get(partition, [])[: each.end]
            last |= {(partition, key): content for key, content in records if not isinstance(content, bytes)}
        return [content for content in last.values() if content]

    def confirm(self, verdict: Verdict) -> None:
        if verdict.accepted:
            mode, request = verdict.proof.mode, verdict.proof.location.request
            problem = Problem(
                verdict.kind, self.edges_at(verdict), verdict.params, self.plan.shape, proof=mode
            )
            if mode == "incremental":
                table = self._table(problem, verdict, self.versions[request], self.sent[request])
            else:
                table = problem.full_table(verdict.answer, self.sent[request])
            confirm(problem, verdict.answer, table, mode)
