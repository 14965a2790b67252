"""Changing the stored state while no verifier runs."""

from confluent_kafka import KafkaError, KafkaException

from streamverify_kafka.errors import UnavailableError
from streamverify_kafka.kafka.cluster import PATIENCE, Cluster


def require_no_verifier(cluster: Cluster) -> None:
    group = cluster.config.topic("verifier")
    try:
        members = cluster.wait(
            cluster.admin.describe_consumer_groups([group], request_timeout=PATIENCE)[group]
        ).members
    except KafkaException as error:
        if error.args[0].code() == KafkaError.GROUP_ID_NOT_FOUND:
            return
        raise cluster.failure(error.args[0], f"describe the group {group}") from None
    if members:
        raise UnavailableError(
            f"the group {group} still has {len(members)} running; stop every verifier first"
        )


def reset(cluster: Cluster) -> None:
    """Forget every checkpoint, so that the verifier reads the input again. Verdicts stay."""
    require_no_verifier(cluster)
    roles = ("requests", "queries", "checkpoints")
    partitions = [partition for role in roles for partition in cluster.own_topic(role).partitions]
    cluster.delete_before(cluster.ends(partitions, committed=False))
