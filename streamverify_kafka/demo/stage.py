"""The broker and the processes that the demo runs on."""

import json
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from confluent_kafka import Producer

from streamverify_kafka.config import OWN_TOPICS, load_config
from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.kafka.cluster import PATIENCE, Cluster
from streamverify_kafka.kafka.verdicts import VerdictLog
from streamverify_kafka.kafka.verifier.keyfile import create_key_file
from streamverify_kafka.wire.updates import Shape
from streamverify_kafka.wire.verdict import Verdict

TOO_BIG = (
    "the file is too big for the embedded broker, which keeps 5 MB a partition; "
    "use `streamverify check`, or `streamverify load` with a real Kafka"
)
_PATIENCE = 60

_CONFIG = """
name = "demo"

[kafka]
"bootstrap.servers" = "{address}"
"session.timeout.ms" = 4000
"heartbeat.interval.ms" = 300

[input]
topics = ["edges"]
format = "{format}"
directed = {directed}
weight_decimals = {decimals}
weights = "{weights}"

[window]
every = "1s"
span = "all"
idle = "1s"
backlog = "latest"

[prover]
state_dir = {folder}
"""
_QUERY = """
[[queries]]
name = "{name}"
kind = "{kind}"
proof = "incremental"
"""


class EmbeddedBroker:
    """librdkafka's built-in cluster: the real protocol on loopback, for as long as this object lives.

    It keeps just the last 5 MB of a partition, shows aborted records to everyone, and creates a topic, with
    four partitions, when it is first mentioned.
    """

    def __init__(self) -> None:
        self._host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
        (broker,) = self._host.list_topics(timeout=PATIENCE).brokers.values()
        self.address = f"{broker.host}:{broker.port}"

    def create(self, topics: Iterable[str]) -> None:
        for topic in topics:
            self._host.list_topics(topic, timeout=PATIENCE)


class Stage:
    def __init__(self, opened: ExitStack, shape: Shape, record_format: str, queries: dict[str, str]) -> None:
        self._opened = opened
        self._folder = Path(opened.enter_context(TemporaryDirectory(prefix="streamverify-demo-")))
        self.broker = EmbeddedBroker()
        self._config_file, self._key_file = self._folder / "demo.toml", self._folder / "demo.key"
        text = _CONFIG.format(
            address=self.broker.address,
            format=record_format,
            directed=str(shape.directed).lower(),
            decimals=shape.weight_decimals,
            weights="additive" if shape.additive else "distinct",
            folder=json.dumps(str(self._folder), ensure_ascii=False),
        )
        text += "".join(_QUERY.format(name=name, kind=kind) for name, kind in queries.items())
        self._config_file.write_text(text, encoding="utf-8")
        create_key_file(self._key_file)
        config = load_config(self._config_file)
        self.broker.create([*config.input.topics, *map(config.topic, OWN_TOPICS)])
        self.cluster = Cluster(config)
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, role: str) -> int:
        """Returns the process id."""
        arguments = {
            "verifier": ["streamverify_kafka", "verifier", "--key-file", str(self._key_file), "-c"],
            "prover": ["streamverify_kafka", "prover", "-c"],
            "liar": ["streamverify_kafka.demo.liar"],
        }[role]
        with (self._folder / f"{role}.log").open("wb") as log:
            command = [sys.executable, "-m", *arguments, str(self._config_file)]
            self._running[role] = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self._opened.callback(self.stop, role)
        return self._running[role].pid

    def stop(self, role: str) -> None:
        if process := self._running.pop(role, None):
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def require_nothing_dropped(self, topic: str) -> None:
        if any(self.cluster.starts(self.cluster.topics([topic])[topic].partitions).values()):
            raise InputError(TOO_BIG)

    def verdict(self, query: str, updates: int) -> Verdict:
        """The first on a window with this many updates."""
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            # A new reader each time, or it would warn that the earlier verdicts come out of order.
            with closing(VerdictLog(self.cluster).follow(0, seconds=5)) as arriving:
                for verdict in arriving:
                    if verdict.query == query and verdict.window.updates == updates:
                        return verdict
            for role, process in self._running.items():
                if process.poll() is not None:
                    said = (self._folder / f"{role}.log").read_text(errors="replace").strip().splitlines()
                    raise UnavailableError(
                        f"the demo's {role} has stopped: {said[-1] if said else 'no output'}"
                    )
        self.require_nothing_dropped("demo.annotations")
        raise UnavailableError(f"the demo got no verdict within {_PATIENCE} s")
