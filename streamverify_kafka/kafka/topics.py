"""Creating the topics, and checking the settings of our own."""

import shlex
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, combinations

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
    ResourceType,
)

from streamverify_kafka.config import LANES, OWN_TOPICS, Config
from streamverify_kafka.errors import InputError, Outage, UnavailableError
from streamverify_kafka.kafka.cluster import PATIENCE, Cluster
from streamverify_kafka.wire.sizes import show_size

INPUT_PARTITIONS = 4

_DAY_MS = 86_400_000
_SEGMENT_BYTES = 64 << 20
_FOREVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# The broker unpacks what a stranger has compressed and applies the size limit to the result, so no batch
# can blow up inside the verifier's Kafka client.
_UNTRUSTED = {"compression.type": "uncompressed", "max.message.bytes": "1048588"}
_EXPOSED = (
    "without it, whoever may write there can exhaust the verifier's memory with a compressed batch, "
    "though never get a wrong answer accepted"
)
# Hosted services fix some of these, and a pipeline works without them.
_DISPENSABLE = ("compression.type", "segment.ms", "segment.bytes")
_REFUSED_SETTING = (KafkaError.INVALID_CONFIG, KafkaError.POLICY_VIOLATION)

Layout = tuple[int, dict[str, str]]  # partitions and settings


