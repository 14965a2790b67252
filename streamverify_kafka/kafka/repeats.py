"""A change that its connector has delivered twice in a row. The copy is no record, just as a marker is none.

It takes the record before to know a copy. A side that no longer finds that one counts one record more than
the other side, which the prover notices, so it is not accused.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import compress, pairwise

from confluent_kafka import Message

from streamverify_kafka.ingest.records import change_identity
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.reading import Reader, Run
from streamverify_kafka.wire.messages import Partition


class Repeats:
    def __init__(self, settings: InputSettings) -> None:
        self._identify = change_identity(settings)

    def without(self, run: Run, before: Message | None) -> Run:
        """The run, which may now be empty, less the copies in it."""
        if self._identify is None:
            return run
        whole = replace(run, messages=[before, *run.messages]) if before is not None else run
        changes: list[Hashable] = [None] * (before is None) + list(map(self._identify, whole.values()))
        fresh = [change is None or change != last for last, change in pairwise(changes)]
        return replace(run, messages=list(compress(run.messages, fresh)))

    def runs(
        self, cluster: Cluster, reader: Reader, partition: Partition, start: int, end: int
    ) -> Iterator[Run]:
        """As `Reader.runs`."""
        before = None
        if self._identify and start < end:
            before = reader.last_before(partition, cluster.starts([partition])[partition], start)
        for run in reader.runs(partition, start, end):
            fresh, before = self.without(run, before), run.messages[-1]
            if fresh.messages:
                yield fresh
