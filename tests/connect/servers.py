"""A private PostgreSQL and a Kafka Connect worker, on loopback, that end when the test does."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import httpx

from tests.broker.jars import cached_jars, jvm
from tests.broker.local import HOST, JVM_FLAGS, free_ports, start_guard
from tests.kafka.pipeline import eventually
from tests.tools import tool

POMS = Path(__file__).with_name("poms")


@contextmanager
def process_group() -> Iterator[int]:
    guard = start_guard()
    try:
        yield guard.pid
    finally:
        guard.communicate()


class Postgres:
    def __init__(self, port: int, password: str) -> None:
        self.port = port
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
        self.environment |= {"PGHOST": HOST, "PGPORT": str(port), "PGUSER": "admin", "PGPASSWORD": password}

    def run(self, sql: str, database: str = "bank") -> str:
        command = [tool("psql"), "-XqAt", "-v", "ON_ERROR_STOP=1", "-d", database]
        done = subprocess.run(command, input=sql, env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def rows(self, query: str) -> list[dict]:
        lines = self.run(f"SELECT to_jsonb(found) FROM ({query}) found").splitlines()
        return [json.loads(line, parse_float=Decimal) for line in lines]


@contextmanager
def private_postgres(log: Path) -> Iterator[Postgres]:
    """A new cluster with an empty database `bank`."""
    initdb = tool("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True))
    programs = Path(initdb).resolve().parent
    (port,), password = free_ports(1), secrets.token_hex(16)
    database = Postgres(port, password)
    with tempfile.TemporaryDirectory() as folder, process_group() as group, log.open("wb") as output:
        options = {"cwd": folder, "stdout": output, "stderr": output, "process_group": group}
        Path(folder, "password").write_text(password)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            options |= {"user": "nobody", "group": "nogroup", "extra_groups": []}
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, "nobody")
        login = ["--username=admin", "--pwfile=password", "--auth=scram-sha-256"]
        create = [programs / "initdb", "--pgdata=data", "--encoding=UTF8", "--no-locale", "--no-sync", *login]
        assert subprocess.run(create, **options).returncode == 0, log.read_text()
        listen = [f"--listen_addresses={HOST}", f"--port={port}", "--unix_socket_directories="]
        serve = [programs / "postgres", "-D", "data", "--wal_level=logical", "--fsync=off", *listen]
        server = subprocess.Popen(serve, **options)
        try:
            eventually(lambda: "ready to accept" in log.read_text() or server.poll(), "PostgreSQL")
            database.run("CREATE DATABASE bank", "postgres")
            yield database
        finally:
            server.send_signal(signal.SIGQUIT)
            server.wait()


class Worker:
    """Runs `worker.properties` in the folder, which gets the plugins in `plugins`."""

    def __init__(self, folder: Path, environment: Mapping[str, str], group: int) -> None:
        self._folder, self._environment, self._group = folder, environment, group
        self._jvm = jvm(POMS / "worker.xml", "connect-worker")
        self.address = f"{HOST}:{free_ports(1)[0]}"
        self.rest = httpx.Client(base_url=f"http://{self.address}", trust_env=False, timeout=60)
        self.plugins = folder / "plugins"
        self.plugins.mkdir()
        for name in ("source", "sink"):
            (self.plugins / name).symlink_to(cached_jars(POMS / f"{name}.xml", f"connect-{name}"))

    def start(self) -> None:
        main = ["org.apache.kafka.connect.cli.ConnectDistributed", "worker.properties"]
        with (self._folder / "worker.log").open("ab") as log:
            self._process = subprocess.Popen(
                [*self._jvm, *JVM_FLAGS, f"-Djava.io.tmpdir={self._folder}", *main],
                cwd=self._folder,
                env=self._environment,
                stdout=log,
                stderr=log,
                process_group=self._group,
            )
        eventually(self._is_healthy, "the Connect worker", 180)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def check_tasks(self) -> None:
        for name, connector in self.rest.get("/connectors?expand=status").json().items():
            for part in (connector["status"]["connector"], *connector["status"]["tasks"]):
                assert part["state"] != "FAILED", f"{name} failed: {part.get('trace')}"

    def _is_healthy(self) -> bool:
        assert self._process.poll() is None, "the Connect worker exited"
        try:
            return self.rest.get("/health").is_success
        except httpx.TransportError:
            return False
