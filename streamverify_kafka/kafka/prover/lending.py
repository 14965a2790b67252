"""Sends readers the committed tables that they ask for, a chunk at a time between proofs."""

import secrets
from collections import deque
from collections.abc import Callable, Iterator

from confluent_kafka import OFFSET_END

from streamverify_kafka.checks.mode import INCREMENTAL
from streamverify_kafka.errors import StreamverifyError
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.kafka.reading import WAITING, Reader, Run
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.proofs.modes.incremental.edit import Edit
from streamverify_kafka.proofs.modes.incremental.sending import patch_listings
from streamverify_kafka.proofs.modes.incremental.tree import Tree
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.patching import Patcher
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.table_requests import TableRequest

MOST_AT_ONCE = 4  # each keeps an old tree alive. A reader that is passed over asks again


class Lender:
    def __init__(self, cluster: Cluster, sender: Sender, owns: Callable[[int], bool]) -> None:
        """`owns` tells whether the proofs on a partition are ours to write."""
        self._cluster, self._sender, self._owns = cluster, sender, owns
        self._annotations = cluster.own_topic("annotations")
        self._expected = any(query.proof == INCREMENTAL for query in cluster.config.queries)
        self._reader: Reader | None = None
        self._barred = False
        self._answered: deque[str] = deque(maxlen=256)
        self._sending: deque[tuple[int, Iterator[bytes]]] = deque()

    def step(self, patcher: Patcher) -> bool:
        if not self._barred and (self._expected or patcher.chains):
            for request in self._arrived():
                self._take_up(request, patcher)
        if not self._sending:
            return False
        partition, chunks = self._sending.popleft()
        if chunk := next(chunks, None):
            self._sender.send(self._annotations.name, chunk, partition=partition)
            self._sending.append((partition, chunks))
        return True

    def _arrived(self) -> list[TableRequest]:
        try:
            if self._reader is None:
                rules = {"auto.offset.reset": "latest", "isolation.level": "read_uncommitted", **WAITING}
                self._reader = Reader(self._cluster, "prover", rules)
                self._reader.follow({Partition(self._cluster.config.topic("queries"), 0): OFFSET_END})
            runs = [event for event in self._reader.poll(20) if isinstance(event, Run)]
        except StreamverifyError as error:  # proofs matter more
            log.warning("readers cannot ask this prover for tables until it is restarted: %s", error)
            self._barred = True
            return []
        found = (TableRequest.from_bytes(value or b"") for run in runs for value in run.values())
        return [request for request in found if request and request.partition < self._annotations.size]

    def _take_up(self, request: TableRequest, patcher: Patcher) -> None:
        if request.id in self._answered or len(self._sending) >= MOST_AT_ONCE:
            return
        tree = next(filter(None, map(patcher.find, request.digests)), None)
        if tree or self._owns(request.partition):
            self._answered.append(request.id)
            chunks = encode_attempt(_listings(tree), bytes.fromhex(request.id), secrets.token_bytes(8))
            self._sending.append((request.partition, chunks))

    def close(self) -> None:
        if self._reader:
            self._reader.close()


def _listings(tree: Tree | None) -> Iterator[Listing]:
    if tree is None:
        raise Declined("it no longer has that table")
    yield from patch_listings(Edit.whole(tree))
