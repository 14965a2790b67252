"""Asking a running pipeline, and reading its verdicts."""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self, TypeVar

from streamverify_kafka.api.questions import Claim, Params, Size, question_of
from streamverify_kafka.api.solutions import Solution, attach
from streamverify_kafka.changes import Changes
from streamverify_kafka.config import Config, load_config
from streamverify_kafka.errors import UnavailableError
from streamverify_kafka.full_table import FullTable
from streamverify_kafka.kafka.cluster import Cluster, Stopping, log
from streamverify_kafka.kafka.tables import fetch_changes, fetch_table
from streamverify_kafka.kafka.verdicts import VerdictLog, ask
from streamverify_kafka.wire.verdict import InputWarning, Verdict

T = TypeVar("T", FullTable, Changes)


def _log_warnings(verdict: Verdict, warnings: list[InputWarning]) -> None:
    for warning in warnings:
        log.warning("verdict %r has the warning %r", verdict.id, f"{warning.code}: {warning.detail}")


class Client:
    """Threads may share one. With `[verdicts] public_key` set, it believes only signed verdicts."""

    def __init__(self, config: Config | str | Path) -> None:
        self._cluster = Cluster(config if isinstance(config, Config) else load_config(config))

    def ask(
        self,
        kind: str,
        params: Params = None,
        *,
        proof: str = "replay",
        claim: Claim = None,
        solution: Solution = None,
        max_proof_size: Size = None,
        timeout: float | None = None,
    ) -> Verdict:
        """Ask about the graph as it is now. Raises `UnavailableError` after `timeout` seconds."""
        question = question_of(kind, params, proof, claim, max_proof_size)
        asked = attach(question, solution, self._cluster.config.input.shape)
        with self._open():
            return ask(self._cluster, asked.question, timeout, asked.parts()).with_guesses(*asked.guesses)

    def verdicts(self, query: str | None = None, *, follow: bool = False) -> Generator[Verdict, None, None]:
        """The committed verdicts, oldest first. With `follow`, it waits for more until `close`."""
        with self._open():
            topic = VerdictLog(self._cluster)
            arriving = topic.follow(topic.start()) if follow else topic.so_far()
            try:
                yield from (verdict for verdict in arriving if query in (None, verdict.query))
            finally:
                for remark in topic.left_out():
                    log.warning("%s", remark)

    def table(self, verdict: Verdict | str) -> FullTable:
        """The full table behind an accepted verdict, its id, or a query's name, checked against the verdict.

        Its `warnings` are logged too, since a caller who gives an id never sees the verdict.
        """
        return self._fetch(verdict, fetch_table)

    def changes(self, verdict: Verdict | str) -> Changes:
        """The rows of that table that differ from the query's table before it, checked against both."""
        return self._fetch(verdict, fetch_changes)

    def _fetch(self, verdict: Verdict | str, fetch: Callable[[Cluster, Verdict], T]) -> T:
        with self._open():
            found, doubts = (
                VerdictLog(self._cluster).find(verdict) if isinstance(verdict, str) else (verdict, [])
            )
            _log_warnings(found, doubts)  # first, since they may explain why there is no table
            table = fetch(self._cluster, found)
        _log_warnings(found, table.warnings)
        table.warnings += doubts
        return table

    def close(self) -> None:
        """Ends the calls that other threads are waiting in."""
        self._cluster.stop.set()

    @contextmanager
    def _open(self) -> Iterator[None]:
        try:
            self._cluster.raise_if_stopping()
            yield
        except (Stopping, UnavailableError):
            if self._cluster.stop.is_set():
                raise UnavailableError("this Client has been closed") from None
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
