"""Verdicts for an agent, at least once and in order.

They do not come through Faust's consumer, which shows aborted transactions unless the whole app runs
exactly-once. Nor do they wait in a channel's queue, which Faust empties at each rebalance. Each is handed
straight to the agent, and counts as handled when that same task asks for the next.
"""

import asyncio
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

from faust import Channel
from faust.types import AppT

from streamverify_kafka.faust.subscription import Subscription
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.wire.verdict import Verdict

_RETRY_SECONDS = 1.0


def _close(opening: Future[Subscription]) -> None:
    if not (opening.cancelled() or opening.exception()):
        opening.result().close()


class VerdictChannel(Channel[Verdict]):
    """One stream's end of a feed."""

    def __init__(self, app: AppT, feed: "Feed") -> None:
        super().__init__(app)
        self._feed = feed
        self._coming: asyncio.Future[Verdict] | None = None

    def clone(self, **_: Any) -> "VerdictChannel":
        return VerdictChannel(self.app, self._feed)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        self._coming = self._feed.next()
        return await self._coming

    async def throw(self, exc: BaseException) -> None:
        self._throw(exc)

    def _throw(self, exc: BaseException) -> None:
        """This is how Faust ends a stream, and for an agent that it has restarted, the only way."""
        if self._coming is None or self._coming.done():
            super()._throw(exc)
        else:
            self._coming.set_exception(exc)


class Feed:
    def __init__(self, role: str, query: str | None) -> None:
        self._role, self._query = role, query
        self._waiting: asyncio.Queue[tuple[asyncio.Task[Any], asyncio.Future[Verdict]]] = asyncio.Queue()
        self._handling: dict[asyncio.Task[Any], asyncio.Future[None]] = {}

    def next(self) -> asyncio.Future[Verdict]:
        task = asyncio.current_task()
        if task is None:
            raise RuntimeError("verdicts can only be awaited in a task")
        if handled := self._handling.pop(task, None):
            handled.set_result(None)
        coming: asyncio.Future[Verdict] = task.get_loop().create_future()
        self._waiting.put_nowait((task, coming))
        return coming

    async def run(self, cluster: Cluster) -> None:
        """Runs until it is cancelled."""
        run = asyncio.get_running_loop().run_in_executor
        thread = ThreadPoolExecutor(1, "streamverify-verdicts")
        opening = thread.submit(Subscription, cluster, self._role)
        try:
            subscription = await asyncio.wrap_future(opening)
            while True:
                for offset, verdict in await run(thread, subscription.poll):
                    if not subscription.ours:
                        subscription.rewind()
                        break
                    if self._query in (None, verdict.query):
                        await self._hand_over(verdict)
                    subscription.done_with(offset)
        finally:
            # On the same thread, so it waits for a call that is still under way.
            await run(thread, _close, opening)
            thread.shutdown(wait=False)

    async def _hand_over(self, verdict: Verdict) -> None:
        while True:
            task, coming = await self._waiting.get()
            if coming.done():
                continue
            handled = self._handling[task] = task.get_loop().create_future()
            coming.set_result(verdict)
            await asyncio.wait([handled, task], return_when=asyncio.FIRST_COMPLETED)
            if handled.done():
                return
            del self._handling[task]
            log.warning("an agent ended while it had verdict %s, so it will get it again", verdict.id)
            await asyncio.sleep(_RETRY_SECONDS)
