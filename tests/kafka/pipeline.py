"""A pipeline on a real broker, run as its users run it: real commands, in processes of their own."""

import json
import os
import secrets
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path

from confluent_kafka import Consumer, KafkaError, Message, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

PATIENCE = 90
COMMAND = [sys.executable, "-m", "streamverify_kafka"]
ROOT = Path(__file__).parents[2]


def eventually(condition: Callable[[], object], what: str, seconds: float = PATIENCE):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def now() -> int:
    return int(time.time() * 1000)


def toml(value) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(each)}" for key, each in value.items()) + "}"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def edge(source, target, weight=None, delta=None) -> bytes:
    record = {"source": source, "target": target, "weight": weight, "delta": delta}
    return json.dumps({name: value for name, value in record.items() if value is not None}).encode()


class Process:
    def __init__(self, command: list[str], log: Path) -> None:
        self.log_file = log
        self.expected_to_end = False
        with log.open("wb") as output:
            self.popen = subprocess.Popen(command, stdout=output, stderr=output, cwd=ROOT)

    @property
    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def says(self, text: str) -> None:
        eventually(
            lambda: text in self.log or self.popen.poll() is not None, f"{text!r} in {self.log_file.name}"
        )
        assert text in self.log

    def ends(self) -> int:
        self.expected_to_end = True
        return self.popen.wait(PATIENCE)

    def stop(self, number: int = signal.SIGTERM) -> int:
        self.popen.send_signal(number)
        return self.ends()

    def kill(self) -> None:
        self.stop(signal.SIGKILL)


