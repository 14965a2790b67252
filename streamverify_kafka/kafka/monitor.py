"""Serves /healthy, /ready and /metrics from threads of their own, which answer while the loop is busy."""

import re
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import generate_latest

from streamverify_kafka.errors import InputError, StreamverifyError
from streamverify_kafka.kafka.cluster import Cluster, Stopping
from streamverify_kafka.kafka.membership import Membership
from streamverify_kafka.kafka.metrics import Metrics
from streamverify_kafka.wire.messages import Partition

# Well above the longest single call that a verifier makes, which is 20 s for a transaction.
HUNG_SECONDS = 120.0
_LOOK_SECONDS = 1.0
_EXPOSITION = "text/plain; version=0.0.4; charset=utf-8"

Positions = Callable[[], Mapping[Partition, int]]


def parse_address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+)):)?([0-9]{1,5})", text)
    if not match or not 0 < int(match[3]) < 65536:
        raise InputError(
            f"--listen is {text[:60]!r}; write a port or HOST:PORT, such as 9464 or 0.0.0.0:9464"
        )
    return match[1] or match[2] or "127.0.0.1", int(match[3])


class Monitor:
    """Without an address it does nothing. With `may_block`, the loop can take any time over a step."""

    def __init__(self, metrics: Metrics, address: str | None, *, may_block: bool = False) -> None:
        self.metrics = metrics
        self._address, self._may_block = address, may_block
        self._watched: tuple[Cluster, Membership] | None = None
        self._unreachable: str | None = "starting"
        metrics.ready.set_function(lambda: self.why_not_ready() is None)

    def why_not_healthy(self) -> str | None:
        if self._watched and not self._may_block:
            silent = time.monotonic() - self._watched[0].pulse
            if silent > HUNG_SECONDS:
                return f"the loop has not moved for {silent:.0f} s"
        return None

    def why_not_ready(self) -> str | None:
        if self._watched is None:
            return "starting"
        cluster, membership = self._watched
        if cluster.stop.is_set():
            return "stopping"
        return self._unreachable or (None if membership.joined else "not in the group")

    @contextmanager
    def serving(self) -> Iterator[None]:
        if self._address is None:
            yield
            return
        try:
            server = _Server(parse_address(self._address), self)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "that is no host name"
            raise InputError(f"cannot listen on {self._address}: {cause}; choose another --listen") from None
        with server:
            threading.Thread(target=server.serve_forever, args=[0.1], name="http", daemon=True).start()
            try:
                yield
            finally:
                server.shutdown()

    @contextmanager
    def watching(self, cluster: Cluster, membership: Membership, positions: Positions) -> Iterator[None]:
        """`positions` gives the next offset of each partition being read, and runs in another thread."""
        if self._address is None:
            yield
            return
        self._watched, done = (cluster, membership), threading.Event()
        thread = threading.Thread(
            target=self._watch, args=[cluster, positions, done], name="lag", daemon=True
        )
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _watch(self, cluster: Cluster, positions: Positions, done: threading.Event) -> None:
        """Asks the broker itself: a consumer that has stopped fetching never hears that it is behind."""
        # A standby reads nothing, but must still show that it can reach the broker.
        fallback = [Partition(cluster.config.input.topics[0], 0)]
        with suppress(Stopping):
            while not done.is_set():
                try:
                    ends = cluster.ends(list(positions()) or fallback)
                except StreamverifyError:
                    self._unreachable = "Kafka does not answer for the input topics"
                else:
                    read = positions().items()
                    self.metrics.set_lag({each: max(ends[each] - at, 0) for each, at in read if each in ends})
                    self._unreachable = None
                done.wait(_LOOK_SECONDS)


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 64

    def __init__(self, address: tuple[str, int], monitor: Monitor) -> None:
        self.monitor = monitor
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        super().__init__(address, _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10  # a silent client must not keep its thread

    def handle(self) -> None:
        with suppress(OSError):  # a probe that has given up is no news
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """Probes would drown the log."""

    def do_GET(self) -> None:
        monitor, path = self.server.monitor, self.path.partition("?")[0]
        if path == "/metrics":
            self._reply(HTTPStatus.OK, generate_latest(monitor.metrics.registry), _EXPOSITION)
        elif path in ("/healthy", "/ready"):
            why = monitor.why_not_healthy() if path == "/healthy" else monitor.why_not_ready()
            self._reply(HTTPStatus.SERVICE_UNAVAILABLE if why else HTTPStatus.OK, f"{why or 'ok'}\n".encode())
        else:
            self._reply(HTTPStatus.NOT_FOUND, b"try /healthy, /ready or /metrics\n")

    do_HEAD = do_GET

    def _reply(self, status: HTTPStatus, body: bytes, kind: str = "text/plain; charset=utf-8") -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
