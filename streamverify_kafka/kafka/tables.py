"""The reader's side: fetching a full table, or what changed in it.

An incremental verdict's table is spread over its chain of patches. A short chain is read back to its first
proof. Otherwise a prover is asked for the table, or for a later one from which the patches lead back to it.
If that fails, the chain is read however long it is. `trees` says why none of these needs to be trusted.
"""

import secrets
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain, islice, pairwise

from streamverify_kafka.changes import Changes, keyed_output, patched_changes
from streamverify_kafka.checks.modes.incremental.committed import ADDED, REMOVED, Committed, digest_of
from streamverify_kafka.errors import InputError, StreamverifyError, UnavailableError
from streamverify_kafka.full_table import FullTable, as_mismatch, digest_in, full_table, most_rows
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.reading import Reader, Run
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.kafka.verdicts import ASK_AGAIN, UNCOMMITTED, ProofGone, VerdictLog, proof_chunks
from streamverify_kafka.trees import Gathering, Opened, open_patch
from streamverify_kafka.verifier.plan import AD_HOC
from streamverify_kafka.wire.chunks import MAGIC, MAX_EXCUSE_BYTES, Kind, parse_chunk
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.rejection import Rejected, well_formed
from streamverify_kafka.wire.table_requests import TableRequest
from streamverify_kafka.wire.verdict import Verdict

SHORT_CHAIN = 16  # patches
PROVER_SECONDS = 30.0  # of silence
_ASK_EVERY = 3.0  # a prover that starts, or is busy with other readers, misses a request


def fetch_table(cluster: Cluster, verdict: Verdict) -> FullTable:
    """The full answer behind an accepted verdict, checked against its digest."""
    with closing(proof_chunks(cluster, verdict)) as chunks, closing(_Chain(cluster, verdict)) as patches:
        return full_table(verdict, chunks, patches.gather)


def fetch_changes(cluster: Cluster, verdict: Verdict) -> Changes:
    """Since the query's last accepted verdict with a table of the same name. If none, every row is new."""
    keyed_output(verdict)
    if verdict.query == AD_HOC:
        raise InputError(
            f"verdict {verdict.id} answers a single question, so there is nothing to compare it with"
        )
    topic, proof = VerdictLog(cluster), verdict.proof
    since = _previous(topic, verdict)
    if not (since and _proved_by(since) == (proof.repeats or proof.base)):
        topic.catch_up(topic.end())  # nothing that is signed names it, so it could be a copy of an older one
        since = _previous(topic, verdict)
    if since is None:
        if proof.base or proof.repeats:
            raise UnavailableError(
                f"the verdict before {verdict.id} has left {topic.partition.topic}, "
                "so there is nothing to compare it with; read the whole table instead"
            )
        return Changes(verdict, None, None, fetch_table(cluster, verdict))
    if (_table(since), since.proof.names_digest) == (_table(verdict), proof.names_digest):
        return Changes(verdict, since, None, None)
    if _proved_by(since) == proof.base and not proof.repeats:
        with suppress(ProofGone), closing(proof_chunks(cluster, verdict)) as chunks:
            if (changes := patched_changes(verdict, since, list(_within(chunks, proof.bytes)))) is not None:
                return changes
    return Changes(verdict, since, fetch_table(cluster, since), fetch_table(cluster, verdict))