class Pipeline:
    """Keyword arguments are sections of the configuration, laid over quick defaults."""

    def __init__(self, address: str, folder: Path, **sections) -> None:
        self.name = f"t{secrets.token_hex(5)}"
        self.topic = f"{self.name}-edges"
        self.folder = folder / self.name
        self.folder.mkdir()
        self.key_file = self.folder / "secret.key"
        self.client = {"bootstrap.servers": address, "log_level": 0, "reconnect.backoff.max.ms": 500}
        self.admin = AdminClient(self.client)
        self.producer = Producer({**self.client, "enable.idempotence": True})
        self.processes: list[Process] = []
        self.settings = {
            "name": self.name,
            "kafka": {"bootstrap.servers": address, "session.timeout.ms": 3000, "heartbeat.interval.ms": 300},
            "input": {"topics": [self.topic]},
            "window": {"every": "1s", "idle": "1s"},
            "prover": {"state_dir": str(self.folder / "state")},
            "queries": [{"name": "parts", "kind": "components"}],
        }
        self.config = self.write_config("config", **sections)
        self.settings = self._overlaid(sections)
        self._reader: Consumer | None = None
        self._verdicts: list[dict] = []

    def _overlaid(self, sections: dict) -> dict:
        laid = dict(self.settings)
        for name, value in sections.items():
            laid[name] = laid.get(name, {}) | value if isinstance(value, dict) else value
        return laid

    def write_config(self, name: str, **sections) -> Path:
        path = self.folder / f"{name}.toml"
        path.write_text(
            "".join(f"{key} = {toml(value)}\n" for key, value in self._overlaid(sections).items())
        )
        return path

    def _command(self, command: str, arguments, config: Path | None) -> list[str]:
        keyed = command in ("init", "verifier") and "--key-file" not in arguments
        key = ["--key-file", self.key_file] if keyed else []
        return list(map(str, [*COMMAND, command, "-c", config or self.config, *key, *arguments]))

    def run(self, command: str, *arguments, status: int | None = 0, config: Path | None = None):
        line = self._command(command, arguments, config)
        done = subprocess.run(line, capture_output=True, text=True, timeout=2 * PATIENCE)
        assert status in (None, done.returncode), f"status {done.returncode}\n{done.stdout}\n{done.stderr}"
        return done

    def start(self, command: str, *arguments, config: Path | None = None) -> Process:
        return self.spawn(self._command(command, arguments, config), command)

    def spawn(self, command: list[str], label: str) -> Process:
        self.processes.append(Process(command, self.folder / f"{label}-{len(self.processes)}.log"))
        return self.processes[-1]

    def start_both(self) -> tuple[Process, Process]:
        return self.start("verifier"), self.start("prover")

    def ask(self, kind: str, *arguments, status: int = 0) -> dict:
        return json.loads(
            self.run("ask", kind, *arguments, "--json", status=status).stdout, parse_float=Decimal
        )

    def create_topic(self, partitions: int = 4, config: dict | None = None, name: str | None = None) -> None:
        name = name or self.topic
        self.admin.create_topics([NewTopic(name, partitions, 1, config=config or {})])[name].result()
        eventually(lambda: len(self.admin.list_topics(name, 5).topics[name].partitions) == partitions, name)

    def produce(self, values: Iterable[bytes | None], *, topic: str | None = None, **record) -> None:
        failures = []
        for value in values:
            while len(self.producer) > 50_000:
                self.producer.poll(0.01)
            self.producer.produce(
                topic or self.topic, value, on_delivery=lambda error, _: failures.append(error), **record
            )
        assert self.producer.flush(PATIENCE) == 0
        assert not any(failures), next(filter(None, failures))

    def consumer(self) -> Consumer:
        rules = {
            "isolation.level": "read_committed",
            "enable.auto.commit": False,
            "enable.partition.eof": True,
        }
        quick = {"fetch.wait.max.ms": 20, "fetch.queue.backoff.ms": 10, "auto.offset.reset": "earliest"}
        return Consumer({**self.client, "group.id": f"{self.name}-test", **rules, **quick})

    def records(self, topic: str) -> list[Message]:
        """Everything committed that the topic holds, through a plain consumer."""
        consumer, found = self.consumer(), []
        reading = set(self.admin.list_topics(topic, 10).topics[topic].partitions)
        consumer.assign([TopicPartition(topic, number, 0) for number in reading])
        deadline = time.monotonic() + PATIENCE
        while reading:
            assert time.monotonic() < deadline, f"cannot read {topic} to its end"
            for message in consumer.consume(10_000, 0.05):
                if message.error() is None:
                    found.append(message)
                elif message.error().code() == KafkaError._PARTITION_EOF:
                    reading.discard(message.partition())
        consumer.close()
        return found

    def verdicts(self, query: str | None = None) -> list[dict]:
        """All so far, as a read-committed consumer sees them. Fails if a process has died unexpectedly."""
        for process in self.processes:
            assert process.expected_to_end or process.popen.poll() is None, process.log
        if self._reader is None:
            self._reader = self.consumer()
            self._reader.assign([TopicPartition(f"{self.name}.verdicts", 0, 0)])
        while messages := self._reader.consume(1000, 0.02):
            values = [message.value() for message in messages if message.error() is None]
            self._verdicts += [json.loads(value, parse_float=Decimal) for value in values]
        return [verdict for verdict in self._verdicts if query in (None, verdict["query"])]

    def verdict(self, condition: Callable[[dict], object], query: str | None = None, after: int = 0) -> dict:
        """Waits for the first verdict that meets the condition, passing over the first `after`."""
        return eventually(lambda: next(filter(condition, self.verdicts(query)[after:]), None), "a verdict")

    def verdict_on(self, updates: int, query: str = "parts") -> dict:
        return self.verdict(lambda verdict: verdict["window"]["updates"] == updates, query)

    def close(self) -> None:
        for process in self.processes:
            if process.popen.poll() is None:
                os.kill(process.popen.pid, signal.SIGKILL)
                process.popen.wait()
        if self._reader is not None:
            self._reader.close()

    def logs(self) -> str:
        return "".join(f"--- {each.log_file.name}\n{each.log[-4000:]}" for each in self.processes[-8:])
