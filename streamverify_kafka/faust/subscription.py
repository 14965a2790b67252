"""A consumer group's place in the verdict topic. Every call blocks, so none is made on the event loop."""

from contextlib import ExitStack

from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.membership import Membership
from streamverify_kafka.kafka.reading import Reader, Run
from streamverify_kafka.kafka.verdicts import VerdictLog
from streamverify_kafka.wire.verdict import Verdict

_WAIT = 0.1


class Subscription:
    """The group gives the verdicts to one of its members, which resumes from the committed offset."""

    def __init__(self, cluster: Cluster, role: str) -> None:
        self._cluster, self._log, self._reading = cluster, VerdictLog(cluster), False
        with ExitStack() as opened:
            self._reader = Reader(cluster, role, {"auto.offset.reset": "earliest"})
            opened.callback(self._reader.close)
            self._membership = Membership(cluster, role, [self._log.partition.topic])
            opened.callback(self._membership.close)
            self._opened = opened.pop_all()

    @property
    def ours(self) -> bool:
        """Does not block."""
        return self._log.partition in self._membership.owned

    def poll(self) -> list[tuple[int, Verdict]]:
        """Committed, signed verdicts that are no copies, each with its offset."""
        self._cluster.raise_if_stopping()
        try:
            if not self._follow_if_ours():
                self._cluster.stop.wait(_WAIT)
                return []
            events, left_out = self._reader.poll(100, _WAIT), self._log.skipped + self._log.copies
            messages = [message for event in events if isinstance(event, Run) for message in event.messages]
            found = list(self._log.in_order(messages))
        except Outage as outage:
            self._cluster.warn(f"{outage}; still trying")
            self.rewind()
            self._cluster.stop.wait(_WAIT)
            return []
        if self._log.skipped + self._log.copies > left_out:
            self._cluster.warn(f"{self._log.partition.topic}: so far {'; '.join(self._log.left_out())}")
        return found

    def _follow_if_ours(self) -> bool:
        partition = self._log.partition
        if not self.ours:
            self._reader.leave({partition})
            self._reading = False
        elif not self._reading:
            committed, _ = self._reader.commits([partition])[partition]
            self._log.catch_up(committed)
            self._reader.follow({partition: committed if committed >= 0 else self._log.start()})
            self._reading = True
        return self._reading

    def rewind(self) -> None:
        """Call after dropping any of a poll's verdicts, or a later commit would pass over them."""
        self._reading = False

    def done_with(self, offset: int) -> None:
        """Does not block."""
        self._membership.commit({self._log.partition: offset + 1})

    def close(self) -> None:
        self._opened.close()
