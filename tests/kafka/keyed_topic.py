"""A compacted topic of upserts and tombstones, beside all that was ever written to it."""

import random
import threading
import time
from collections import defaultdict
from contextlib import contextmanager

from confluent_kafka import Producer

from streamverify_kafka.wire.updates import Shape
from tests.checks.truth import Truth
from tests.kafka.pipeline import PATIENCE, Pipeline, edge, eventually
from tests.kafka.recompute import DECIMALS, ranges, value

HARD_CLEANER = {"log.cleaner.backoff.ms": "100", "log.segment.delete.delay.ms": "1000"}


def compacted(*, every: int, tombstones_last: int) -> dict[str, str]:
    """Both in seconds. The cleaner takes each segment as soon as it ends."""
    return {
        "cleanup.policy": "compact",
        "segment.ms": str(1000 * every),
        "min.cleanable.dirty.ratio": "0.01",
        "delete.retention.ms": str(1000 * tombstones_last),
    }


class KeyedTopic:
    def __init__(self, run: Pipeline, seed: int, *, partitions: int, keys: int) -> None:
        self.history: dict[int, dict[int, tuple]] = defaultdict(dict)  # by partition and offset
        self._run, self._chance = run, random.Random(seed)
        self._partitions, self._keys = partitions, keys
        self._names = [f"ü-{number}" for number in range(keys)]
        self._transactional = Producer({**run.client, "transactional.id": f"{run.name}-writer"})
        self._transactional.init_transactions(PATIENCE)
        self.producers = run.producer, self._transactional

    def write(self, records: list[tuple], ending: str | None = None) -> None:
        """Each is a partition, a key, and an edge or None. A transaction ends in "commit" or "abort"."""
        producer, reports = self._transactional if ending else self._run.producer, []
        if ending:
            producer.begin_transaction()
        for partition, key, content in records:
            producer.produce(
                self._run.topic,
                content and edge(*content),
                key,
                partition,
                on_delivery=lambda *report, record=(key, content): reports.append((*report, record)),
            )
        assert producer.flush(PATIENCE) == 0
        assert [error for error, _, _ in reports] == [None] * len(records)
        if ending == "abort":
            producer.abort_transaction(PATIENCE)
            return
        for _, message, record in reports:
            self.history[message.partition()][message.offset()] = record
        if ending:
            producer.commit_transaction(PATIENCE)

    def churn(self, count: int) -> None:
        chance, records = self._chance, []
        for _ in range(count):
            key = int(chance.random() ** 2 * self._keys)
            content = (*chance.choices(self._names, k=2), chance.randint(1, 9))
            record = key % self._partitions, f"key-{key}", content if chance.random() < 0.75 else None
            records += [record] * chance.choice([1, 1, 1, 2])
        self.write(records, chance.choice([None, None, None, "commit", "commit", "abort"]))

    @contextmanager
    def churning(self, count: int):
        """About twenty times a second."""
        stop, failures = threading.Event(), []

        def churn() -> None:
            try:
                while not stop.wait(0.04):
                    self.churn(count)
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=churn)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
        assert not failures

    def ends(self) -> dict[int, int]:
        return {
            partition: max(records.copy(), default=-1) + 1
            for partition, records in self.history.copy().items()
        }

    def cleaned(self, since: dict[int, int] | None = None) -> dict[str, int]:
        """What a plain consumer no longer finds. A tombstone has expired if its key has no later record."""
        written = {partition: records.copy() for partition, records in self.history.copy().items()}
        time.sleep(0.2)  # for an open transaction to end
        left = {(each.partition(), each.offset()) for each in self._run.records(self._run.topic)}
        counts = {"records": 0, "tombstones": 0, "expired": 0}
        for partition, records in written.items():
            last = {key: offset for offset, (key, _) in self.history[partition].copy().items()}
            reached = max((offset for number, offset in left if number == partition), default=0)
            for offset, (key, content) in records.items():
                if (since or {}).get(partition, 0) <= offset < reached and (partition, offset) not in left:
                    counts["records"] += 1
                    counts["tombstones"] += content is None
                    counts["expired"] += content is None and last[key] == offset
        return counts

    def accepted(self, query: str) -> dict:
        """Waits for an accept that covers all that has been written so far."""
        ends = self.ends()

        def covers(verdict: dict) -> bool:
            reached = {partition: end for (_, partition), (_, end) in ranges(verdict).items()}
            return not verdict["reason"] and all(reached.get(each, 0) >= end for each, end in ends.items())

        return eventually(
            lambda: next(filter(covers, self._run.verdicts(query)), None), f"{query} to recover", 2 * PATIENCE
        )

    def truth(self, verdict: dict) -> Truth:
        edges = {}
        for (_, partition), (start, end) in ranges(verdict).items():
            assert start == 0
            for offset, (key, content) in sorted(self.history.get(partition, {}).items()):
                if offset < end and key is not None:
                    edges[partition, key] = content
        live = filter(None, edges.values())
        return Truth([(*ends, weight * 10**DECIMALS) for *ends, weight in live], Shape(True, DECIMALS, None))

    def confirm(self, verdict: dict) -> None:
        assert verdict["verdict"] == "accept", verdict["reason"]
        truth = self.truth(verdict)
        expected = truth.facts | {"value": value(truth, verdict["kind"], verdict["params"])}
        assert {name: verdict["answer"][name] for name in expected} == expected, verdict
