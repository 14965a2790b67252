"""Running the follower and the HTTP server side by side, until one fails or the operator stops them."""

import asyncio
import errno
import ipaddress
import logging
import os
import socket
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import uvicorn

from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.web.api import create_app
from streamverify_kafka.web.guard import Guard
from streamverify_kafka.web.history import History

_CONNECTIONS = 256
_GOODBYE_SECONDS = 2


def listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"--host is {host[:60]!r}; give an address of this machine") from None
    family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        flag = "--port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "--host"
        cause = os.strerror(error.errno or 0)
        raise UnavailableError(
            f"cannot listen on {host} port {port}: {cause}; choose another {flag}"
        ) from None


def run_server(cluster: Cluster, listener: socket.socket, names: Sequence[str]) -> None:
    history = History(cluster)
    address, port = listener.getsockname()[:2]
    private = ipaddress.ip_address(address).is_loopback
    app = Guard(create_app(history), names if private or names else None)
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            limit_concurrency=_CONNECTIONS,
            timeout_graceful_shutdown=_GOODBYE_SECONDS,
        )
    )
    _pass_on_errors()
    if not private:
        log.warning("there is no login: whoever can reach port %d can read every verdict", port)
    log.info("serving verdicts on http://%s:%d/", f"[{address}]" if ":" in address else address, port)
    # Off the main thread uvicorn leaves the signals to us, so feeds can end before it waits for them.
    with ThreadPoolExecutor(2) as threads:
        jobs = [threads.submit(history.follow), threads.submit(server.run, [listener])]
        try:
            while not cluster.stop.is_set() and not any(job.done() for job in jobs):
                wait(jobs, 0.1)
        finally:
            cluster.stop.set()
            server.should_exit = True
    for job in jobs:
        job.result()


def _pass_on_errors() -> None:
    """Bugs are logged. A client's garbage is not, nor cutting off one that had stopped reading."""

    def is_a_bug(record: logging.LogRecord) -> bool:
        return bool(record.exc_info and not isinstance(record.exc_info[1], asyncio.CancelledError))

    logger = logging.getLogger("uvicorn.error")
    logger.handlers, logger.propagate = list(log.handlers), False
    logger.addFilter(is_a_bug)
