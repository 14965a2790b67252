"""Every metric. Labels hold names from the configuration and fixed words, never a stranger's text."""

import time
from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from streamverify_kafka.config import Config
from streamverify_kafka.verifier.plan import AD_HOC
from streamverify_kafka.wire.messages import KEYS_QUERY, Partition
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.verdict import Verdict, WarningCode

_SECONDS = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300)
_WHO = ("pipeline", "role")
_UNKNOWN = "(other)"  # no query can have this name


class Metrics:
    """What both consumers count. Series start at 0, since Prometheus cannot see a rise from nothing."""

    def __init__(self, config: Config, role: str) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._who = config.name, role
        self._queries = [*(query.name for query in config.queries), AD_HOC]
        self._proved = [*self._queries, *[KEYS_QUERY] * config.input.keyed]
        self.ready = self._gauge("ready", "1 while connected and in the group").labels(*self._who)
        self._updates = self._counter("updates", "Updates read from the input").labels(*self._who)
        self._skipped = self._counter("skipped_records", "Bad records in the input").labels(*self._who)
        self._lag = self._gauge("input_lag", "Committed offsets not yet read", "topic", "partition")
        self._lagging: set[Partition] = set()

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(name, meaning, [*_WHO, *labels], "streamverify", registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(name, meaning, [*_WHO, *labels], "streamverify", registry=self.registry)

    def _durations(self, name: str, meaning: str) -> Histogram:
        return Histogram(
            name, meaning, [*_WHO, "query"], "streamverify", registry=self.registry, buckets=_SECONDS
        )

    def on_input(self, updates: int, skipped: int) -> None:
        """Called for a run of records, not for each."""
        self._updates.inc(updates)
        self._skipped.inc(skipped)

    def set_lag(self, lags: Mapping[Partition, int]) -> None:
        for partition in self._lagging - lags.keys():
            self._lag.remove(*self._who, *partition)
        for partition, lag in lags.items():
            self._lag.labels(*self._who, *partition).set(lag)
        self._lagging = set(lags)


class VerifierMetrics(Metrics):
    def __init__(self, config: Config) -> None:
        super().__init__(config, "verifier")
        who = self._who
        self.judge = self._gauge("judge", "1 in the verifier that is the judge").labels(*who)
        self.junk = self._counter("junk_records", "Questions and annotations that were ignored").labels(*who)
        self.readings = self._counter("new_readings", "Times a keyed input was read again").labels(*who)
        due = self._gauge("verdict_due_seconds", "window.every plus window.timeout").labels(*who)
        due.set((config.window.every + config.window.timeout) / 1000)
        self._verdicts = self._counter("verdicts", "Verdicts committed", "query", "verdict", "reason")
        self._warnings = self._counter("verdict_warnings", "Warnings in committed verdicts", "query", "code")
        self._bytes = self._counter("proof_bytes", "Size of the accepted proofs", "query")
        self._last = self._gauge("last_verdict_timestamp_seconds", "When the last verdict was given", "query")
        self._seconds = self._durations("time_to_verdict_seconds", "From a request to its verdict")
        for query in self._queries:
            self._verdicts.labels(*who, query, "accept", "none")
            for code in Code:
                self._verdicts.labels(*who, query, "reject", code)
            for warning in WarningCode:
                self._warnings.labels(*who, query, warning)
            self._last.labels(*who, query)
        for query in self._proved:
            for metric in (self._bytes, self._seconds):
                metric.labels(*who, query)

    def on_key_proof(self, size: int, milliseconds: int) -> None:
        self._bytes.labels(*self._who, KEYS_QUERY).inc(size)
        self._seconds.labels(*self._who, KEYS_QUERY).observe(milliseconds / 1000)

    def on_verdict(self, verdict: Verdict, milliseconds: int) -> None:
        labels = *self._who, verdict.query
        self._verdicts.labels(
            *labels, verdict.verdict, verdict.reason.code if verdict.reason else "none"
        ).inc()
        for code in set(WarningCode) & {warning.code for warning in verdict.warnings}:
            self._warnings.labels(*labels, code).inc()
        self._bytes.labels(*labels).inc(verdict.proof.bytes)
        self._last.labels(*labels).set(time.time())
        if not verdict.proof.repeats:  # repeats take no time, and would hide a slow prover
            self._seconds.labels(*labels).observe(milliseconds / 1000)


class ProverMetrics(Metrics):
    def __init__(self, config: Config) -> None:
        super().__init__(config, "prover")
        who = self._who
        self.waiting = self._gauge("waiting_requests", "Requests that this prover owes").labels(*who)
        self._declined = self._counter("declined_requests", "Requests answered with a refusal", "query")
        self._bytes = self._counter("annotation_bytes", "Size of the annotations sent", "query")
        self._seconds = self._durations("proving_seconds", "From starting on a request to having sent it all")
        for query in (*self._proved, _UNKNOWN):
            for metric in (self._declined, self._bytes, self._seconds):
                metric.labels(*who, query)

    def _labels(self, query: str) -> tuple[str, ...]:
        """A request names its query in text that whoever writes to the topic chooses."""
        return *self._who, query if query in self._proved else _UNKNOWN

    def on_answer(self, query: str, size: int, seconds: float) -> None:
        self._bytes.labels(*self._labels(query)).inc(size)
        self._seconds.labels(*self._labels(query)).observe(seconds)

    def on_declined(self, query: str) -> None:
        self._declined.labels(*self._labels(query)).inc()
