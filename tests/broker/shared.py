"""The one broker of a test run, started when a test first asks for it.

Under pytest-xdist the controlling process owns it and the workers ask over a Unix socket. So it outlives
a worker that finishes early or crashes, and a run without Kafka tests starts none.
"""

import os
import threading
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing.connection import Client, Listener

from tests.broker.container import docker_answers, kafka_container
from tests.broker.jars import KafkaUnavailable
from tests.broker.local import LocalKafka


@dataclass(frozen=True)
class Broker:
    address: str


class SharedBroker:
    def __init__(self) -> None:
        self._resources = ExitStack()
        self._lock = threading.Lock()
        self._broker: Broker | None = None
        self._listener: Listener | None = None
        self.local: LocalKafka | None = None

    def get(self) -> Broker:
        with self._lock:
            if self._broker is None:
                self._broker = Broker(self._start())
            return self._broker

    def serve(self) -> str:
        """Give the socket at which other processes can `request_broker`."""
        if self._listener is None:
            self._listener = Listener(family="AF_UNIX")
            threading.Thread(target=self._answer, args=[self._listener], daemon=True).start()
        return self._listener.address

    def close(self) -> None:
        with self._lock:
            self._resources.close()

    def _start(self) -> str:
        if address := os.environ.get("STREAMVERIFY_TEST_BROKER"):
            return address
        if docker_answers():
            return self._resources.enter_context(kafka_container())
        try:
            self.local = self._resources.enter_context(LocalKafka())
        except KafkaUnavailable as error:
            alternatives = (
                "Or set STREAMVERIFY_TEST_BROKER to a broker's address, "
                "or run the tests beside a Docker engine and outside any container."
            )
            raise KafkaUnavailable(f"{error}. {alternatives}") from None
        return self.local.address

    def _answer(self, listener: Listener) -> None:
        while True:
            with listener.accept() as worker:
                reply: Broker | Exception
                try:
                    reply = self.get()
                except KafkaUnavailable as error:
                    reply = error
                except Exception as error:  # Not every exception survives pickling.
                    reply = RuntimeError(f"{type(error).__name__}: {error}")
                try:
                    worker.send(reply)
                except OSError:
                    continue  # That worker died waiting; the others still need an answer.


def request_broker(socket: str) -> Broker:
    with Client(socket, family="AF_UNIX") as owner:
        reply = owner.recv()
    if isinstance(reply, Exception):
        raise reply
    return reply
