"""librdkafka's built-in cluster: the real protocol on loopback, with nothing to install.

It is for the demo only. It keeps just the last 5 MB of a partition, shows aborted records to everyone,
and creates a topic, with four partitions, when it is first mentioned.
"""

from collections.abc import Iterable

from confluent_kafka import Producer

from streamverify_kafka.kafka.cluster import PATIENCE


class EmbeddedBroker:
    """It lives as long as this object."""

    def __init__(self) -> None:
        self._host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
        (broker,) = self._host.list_topics(timeout=PATIENCE).brokers.values()
        self.address = f"{broker.host}:{broker.port}"

    def create(self, topics: Iterable[str]) -> None:
        for topic in topics:
            self._host.list_topics(topic, timeout=PATIENCE)
