"""A single-node Apache Kafka in a child JVM, listening on loopback only."""

import base64
import os
import random
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from tests.broker.jars import kafka_jvm

HOST = "127.0.0.1"
START_SECONDS = 120
STOP_SECONDS = 30

JVM_FLAGS = (
    "-Xms128m",
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-XX:+ExitOnOutOfMemoryError",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
)

TEST_PROPERTIES = {
    "auto.create.topics.enable": "false",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "offsets.topic.num.partitions": "1",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    # Tests replay records stamped years ago, which retention would delete at an arbitrary moment.
    "log.retention.ms": "-1",
    # The default takes a quarter of the heap.
    "log.cleaner.dedupe.buffer.size": str(8 << 20),
}


class LocalKafka:
    """Kafka as a context manager. Ports and data last from entry to exit, through any number of restarts.

    Clients connect to `address`. `admin_address` is a second listener, which `sasl_server` leaves open.
    """

    def __init__(self, properties: Mapping[str, str] | None = None, *, port: int | None = None) -> None:
        self._jvm = [*kafka_jvm(), *JVM_FLAGS]
        self._properties = dict(properties or {})
        if port is not None and not _is_free(port):
            raise RuntimeError(f"cannot listen on {HOST}:{port}; choose another port")
        spare = free_ports(3, excluding=port)
        self.port = port or spare[0]
        self.address = f"{HOST}:{self.port}"
        self.admin_address = f"{HOST}:{spare[1]}"
        self._controller_address = f"{HOST}:{spare[2]}"
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self._folder = Path(tempfile.mkdtemp(prefix="streamverify-kafka-"))
        self._config = self._folder / "server.properties"
        self.log_file = self._folder / "kafka.log"
        self._guard = start_guard()
        try:
            self._format()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._guard.kill()
        self._guard.communicate()
        shutil.rmtree(self._folder)

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        """Start on the same ports and data, and return once the broker takes requests."""
        if self.running:
            return
        self._launch("kafka.Kafka", self._config)
        deadline = time.monotonic() + START_SECONDS
        # The port opens early. This line comes once the broker is registered, unfenced and serving.
        while b"Kafka Server started" not in self.log_file.read_bytes():
            if not self.running:
                raise RuntimeError(f"Kafka exited while starting. {self.log_tail()}")
            if time.monotonic() > deadline:
                self.kill()
                raise RuntimeError(f"Kafka did not start in {START_SECONDS} s. {self.log_tail()}")
            time.sleep(0.05)

    def stop(self) -> None:
        """Shut down in good order, as an operator would."""
        if self._process is None:
            return
        self._process.terminate()
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()
            raise RuntimeError(f"Kafka did not stop in {STOP_SECONDS} s. {self.log_tail()}") from None

    def kill(self) -> None:
        """Crash. The next start is slower, as it waits for the dead broker's session to expire."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def restart(self) -> None:
        self.stop()
        self.start()

    def log_tail(self, lines: int = 60) -> str:
        """The end of the log since the last start."""
        tail = self.log_file.read_text(errors="replace").splitlines()[-lines:]
        return "\n".join([f"The log of Kafka on {self.address} ends:", *tail])

    def _format(self) -> None:
        brokers = f"CLIENT://{self.address},ADMIN://{self.admin_address}"
        listeners = f"{brokers},CONTROLLER://{self._controller_address}"
        properties = {
            "process.roles": "broker,controller",
            "node.id": "1",
            "log.dirs": str(self._folder / "data"),
            "listeners": listeners,
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "CLIENT:PLAINTEXT,ADMIN:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "inter.broker.listener.name": "ADMIN",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.bootstrap.servers": self._controller_address,
            "broker.heartbeat.interval.ms": "500",
            **TEST_PROPERTIES,
            **self._properties,
        }
        self._config.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        cluster_id = base64.urlsafe_b64encode(os.urandom(16)).decode().rstrip("=")
        options = ["--standalone", f"--cluster-id={cluster_id}", f"--config={self._config}"]
        if self._launch("kafka.tools.StorageTool", "format", *options).wait(START_SECONDS) != 0:
            raise RuntimeError(f"Kafka could not format its storage. {self.log_tail()}")

    def _launch(self, *arguments: str | Path) -> subprocess.Popen[bytes]:
        with self.log_file.open("wb") as log:
            self._process = subprocess.Popen(
                # The compression libraries unpack native code into tmpdir, and a killed JVM leaves it there.
                [*self._jvm, f"-Djava.io.tmpdir={self._folder}", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                cwd=self._folder,
                process_group=self._guard.pid,
            )
        return self._process


def sasl_server(passwords: Mapping[str, str]) -> dict[str, str]:
    """Server properties under which `address` wants a login, and denies whatever no ACL allows.

    Topics and ACLs are set up through `admin_address`, whose anonymous clients are super users.
    """
    users = " ".join(f'user_{user}="{password}"' for user, password in passwords.items())
    return {
        "listener.security.protocol.map": "CLIENT:SASL_PLAINTEXT,ADMIN:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.client.plain.sasl.jaas.config": (
            f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }


def sasl_client(user: str, password: str) -> dict[str, str]:
    """The librdkafka properties that log in to a broker run with `sasl_server`."""
    return {
        "security.protocol": "SASL_PLAINTEXT",
        "sasl.mechanism": "PLAIN",
        "sasl.username": user,
        "sasl.password": password,
    }


def start_guard() -> subprocess.Popen[bytes]:
    """A shell for children to share a process group with.

    Its input closes when we die, even by SIGKILL, and it then kills the group.
    """
    return subprocess.Popen(
        ["/bin/sh", "-c", "read _; kill -s KILL 0"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


def free_ports(count: int, excluding: int | None = None) -> list[int]:
    # Below the ephemeral range, so that no outgoing connection takes a port while its broker is down.
    candidates = random.SystemRandom().sample(range(15000, 32000), 20)
    return [port for port in candidates if port != excluding and _is_free(port)][:count]


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True