def _limited(days: int, size: int) -> dict[str, str]:
    """Kafka deletes only whole segments, and always keeps the newest `size` bytes of a partition."""
    return {
        "cleanup.policy": "delete",
        "retention.ms": str(days * _DAY_MS),
        "retention.bytes": str(size),
        "segment.bytes": str(min(max(size // 16, _SEGMENT_BYTES), 1 << 30)),
        "segment.ms": str(_DAY_MS // 4),
    }


def own_topics(config: Config) -> dict[str, Layout]:
    """By role. The verifier itself deletes the checkpoints that it is done with."""
    proofs = config.topics.keep_proofs or max(config.unread_proof_bytes, 10**9)
    return {
        "verdicts": (1, _FOREVER),
        "queries": (1, _limited(1, proofs) | _UNTRUSTED),  # a solution's rows come this way
        "requests": (LANES, _limited(1, 10**8)),
        "annotations": (LANES, _limited(1, proofs) | _UNTRUSTED),
        "checkpoints": (3, _FOREVER | {"segment.bytes": str(_SEGMENT_BYTES)}),
        "dead-letters": (1, _limited(30, 10**9)),
    }


def create_input_topics(
    cluster: Cluster, partitions: int = INPUT_PARTITIONS, replicas: int = -1
) -> list[str]:
    """They keep everything: history with old timestamps would otherwise be deleted within minutes."""
    settings = _FOREVER | {"message.timestamp.type": "CreateTime"}
    return _create(cluster, dict.fromkeys(cluster.config.input.topics, (partitions, settings)), replicas)


def create_own_topics(cluster: Cluster, replicas: int = -1) -> list[str]:
    config = cluster.config
    return _create(
        cluster, {config.topic(role): layout for role, layout in own_topics(config).items()}, replicas
    )


def _create(cluster: Cluster, wanted: Mapping[str, Layout], replicas: int) -> list[str]:
    """Returns the topics that were missing."""
    existing = cluster.find_topics(wanted)
    missing = [name for name in wanted if name not in existing]
    if not missing:
        return []
    for name in missing:
        _create_one(cluster, name, *wanted[name], replicas)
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


def _create_one(
    cluster: Cluster, name: str, partitions: int, settings: dict[str, str], replicas: int
) -> None:
    """With as many of the settings as the cluster takes. Each service words its refusal in its own way."""
    spare = [setting for setting in _DISPENSABLE if setting in settings]
    for left_out in chain.from_iterable(combinations(spare, count) for count in range(len(spare) + 1)):
        kept = {setting: value for setting, value in settings.items() if setting not in left_out}
        new = NewTopic(name, partitions, replicas, config=kept)
        try:
            cluster.wait(cluster.admin.create_topics([new], request_timeout=6 * PATIENCE)[name])
        except KafkaException as error:
            code = error.args[0].code()
            if code in _REFUSED_SETTING and len(left_out) < len(spare):
                continue
            if code != KafkaError.TOPIC_ALREADY_EXISTS:
                raise cluster.failure(error.args[0], f"create the topic {name}") from None
        return


def topic_settings(cluster: Cluster, names: Iterable[str]) -> dict[str, dict[str, str]]:
    if cluster.embedded:
        return {}
    resources = [ConfigResource(ResourceType.TOPIC, name) for name in names]
    settings = {}
    for resource, answer in cluster.admin.describe_configs(resources, request_timeout=PATIENCE).items():
        with cluster.trying(f"read the settings of the topic {resource.name}"):
            settings[resource.name] = {name: entry.value for name, entry in cluster.wait(answer).items()}
    return settings


def limit_own_topics(cluster: Cluster) -> tuple[list[str], list[str]]:
    """Gives existing topics their size limits. Returns what was changed, and warnings of what was not."""
    changes, warnings = [], []
    for role, (_, wanted) in own_topics(cluster.config).items():
        if wanted["retention.bytes"] == "-1":
            continue
        name, limit = cluster.config.topic(role), wanted["retention.bytes"]
        try:
            found = topic_settings(cluster, [name]).get(name, wanted)
            if _size_fault(cluster.config, role, found):
                _alter(cluster, name, "retention.bytes", limit)
                changes.append(f"Limited each partition of {name} to {show_size(int(limit))}.")
        except UnavailableError as error:
            warnings.append(f"{error}; or have an administrator run: {_alter_command(cluster, name, wanted)}")
            continue
        for setting in "segment.bytes", "segment.ms":
            if int(found.get(setting) or 0) > int(wanted[setting]):
                with suppress(UnavailableError):  # the limit holds without them, only less closely
                    _alter(cluster, name, setting, wanted[setting])
    return changes, warnings


def _alter(cluster: Cluster, name: str, setting: str, value: str) -> None:
    entry = ConfigEntry(setting, value, incremental_operation=AlterConfigOpType.SET)
    resource = ConfigResource(ResourceType.TOPIC, name, incremental_configs=[entry])
    answer = cluster.admin.incremental_alter_configs([resource], request_timeout=PATIENCE)[resource]
    with cluster.trying(f"set {setting} on the topic {name}"):
        cluster.wait(answer)
    # The brokers hear of it a moment after the controller has answered.
    deadline = time.monotonic() + PATIENCE
    while topic_settings(cluster, [name])[name].get(setting) != value and time.monotonic() < deadline:
        time.sleep(0.05)


def _alter_command(cluster: Cluster, name: str, wanted: Mapping[str, str]) -> str:
    limits = ",".join(f"{each}={wanted[each]}" for each in ("retention.bytes", "segment.bytes", "segment.ms"))
    words = ["kafka-configs.sh", "--bootstrap-server", cluster.address, "--alter", "--topic", name]
    return shlex.join([*words, "--add-config", limits])


def _size_fault(config: Config, role: str, found: Mapping[str, str]) -> str | None:
    """A limit that the topic already has stands, unless it is unsafe or the configuration names another."""
    size = int(found.get("retention.bytes") or -1)
    if size < 0:
        return "can fill the broker's disk"
    if role in ("annotations", "queries"):
        if size < config.unread_proof_bytes:
            return "can lose a proof before it is judged"
        if config.topics.keep_proofs not in (None, size):
            return "does not follow topics.keep_proofs"
    return None


def check_own_topics(cluster: Cluster) -> list[str]:
    """Raises if they cannot work. Returns warnings about settings that someone else has chosen."""
    config, layouts = cluster.config, own_topics(cluster.config)
    names = {role: config.topic(role) for role in layouts}
    if cluster.topics(names.values())[names["checkpoints"]].size < layouts["checkpoints"][0]:
        raise InputError(f"the topic {names['checkpoints']} needs 3 partitions; add them")
    # The verifier may read the settings of only these.
    vital = {"checkpoints": _FOREVER, "annotations": _UNTRUSTED, "queries": _UNTRUSTED}
    roles = {names[role]: role for role in vital}
    warnings = []
    for topic, found in topic_settings(cluster, roles).items():
        role = roles[topic]
        for name, value in vital[role].items():
            fault = f"has {name}={found.get(name)}" if found.get(name) != value else None
            if name == "compression.type" and cluster.id.startswith("redpanda."):
                warnings.append(
                    f"the topic {topic} is on Redpanda, which may ignore {name}={value}: {_EXPOSED}"
                )
            elif name == "compression.type" and fault:
                warnings.append(
                    f"the topic {topic} {fault}; set it to {value} if the cluster allows that: {_EXPOSED}"
                )
            elif fault:
                warnings.append(f"the topic {topic} {fault}; set it to {value}")
        if role != "checkpoints" and (fault := _size_fault(config, role, found)):
            warnings.append(
                f"the topic {topic} has retention.bytes={found.get('retention.bytes')}, and so {fault}; "
                f"run `streamverify init` again, or set it to {layouts[role][1]['retention.bytes']}"
            )
    return warnings


def check_replicas(cluster: Cluster, names: Sequence[str] = ()) -> list[str]:
    """Warns of topics that are on one disk, where the cluster has more."""
    names = names or [*cluster.config.input.topics, *map(cluster.config.topic, OWN_TOPICS)]
    single, brokers = [], 0
    for name in names:
        with cluster.trying(f"describe the topic {name}"):
            found = cluster.admin.list_topics(name, PATIENCE)
        brokers = len(found.brokers)
        if any(len(partition.replicas) == 1 for partition in found.topics[name].partitions.values()):
            single.append(name)
    if not single or brokers == 1:
        return []
    return [
        f"the cluster has {brokers} brokers, but there is only one replica of {', '.join(single)}, so "
        "losing a broker loses records; add replicas with kafka-reassign-partitions.sh, or delete those "
        f"that are still empty and run `streamverify init --replicas {min(brokers, 3)}`"
    ]
