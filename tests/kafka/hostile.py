"""A prover that the test controls: it reads requests, and writes whatever it is told to."""

import random
import secrets
from collections.abc import Iterable, Iterator

import zstandard
from confluent_kafka import Producer, TopicPartition

from streamverify_kafka.checks.kinds.components import REPLAY
from streamverify_kafka.ingest.records import collect_updates
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire import chunks
from streamverify_kafka.wire.messages import CHALLENGE_KEY, Challenge, Request, decode
from tests.kafka.pipeline import PATIENCE, Pipeline, eventually


class Puppet:
    def __init__(self, run: Pipeline) -> None:
        self.topic = f"{run.name}.annotations"
        self.sent = 0
        self._consumer = run.consumer()
        self._consumer.assign([TopicPartition(f"{run.name}.requests", number, 0) for number in range(8)])
        self._producer = Producer(
            {**run.client, "enable.idempotence": True, "queue.buffering.max.kbytes": 20_000}
        )
        self._requests: list[Request] = []
        self.challenges: list[Challenge] = []

    def listen(self) -> None:
        for message in self._consumer.consume(100, 0.02):
            if message.key() == CHALLENGE_KEY:
                self.challenges.append(decode(message.value(), Challenge))
            elif message.error() is None:
                self._requests.append(decode(message.value(), Request))

    def next_request(self, query: str) -> Request:
        def arrived() -> Request | None:
            self.listen()
            return next((request for request in self._requests if request.query == query), None)

        request = eventually(arrived, f"a request for {query}")
        self._requests.remove(request)
        return request

    def send(self, values: Iterable[bytes | None], partition: int = 0) -> None:
        for value in values:
            while True:
                try:
                    self._producer.produce(self.topic, value, partition=partition)
                    break
                except BufferError:
                    self._producer.poll(0.01)
            self.sent += len(value or b"")
        assert self._producer.flush(PATIENCE) == 0

    def close(self) -> None:
        self._consumer.close()


def proof(request: Request, edges: Iterable[tuple], chunk_rows: int = chunks.MAX_ROWS) -> list[bytes]:
    """A flawless proof about these edges, under this request's id."""
    updates = collect_updates(
        (source, target, 10**request.shape.weight_decimals, 1) for source, target in edges
    )
    listings = WindowGraph.of(request.shape, [updates]).listings(request.kind, request.params)
    return list(encode_attempt(listings, bytes.fromhex(request.id), secrets.token_bytes(8), chunk_rows))


def header(request: Request, sequence: int = 0, attempt: bytes = bytes(8)) -> bytes:
    return chunks.HEADER.pack(chunks.MAGIC, bytes.fromhex(request.id), attempt, sequence, chunks.Kind.ROWS)


def junk(megabytes: int) -> Iterator[bytes | None]:
    """Addressed to no request: large records, and many small ones."""
    chance = random.Random(megabytes)
    for _ in range(megabytes):
        yield chunks.MAGIC + chance.randbytes(900_000)
        yield from (chance.randbytes(100) for _ in range(1000))
        yield None


def bomb(request: Request) -> bytes:
    """A `components` chunk of one row, whose first column would unpack to a gigabyte."""
    packer = zstandard.ZstdCompressor().compressobj(size=1 << 30)
    frame = b"".join(packer.compress(bytes(1 << 20)) for _ in range(1 << 10)) + packer.flush()
    table = chunks.TABLE_HEADER.pack(5, 1, len(REPLAY.node_table.columns)) + b"nodes"
    return (
        header(request) + table + chunks.COLUMN_HEADER.pack(0, 0, 1) + chunks.LENGTH.pack(len(frame)) + frame
    )


def endless_rows(request: Request, count: int) -> Iterator[bytes]:
    """Well-formed `components` nodes that rise for ever, the most that a chunk can hold."""
    table = chunks.TABLE_HEADER.pack(5, chunks.MAX_ROWS, len(REPLAY.node_table.columns)) + b"nodes"
    ones = bytes([1]) * chunks.MAX_ROWS
    for sequence in range(count):
        ids = (
            chunks.COLUMN_HEADER.pack(1, sequence * chunks.MAX_ROWS, 1) + chunks.LENGTH.pack(len(ones)) + ones
        )
        others = chunks.COLUMN_HEADER.pack(0, 1, 0) * (len(REPLAY.node_table.columns) - 1)
        yield header(request, sequence) + table + ids + others


def fresh_starts(request: Request, first_chunk: bytes, count: int) -> Iterator[bytes]:
    """Attempt after attempt, each abandoned after one good chunk."""
    for _ in range(count):
        yield header(request, attempt=secrets.token_bytes(8)) + first_chunk[chunks.HEADER.size :]
