"""The input topics, and refusing an input that cannot be verified."""

import time
from collections.abc import Mapping

from streamverify_kafka.errors import InputError, Outage, UnavailableError
from streamverify_kafka.kafka.cluster import Cluster, Topic
from streamverify_kafka.kafka.topics import topic_settings
from streamverify_kafka.wire.messages import Partition

_REFRESH_SECONDS = 2.0
_A_DAY = 86_400_000
_MISSING_SECONDS = 15.0  # a broker that has just started may not know a topic yet


class InputTopics:
    """The input topics as they were at the start, and the partitions that they have gained since."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._topics: dict[str, Topic] = cluster.topics(cluster.config.input.topics)
        self.ids = {name: topic.id for name, topic in self._topics.items()}
        self.partitions = self._partitions()
        self._refreshed = time.monotonic()
        self._missing_since: float | None = None
        self.settings = topic_settings(cluster, self.ids)
        if not cluster.config.input.keyed and (name := _compacted(self.settings)):
            raise InputError(
                f"the input topic {name} is compacted, which erases updates; use cleanup.policy=delete, "
                "or set keyed = true in [input] if each key has one edge"
            )

    def _partitions(self) -> list[Partition]:
        return sorted(partition for topic in self._topics.values() for partition in topic.partitions)

    def tombstones_last(self, topic: str) -> int | None:
        """In milliseconds, or None if the topic is not compacted."""
        settings = self.settings.get(topic, {})
        return int(settings.get("delete.retention.ms") or _A_DAY) if _compacted({topic: settings}) else None

    def refresh_if_due(self) -> None:
        if time.monotonic() - self._refreshed > _REFRESH_SECONDS:
            self.refresh()

    def refresh(self) -> None:
        # Only an unbroken series of answers shows that a topic is gone, so an outage starts the wait anew.
        missing_since, self._missing_since = self._missing_since, None
        found = self._cluster.find_topics(self.ids)
        for name, known in self._topics.items():
            if name not in found:
                self._missing_since = missing_since or time.monotonic()
                if time.monotonic() - self._missing_since < _MISSING_SECONDS:
                    raise Outage(f"the input topic {name} has disappeared")
                raise UnavailableError(
                    f"the input topic {name} no longer exists; to start afresh, stop the verifiers and run "
                    "`streamverify init` and `streamverify reset`"
                )
            if found[name].id != known.id:
                raise UnavailableError(recreated(name))
            if found[name].size < known.size:  # this broker has yet to hear of the new partitions
                found[name] = known
        self.settings = topic_settings(self._cluster, self.ids)
        if not self._cluster.config.input.keyed and (compacted := _compacted(self.settings)):
            raise UnavailableError(
                f"the input topic {compacted} is compacted now, which erases updates; set "
                "cleanup.policy=delete again, or use a new topic if records are gone that were not read"
            )
        self._topics, self._refreshed = found, time.monotonic()
        self.partitions = self._partitions()


def _compacted(settings: Mapping[str, Mapping[str, str]]) -> str | None:
    return next(
        (name for name, each in settings.items() if "compact" in each.get("cleanup.policy", "")), None
    )


def recreated(topic: str) -> str:
    return (
        f"the input topic {topic} was deleted and created again, so the checkpoints describe other records; "
        "stop the verifiers and run `streamverify reset`"
    )