def _within(chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    for chunk in chunks:
        if (size := size - len(chunk)) < 0:
            return
        yield chunk


def _table(verdict: Verdict) -> dict[str, object]:
    return (verdict.answer or {}).get("table") or {}


def _proved_by(verdict: Verdict) -> str:
    return verdict.proof.repeats or verdict.id


def _previous(topic: VerdictLog, verdict: Verdict) -> Verdict | None:
    with closing(topic.accepted_before(verdict)) as earlier:
        for each in earlier:
            if (each.kind, each.params) != (verdict.kind, verdict.params):
                return None
            if _table(each).get("name") == _table(verdict)["name"]:
                return each
    return None


class _Chain:
    """The patches on both sides of one verdict."""

    def __init__(self, cluster: Cluster, verdict: Verdict) -> None:
        self._cluster, self._verdict = cluster, verdict
        self._reader: Reader | None = None

    def gather(self, table: Gathering) -> None:
        verdict = self._verdict
        with suppress(ProofGone):
            if not table.complete:
                table.take(self._open(verdict, table.committed, verdict, ADDED))
        if table.complete:
            return
        with closing(self._earlier()) as earlier:
            near = list(islice(earlier, SHORT_CHAIN))
            if near and near[-1].proof.base is None and self._read_back(table, near):
                return
            try:
                self._borrow(table)
                return
            except (StreamverifyError, Rejected) as error:
                failure = error
            if self._read_back(table, chain(near, earlier)):
                return
        if isinstance(failure, Rejected):
            raise failure
        raise ProofGone(
            f"the table of verdict {verdict.id} cannot be had: the proofs that it builds on have left "
            f"{self._cluster.config.topic('annotations')}, and {failure}. {ASK_AGAIN}"
        )

    def _open(self, proved: Verdict, committed: Committed, about: Verdict, side: int) -> Opened:
        self._reader = self._reader or Reader(self._cluster, "reader", UNCOMMITTED)
        with as_mismatch(proved), closing(proof_chunks(self._cluster, proved, self._reader)) as chunks:
            return open_patch(chunks, committed, most_rows(about, committed), side)

    def _is_there(self, verdict: Verdict) -> bool:
        if (location := verdict.proof.location) is None:
            return False
        place = Partition(location.topic, location.partition)
        return self._cluster.starts([place])[place] <= location.start

    def _earlier(self) -> Generator[Verdict, None, None]:
        """Each one's base in turn."""
        base = self._verdict.proof.base
        with closing(VerdictLog(self._cluster).accepted_before(self._verdict)) as verdicts:
            while base and (found := next((each for each in verdicts if each.id == base), None)):
                yield found
                base = found.proof.base

    def _later(self) -> list[Verdict]:
        """The verdict, and each that patches the one before."""
        links = [self._verdict]
        for each in VerdictLog(self._cluster).accepted_after(self._verdict):
            if each.proof.base == _proved_by(links[-1]):
                if len(links) == 1 and not self._is_there(each):
                    break
                links.append(each)
        return links

    def _read_back(self, table: Gathering, earlier: Iterable[Verdict]) -> bool:
        with suppress(ProofGone):
            for each in earlier:
                table.take(self._open(each, table.committed, each, ADDED))
                if table.complete:
                    break
        return table.complete

    def _borrow(self, table: Gathering) -> None:
        links, committed = self._later(), table.committed
        digests = [digest_in(each, committed) for each in (links[0], links[-1])]
        most = max(most_rows(each, committed) for each in (links[0], links[-1]))
        with closing(_ask_provers(self._cluster, self._verdict, digests)) as chunks:
            lent = open_patch(chunks, committed, most, alone=True)
        well_formed(digest_of(lent.root) in digests, "the prover has sent another table")
        if digest_of(lent.root) != digests[0]:
            for before, after in pairwise(links):
                table.take(self._open(after, committed, before, REMOVED))
        table.take(lent)
        well_formed(table.complete, "the prover has sent only a part of the table")

    def close(self) -> None:
        if self._reader:
            self._reader.close()


def _ask_provers(cluster: Cluster, verdict: Verdict, digests: list[str]) -> Generator[bytes, None, None]:
    """The chunks of the first reply."""
    number = verdict.proof.location.partition if verdict.proof.location else 0
    request = TableRequest(id=secrets.token_hex(16), partition=number, digests=digests)
    place, queries = Partition(cluster.own_topic("annotations").name, number), cluster.config.topic("queries")
    prefix, heard, ask_at = MAGIC + bytes.fromhex(request.id), time.monotonic(), 0.0
    with (
        closing(Reader(cluster, "reader", UNCOMMITTED)) as reader,
        closing(Sender(cluster, {"message.timeout.ms": 15_000})) as sender,
    ):
        reader.follow(cluster.ends([place], committed=False))
        while time.monotonic() - heard < PROVER_SECONDS:
            cluster.raise_if_stopping()
            if time.monotonic() > ask_at:
                sender.send(queries, request.to_bytes(), partition=0)
                sender.flush()
                ask_at = time.monotonic() + _ASK_EVERY
            runs = [event for event in reader.poll(20, wait=0.1) if isinstance(event, Run)]
            for value in (value for run in runs for value in run.values()):
                if value and value.startswith(prefix):
                    chunk = parse_chunk(value)
                    if chunk.kind > Kind.END:
                        excuse = bytes(chunk.body[:MAX_EXCUSE_BYTES]).decode(errors="replace")
                        raise UnavailableError(f"the prover says: {excuse!r}")
                    if chunk.kind == Kind.END:
                        return
                    prefix, ask_at = MAGIC + chunk.request + chunk.attempt, float("inf")
                    yield value
                    heard = time.monotonic()
    raise UnavailableError(f"no prover has sent it within {PROVER_SECONDS:g} s; is one running?")
