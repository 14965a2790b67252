"""Creating the topics, and checking the settings of our own."""

import time
from collections.abc import Iterable, Mapping

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource, NewTopic, ResourceType  # type: ignore[attr-defined]

from streamverify_kafka.errors import InputError, Outage
from streamverify_kafka.kafka.cluster import PATIENCE, Cluster

INPUT_PARTITIONS = 4

_FOREVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_A_DAY = {"cleanup.policy": "delete", "retention.ms": str(86_400_000)}
# The broker unpacks what a stranger has compressed and applies the size limit to the result, so no batch
# can blow up inside the verifier's Kafka client.
_UNTRUSTED = {"compression.type": "uncompressed", "max.message.bytes": "1048588"}

# For each role: partitions and settings. The verifier itself deletes the checkpoints that it is done with.
OWN_TOPICS: dict[str, tuple[int, dict[str, str]]] = {
    "verdicts": (1, _FOREVER),
    "queries": (1, _A_DAY | _UNTRUSTED),
    "requests": (8, _A_DAY),
    "annotations": (8, _A_DAY | _UNTRUSTED),
    "checkpoints": (3, _FOREVER | {"segment.bytes": str(64 << 20)}),
    "dead-letters": (1, {"cleanup.policy": "delete", "retention.ms": str(30 * 86_400_000)}),
}


def create_input_topics(
    cluster: Cluster, partitions: int = INPUT_PARTITIONS, replicas: int = -1
) -> list[str]:
    """They keep everything: history with old timestamps would otherwise be deleted within minutes."""
    settings = _FOREVER | {"message.timestamp.type": "CreateTime"}
    return _create(cluster, dict.fromkeys(cluster.config.input.topics, (partitions, settings)), replicas)


def create_own_topics(cluster: Cluster, replicas: int = -1) -> list[str]:
    return _create(cluster, {cluster.config.topic(role): plan for role, plan in OWN_TOPICS.items()}, replicas)


def _create(cluster: Cluster, wanted: Mapping[str, tuple[int, dict[str, str]]], replicas: int) -> list[str]:
    """Returns the topics that were missing."""
    existing = cluster.find_topics(wanted)
    missing = [name for name in wanted if name not in existing]
    if not missing:
        return []
    new = [NewTopic(name, wanted[name][0], replicas, config=wanted[name][1]) for name in missing]
    for name, answer in cluster.admin.create_topics(new, request_timeout=6 * PATIENCE).items():
        try:
            cluster.wait(answer)
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise cluster.failure(error.args[0], f"create the topic {name}") from None
    # A new topic takes a moment to reach the brokers and to get its leaders.
    deadline = time.monotonic() + 6 * PATIENCE
    while True:
        try:
            cluster.ends(place for topic in cluster.topics(missing).values() for place in topic.partitions)
            return missing
        except (InputError, Outage):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def topic_settings(cluster: Cluster, names: Iterable[str]) -> dict[str, dict[str, str]]:
    if cluster.embedded:
        return {}
    resources = [ConfigResource(ResourceType.TOPIC, name) for name in names]
    settings = {}
    for resource, answer in cluster.admin.describe_configs(resources, request_timeout=PATIENCE).items():
        with cluster.trying(f"read the settings of the topic {resource.name}"):
            settings[resource.name] = {name: entry.value for name, entry in cluster.wait(answer).items()}
    return settings


def check_own_topics(cluster: Cluster) -> list[str]:
    """Raises if they cannot work. Returns warnings about settings that someone else has chosen."""
    names = {role: cluster.config.topic(role) for role in OWN_TOPICS}
    found = cluster.topics(names.values())
    if found[names["checkpoints"]].size < OWN_TOPICS["checkpoints"][0]:
        raise InputError(f"the topic {names['checkpoints']} needs 3 partitions; add them")
    vital = {names["checkpoints"]: _FOREVER, names["annotations"]: _UNTRUSTED, names["queries"]: _UNTRUSTED}
    return [
        f"the topic {topic} has {name}={settings.get(name)}; set it to {value}"
        for topic, settings in topic_settings(cluster, vital).items()
        for name, value in vital[topic].items()
        if settings.get(name) != value
    ]
