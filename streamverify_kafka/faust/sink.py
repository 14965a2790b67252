"""Edges from agents, in batches. Faust commits no offset until the edges made from it are confirmed."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from faust.types import AppT

from streamverify_kafka.api.producing import Producer
from streamverify_kafka.config import Config
from streamverify_kafka.errors import UnavailableError
from streamverify_kafka.ingest.python.edges import Edge, MatrixEntry, blocks

BATCH_EDGES = 10_000
LINGER_SECONDS = 0.1


class EdgeSink:
    def __init__(self, app: AppT, config: Config) -> None:
        self._app, self._config, self._shape = app, config, config.input.shape
        self._thread = ThreadPoolExecutor(1, "streamverify-sink")  # one, so that batches keep their order
        self._producer: Producer | None = None
        self._batch: list[Any] = []
        self._failure: Exception | None = None
        self._used = self._closed = False

    async def add(self, edge: Edge | MatrixEntry) -> None:
        if self._closed:
            raise UnavailableError("the worker is stopping, so this edge was not sent")
        # A bad edge fails the agent that made it, and not the batch that it would have joined.
        alone: list[Any] = [edge]
        next(blocks(alone, self._shape))
        if not self._used:
            self._used = True
            # Faust has no hook that a commit awaits, but it awaits one of these two before each.
            self._flush_before(self._app.producer, "flush")
            if self._app.in_transaction:
                self._flush_before(self._app.consumer.transactions, "commit")
        self._batch.append(tuple(edge))
        if len(self._batch) >= BATCH_EDGES:
            await self.flush()

    def _flush_before(self, owner: object, method: str) -> None:
        original: Callable[..., Any] = getattr(owner, method)

        async def flushing(*args: Any, **kwargs: Any) -> Any:
            await self.flush()
            return await original(*args, **kwargs)

        setattr(owner, method, flushing)

    async def flush(self) -> None:
        """Returns once every edge added so far is confirmed, those of an earlier flush included."""
        if self._used:
            batch, self._batch = self._batch, []
            # Cancelling the caller must not drop a batch that is waiting for the thread.
            await asyncio.shield(asyncio.wrap_future(self._thread.submit(self._write, batch)))

    def _write(self, batch: list[Any]) -> None:
        # After one batch is in doubt no flush may succeed, or Faust would commit the offsets behind it.
        if self._failure is None and batch:
            try:
                self._producer = self._producer or Producer(self._config)
                self._producer.send(batch)
                self._producer.flush()
            except Exception as error:
                self._failure = error
        if self._failure:
            raise self._failure

    async def run(self) -> None:
        while True:
            await asyncio.sleep(LINGER_SECONDS)
            if self._batch or self._failure:
                await self.flush()

    async def close(self) -> None:
        self._closed = True
        await self.flush()
        if self._producer:
            await asyncio.wrap_future(self._thread.submit(self._producer.close))
