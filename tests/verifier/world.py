"""Kafka as lists and time as a number, with the real sketcher, judge and store at work on them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import msgspec
import numpy as np

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.config import Config
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.store import Store
from streamverify_kafka.verifier.checkpoints import STATE_LABEL, Checkpoint, Cut, JudgeState, Vault, unpack
from streamverify_kafka.verifier.judge import Judge, Outbox
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.sketcher import Sketcher, blank
from streamverify_kafka.wire.messages import Partition, Request, decode, encode
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.problem import Problem, Sheet
from tests.checks.queries import confirm
from tests.checks.truth import Update

START = 1_800_000_000_000
EVERY = 1000
KEYS = Keys(bytes(range(32)), "graph")
FIRST, SECOND = Partition("edges", 0), Partition("edges", 1)
BAD = b"not an edge"


def configure(queries=("components",), reading=None, **window) -> Config:
    return Config.model_validate(
        {
            "name": "graph",
            "kafka": {"bootstrap.servers": "unused"},
            "input": {"topics": ["edges"], "weight_decimals": 0, **(reading or {})},
            "window": {"every": "1s", "timeout": "5s", **window},
            "queries": [{"name": kind, "kind": kind} for kind in queries],
        }
    )


class Record(NamedTuple):
    offset: int
    timestamp: int
    content: Update | bytes | None

    @property
    def value(self) -> bytes | None:
        is_update = isinstance(self.content, Update)
        return msgspec.json.encode(self.content._asdict()) if is_update else self.content


@dataclass
class Log:
    records: list[Record] = field(default_factory=list)
    end: int = 0  # a transaction marker moves it and adds no record

    def append(self, content: tuple | bytes | None, timestamp: int) -> None:
        content = Update(*content) if isinstance(content, tuple) else content
        self.records.append(Record(self.end, timestamp, content))
        self.end += 1

    def between(self, start: int, end: int | None = None) -> list[Record]:
        return [each for each in self.records if start <= each.offset < (self.end if end is None else end)]


def columns(records: list[Record]) -> tuple[np.ndarray, np.ndarray, list[bytes | None]]:
    offsets, timestamps, _ = zip(*records, strict=True)
    return np.array(offsets), np.array(timestamps), [each.value for each in records]


class World:
    def __init__(self, config: Config, partitions: int = 1) -> None:
        self.config, self.plan, self.now = config, config.plan(), START
        self.reader = record_reader(config.input)
        self.vault = Vault(KEYS, self.plan, {"edges": "id"})
        self.logs: dict[Partition, Log] = {}
        self.checkpoints: list[Checkpoint] = []
        self.cuts: list[Cut] = []
        self.questions: list[bytes] = []
        self.requests: list[Request] = []
        self.verdicts: list[Verdict] = []
        self.state = self.vault.seal(STATE_LABEL, JudgeState())
        self.sketchers: dict[Partition, Sketcher] = {}
        self.store = self.empty_store()
        self.sent: dict[str, list[Sheet]] = {}  # for each request, the tables that answered it
        self.read_again: list[Request] = []  # those that the store could not serve
        self._offsets = count()
        for _ in range(partitions):
            self.add_partition()
        self.restart_judge()

    # The input.

    def add_partition(self) -> None:
        partition = Partition("edges", len(self.logs))
        self.logs[partition] = Log()
        self.sketchers[partition] = self.new_sketcher(partition)

    def write(self, *contents, to: Partition = FIRST, at: int | None = None) -> None:
        for content in contents:
            self.logs[to].append(content, self.now if at is None else at)

    # The sketchers.

    def new_sketcher(self, partition: Partition, origin: int = 0) -> Sketcher:
        resume = self.latest_checkpoint(partition) or blank(partition, origin)
        return Sketcher(self.plan, Fingerprinter(KEYS.fingerprint), self.reader, resume)

    def sketch(self, sketcher: Sketcher, most: int | None = None) -> None:
        log = self.logs[sketcher.partition]
        unread = log.between(sketcher.offset)
        if unread[:most]:
            self.checkpoints += sketcher.feed(*columns(unread[:most]), self.now).checkpoints
        if at_end := unread[:most] == unread:
            sketcher.pass_markers(log.end)
        if checkpoint := sketcher.tick(self.now, at_end and any(self.input_ends().values())):
            self.checkpoints.append(checkpoint)

    # The judge, and what it looks up.

    def find_checkpoint(self, partition: Partition, position: int) -> tuple[int, Checkpoint] | None:
        later = enumerate(self.checkpoints[position:], position)
        return next((found for found in later if found[1].partition == partition), None)

    def latest_checkpoint(self, partition: Partition) -> Checkpoint | None:
        own = (each for each in self.checkpoints if each.partition == partition)
        return max(own, key=lambda each: (each.progress.reading, each.offset, each.until or 0), default=None)

    def find_cut(self, position: int) -> tuple[int, Cut] | None:
        return (position, self.cuts[position]) if position < len(self.cuts) else None

    def input_starts(self) -> dict[Partition, int]:
        return dict.fromkeys(self.logs, 0)

    def input_ends(self) -> dict[Partition, int]:
        return {partition: log.end for partition, log in self.logs.items()}

    def restart_judge(self) -> None:
        state = unpack(self.vault.open(STATE_LABEL, self.state), JudgeState)
        self.judge = Judge(self.plan, KEYS.fingerprint, self.config.tasks(), state, self)
        self._next_question = state.next_question

    def ask(self, kind: str = "components", **fields) -> None:
        self.questions.append(msgspec.json.encode({"kind": kind, **fields}))

    def step_judge(self) -> None:
        for offset in range(self._next_question, len(self.questions)):
            self.judge.on_question(self.questions[offset], offset)
        self._next_question = len(self.questions)
        self.judge.step(self.now, list(self.logs))

    def commit(self) -> None:
        outbox, self.judge.outbox = self.judge.outbox, Outbox()
        if outbox.cuts or outbox.requests or outbox.verdicts or outbox.reading:
            self.cuts += outbox.cuts
            self.requests += [decode(encode(request), Request) for request in outbox.requests]
            self.verdicts += [Verdict.from_json(verdict.to_json()) for verdict, _ in outbox.verdicts]
            self.state = self.vault.seal(STATE_LABEL, self.judge.state())

    def hear(self, chunks, partition: int = 0) -> None:
        for chunk in chunks:
            self.judge.on_chunk(chunk, "annotations", partition, next(self._offsets))
            self.judge.check_chunks()

    # The prover.

    def empty_store(self) -> Store:
        return Store(self.plan.shape, cumulative=self.plan.span is None)

    def follow(self) -> None:
        for partition, log in self.logs.items():
            if partition not in self.store.journals:
                self.store.follow_from(partition, 0)
            if unread := log.between(self.store.journals[partition].end):
                offsets, _, values = columns(unread)
                self.store.append(partition, offsets, self.reader.read(values))
            self.store.journals[partition].end = log.end

    def proof(self, request: Request, attempt: int = 0) -> list[bytes]:
        self.follow()
        if (graph := self.store.window(request.spans)) is None:
            self.read_again.append(request)
            values = [each.value for each in self.records_of(request.spans)]
            graph = WindowGraph.of(request.shape, [self.reader.read(values).updates])
        listings = list(graph.listings(request.kind, request.params))
        self.sent[request.id] = [Sheet.of(listing) for listing in listings]
        self.store.release(request.spans)
        return list(encode_attempt(listings, bytes.fromhex(request.id), attempt.to_bytes(8)))

    def unanswered(self) -> list[Request]:
        """Of a configured query's requests, only the last can still be open."""
        latest = {request.id if request.ad_hoc else request.query: request for request in self.requests}
        return [request for request in latest.values() if request.id not in self.sent]

    # Everything at once.

    def run(self, milliseconds: int, *, proving: bool = True) -> None:
        for _ in range(milliseconds // 250):
            self.now += 250
            for sketcher in self.sketchers.values():
                self.sketch(sketcher)
            for _ in range(3):
                for request in self.unanswered() if proving else ():
                    self.hear(self.proof(request))
                self.step_judge()
                self.commit()

    # The truth.

    def records_of(self, ranges) -> Iterator[Record]:
        for each in ranges:
            yield from self.logs[Partition(each.topic, each.partition)].between(each.start, each.end)

    def confirm(self, verdict: Verdict) -> None:
        """Assert that the counts, and any answer, are true of the verdict's own offset ranges."""
        window = verdict.window
        contents = [record.content for record in self.records_of(window.offsets)]
        updates = [content for content in contents if isinstance(content, Update)]
        assert (window.records, window.updates) == (len(contents), len(updates))
        assert (window.skipped, window.tombstones) == (contents.count(BAD), contents.count(None))
        if verdict.accepted:
            problem = Problem(verdict.kind, updates, verdict.params, self.plan.shape)
            sheets = self.sent[verdict.proof.location.request]
            confirm(problem, verdict.answer, problem.full_table(verdict.answer, sheets))

    def outcomes(self) -> list[str]:
        return [verdict.reason.code if verdict.reason else "accept" for verdict in self.verdicts]


def ranges(verdict: Verdict) -> list[tuple[int, int]]:
    return [(each.start, each.end) for each in verdict.window.offsets]
