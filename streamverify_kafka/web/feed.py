"""The live feed, as server-sent events. A client is only an offset, so a slow one queues nothing."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress

from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse, StreamingResponse
from starlette.types import Receive, Scope, Send

from streamverify_kafka.errors import StreamverifyError
from streamverify_kafka.kafka.cluster import Stopping
from streamverify_kafka.web.entries import encode
from streamverify_kafka.web.history import History

MAX_FEEDS = 64
_BATCH_BYTES = 1 << 16
_POLL_SECONDS = 0.1
_STATUS_SECONDS = 1.0


class Feed(StreamingResponse):
    def __init__(self, history: History, start: int, places: asyncio.Semaphore) -> None:
        # nginx would otherwise hold events back.
        headers = {"X-Accel-Buffering": "no"}
        super().__init__(_events(history, start), headers=headers, media_type="text/event-stream")
        self._places = places

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._places.locked():
            detail = f"{MAX_FEEDS} feeds are open, which is the limit; close one, or read the topic itself"
            await JSONResponse({"detail": detail}, 429, {"Retry-After": "5"})(scope, receive, send)
            return
        async with self._places:
            await super().__call__(scope, receive, send)


async def _events(history: History, start: int) -> AsyncIterator[bytes]:
    loads, reported = history.loads, float("-inf")
    # With an id from the outset, a client that is cut off before its first verdict misses none.
    yield b"retry: 2000\nid: %d\n\n" % (start - 1)
    while not history.stop.is_set():
        if history.loads != loads:
            yield b"id:\nevent: reset\ndata: {}\n\n"
            return
        if time.monotonic() - reported >= _STATUS_SECONDS:
            reported = time.monotonic()
            yield b"event: status\ndata: %b\n\n" % encode(history.status())
        batch = history.recent.onward(start, _BATCH_BYTES)
        if batch is None:
            with suppress(StreamverifyError, Stopping):  # the status events tell of an outage
                batch = await run_in_threadpool(history.older, start, history.recent.floor)
        entries, start = batch or ([], start)
        for entry in entries:
            yield b"id: %d\nevent: verdict\ndata: %b\n\n" % (entry.summary.offset, encode(entry))
        await asyncio.sleep(0 if entries else _POLL_SECONDS)
