"""The verifier process: sketchers for the partitions that it owns, and the judge if that falls to it."""

import threading
from contextlib import ExitStack, suppress

from streamverify_kafka.config import Config
from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka.cluster import Cluster, Stopping, log
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.membership import Membership
from streamverify_kafka.kafka.metrics import VerifierMetrics
from streamverify_kafka.kafka.monitor import Monitor
from streamverify_kafka.kafka.reading import Reader
from streamverify_kafka.kafka.service import run_until_stopped
from streamverify_kafka.kafka.topics import check_own_topics
from streamverify_kafka.kafka.verifier.judging import Judging
from streamverify_kafka.kafka.verifier.keyed_sketching import KeyedSketching
from streamverify_kafka.kafka.verifier.sealed import adopt_logs
from streamverify_kafka.kafka.verifier.sketching import Sketching
from streamverify_kafka.verifier.keys import Keys


def run_verifier(config: Config, secret: bytes, stop: threading.Event, *, listen: str | None = None) -> None:
    """Returns once `stop` is set. Raises `StreamverifyError` if it cannot start or go on."""
    metrics = VerifierMetrics(config)
    monitor = Monitor(metrics, listen)
    with monitor.serving(), suppress(Stopping), ExitStack() as opened:
        cluster = Cluster(config, stop)
        _Verifier(cluster, Keys(secret, config.name), metrics, monitor, opened).run()


class _Verifier:
    def __init__(
        self, cluster: Cluster, keys: Keys, metrics: VerifierMetrics, monitor: Monitor, opened: ExitStack
    ) -> None:
        config = cluster.config
        self._cluster, self._keys, self._metrics = cluster, keys, metrics
        self._topics = InputTopics(cluster)
        warnings = check_own_topics(cluster)
        scanner = Reader(cluster, "verifier", {"fetch.wait.max.ms": 10})
        opened.callback(scanner.close)
        self._logs = adopt_logs(cluster, keys, self._topics.ids, scanner)
        for warning in warnings:
            log.warning("%s", warning)
        self._membership = Membership(cluster, "verifier", config.input.topics)
        opened.callback(self._membership.close)
        sketching = KeyedSketching if config.input.keyed else Sketching
        self._sketching = sketching(cluster, keys, self._topics, self._logs, self._membership, metrics)
        opened.push(lambda kind, *_: self._sketching.close(save=kind is None))
        self._judging: Judging | None = None
        opened.callback(self._step_down)
        metrics.judge.set_function(lambda: self._judging is not None)
        opened.enter_context(monitor.watching(cluster, self._membership, self._sketching.positions))

    def run(self) -> None:
        log.info(
            "verifier of %s started; windows begin with the input's first record", self._cluster.config.name
        )
        run_until_stopped(self._cluster, self._step)

    def _step(self) -> bool:
        owned = self._membership.owned
        try:
            self._topics.refresh_if_due()
            busy = self._sketching.step(owned)
            if self._topics.partitions[0] not in owned:
                self._step_down()
                return busy
            self._judging = self._judging or Judging(
                self._cluster, self._keys, self._topics, self._logs, self._metrics
            )
            return self._judging.step() or busy
        except Outage:
            self._step_down()
            raise

    def _step_down(self) -> None:
        if self._judging:
            judging, self._judging = self._judging, None
            log.info("this verifier is no longer the judge")
            judging.close()
