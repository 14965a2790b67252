"""Real Apache Kafka for tests. Importing this package needs only the standard library."""

from tests.broker.jars import KafkaUnavailable
from tests.broker.local import LocalKafka, sasl_client, sasl_server
from tests.broker.shared import Broker

__all__ = ["Broker", "KafkaUnavailable", "LocalKafka", "sasl_client", "sasl_server"]
