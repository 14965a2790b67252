"""The verifier as a service of a Faust app. Whatever waits for Kafka runs on threads of its own."""

import asyncio
import gc
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from faust import Service
from faust.types import AppT, ChannelT

from streamverify_kafka.api.client import Client
from streamverify_kafka.api.questions import Claim, Params, Size
from streamverify_kafka.changes import Changes
from streamverify_kafka.config import Config, load_config
from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.faust.channel import Feed, VerdictChannel
from streamverify_kafka.faust.sink import EdgeSink
from streamverify_kafka.full_table import FullTable
from streamverify_kafka.ingest.python.edges import Edge, MatrixEntry
from streamverify_kafka.kafka.cluster import Cluster, Stopping
from streamverify_kafka.kafka.verifier.keyfile import read_key_file
from streamverify_kafka.kafka.verifier.process import run_verifier
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.plan import AD_HOC
from streamverify_kafka.wire.verdict import Verdict

_CALLS_AT_ONCE = 16

T = TypeVar("T")


def attach(app: AppT, config: Config | str | Path, *, key_file: str | Path | None = None) -> "Plugin":
    """Run a verifier in each worker of the app.

    Without `key_file` the verifier runs elsewhere, and the configuration must hold its public key.
    """
    config = config if isinstance(config, Config) else load_config(config)
    secret = None if key_file is None else read_key_file(Path(key_file))
    stated = config.verdicts.public_key
    public = stated if secret is None else Keys(secret, config.name).public.hex()
    if public is None:
        raise InputError("verdicts cannot be checked: pass key_file, or set public_key in [verdicts]")
    if stated not in (None, public):
        raise InputError(f"[verdicts] public_key is not that of {key_file}; `streamverify init` prints it")
    settings = config.verdicts.model_copy(update={"public_key": public})
    return Plugin(app, config.model_copy(update={"verdicts": settings}), secret)


class Plugin:
    """Made by `attach`."""

    def __init__(self, app: AppT, config: Config, secret: bytes | None) -> None:
        self._app, self._config, self._secret = app, config, secret
        self._feeds: dict[str, Feed] = {}
        self._sink = EdgeSink(app, config)
        self._stop = threading.Event()
        # Long waits would use up the loop's own pool, in which Faust resolves host names.
        self._callers = ThreadPoolExecutor(_CALLS_AT_ONCE, "streamverify-client")
        self._client: Client | None = None
        self._connecting = threading.Lock()
        plugin = self

        class Streamverify(Service):
            async def on_start(self) -> None:
                plugin._start(self)

            async def on_stop(self) -> None:
                await plugin._shut_down()

        app.service(Streamverify)

    def verdicts(self, query: str | None = None, *, name: str | None = None) -> ChannelT[Verdict]:
        """A channel for one agent. Its place in the verdict topic is kept under `name`, or the query's."""
        known = [*(each.name for each in self._config.queries), AD_HOC]
        if query not in (None, *known):
            raise InputError(f"{self._config.name} has no query {query!r}; it has: {', '.join(known)}")
        name = name or query or "all"
        if name in self._feeds:
            raise InputError(f"a verdict channel is already called {name!r}; give this one its own name=")
        self._feeds[name] = Feed(f"faust.{self._app.conf.id}.{name}", query)
        return VerdictChannel(self._app, self._feeds[name])

    async def ask(
        self,
        kind: str,
        params: Params = None,
        *,
        proof: str = "replay",
        claim: Claim = None,
        max_proof_size: Size = None,
        timeout: float | None = None,
    ) -> Verdict:
        """Ask about the graph as it is now, with every edge that this worker has given to `sink`."""
        await self._sink.flush()
        return await self._call(
            lambda client: client.ask(
                kind, params, proof=proof, claim=claim, max_proof_size=max_proof_size, timeout=timeout
            )
        )

    async def table(self, verdict: Verdict | str) -> FullTable:
        """The full table behind an accepted verdict, its id, or a query's name."""
        return await self._call(lambda client: client.table(verdict))

    async def changes(self, verdict: Verdict | str) -> Changes:
        """The rows of that table that differ from the query's table before it."""
        return await self._call(lambda client: client.changes(verdict))

    async def sink(self, edge: Edge | MatrixEntry) -> None:
        """Queue an edge for the input topic. Await it, or list it in an agent's `sink=`."""
        await self._sink.add(edge)

    async def _call(self, call: Callable[[Client], T]) -> T:
        def connected() -> T:
            with self._connecting:
                client = self._client = self._client or Client(self._config)
            if self._stop.is_set():
                raise UnavailableError("the worker is stopping")
            return call(client)

        return await asyncio.wrap_future(self._callers.submit(connected))

    def _start(self, service: Service) -> None:
        """A future that fails crashes its service, and with it the worker."""
        service.add_future(self._sink.run())
        if self._app.client_only or self._app.producer_only:  # a command or a script, not a worker
            return
        if self._secret is not None:
            service.add_future(self._verify(self._secret))
        for feed in self._feeds.values():
            service.add_future(self._feed(feed))

    async def _verify(self, secret: bytes) -> None:
        # Batches of records set off full collections, which stall the loop while they walk all of the app.
        gc.freeze()
        thread = ThreadPoolExecutor(1, "streamverify-verifier")
        running = asyncio.wrap_future(thread.submit(run_verifier, self._config, secret, self._stop))
        thread.shutdown(wait=False)
        try:
            await asyncio.shield(running)
        except asyncio.CancelledError:
            self._stop.set()
            await running  # it saves its checkpoints and leaves its group
            raise

    async def _feed(self, feed: Feed) -> None:
        with suppress(Stopping):
            await feed.run(await asyncio.to_thread(Cluster, self._config, self._stop))

    async def _shut_down(self) -> None:
        """The service then cancels its futures and waits for them."""
        self._stop.set()
        if self._client:
            self._client.close()
        await self._sink.close()
