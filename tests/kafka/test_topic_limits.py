"""Our own topics on a broker's disk, and on clusters that take only some of their settings."""

import os
from pathlib import Path

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import ConfigResource, OffsetSpec

from streamverify_kafka.config import load_config
from streamverify_kafka.errors import UnavailableError
from streamverify_kafka.kafka import topics
from streamverify_kafka.kafka.cluster import Cluster
from tests.broker import LocalKafka
from tests.kafka.pipeline import eventually

LIMITED = {"queries": 1, "requests": 8, "annotations": 8, "dead-letters": 1}
UNTRUSTED = {"compression.type": "uncompressed", "max.message.bytes": "1048588"}


def settings(run, role: str) -> dict[str, str]:
    (answer,) = run.admin.describe_configs([ConfigResource("topic", f"{run.name}.{role}")]).values()
    return {name: entry.value for name, entry in answer.result().items()}


def test_init_limits_the_topics_of_an_earlier_release(pipeline):
    run = pipeline(init=False)
    for role, partitions in LIMITED.items():
        run.create_topic(partitions, {"retention.ms": "86400000"} | UNTRUSTED, f"{run.name}.{role}")
    cluster = Cluster(load_config(run.config))
    topics.create_input_topics(cluster)
    topics.create_own_topics(cluster)
    run.key_file.touch(0o600)
    run.key_file.write_text("streamverify-secret-1:" + "ab" * 32)
    verifier = run.start("verifier")
    eventually(lambda: "annotations has retention.bytes=-1, and so can fill" in verifier.log, "a warning")
    verifier.kill()

    done = run.run("init")
    assert f"Limited each partition of {run.name}.annotations to 4.2GB." in done.stdout
    assert "warning" not in done.stderr
    for role in LIMITED:
        found = settings(run, role)
        assert 0 < int(found["segment.bytes"]) < int(found["retention.bytes"]) < 5 * 10**9
        assert int(found["segment.ms"]) < int(found["retention.ms"])


def test_the_limit_follows_the_configuration(pipeline):
    run = pipeline(init=False)

    def limit(**sections) -> tuple[bool, int]:
        cluster = Cluster(load_config(run.write_config("other", **sections)))
        topics.create_own_topics(cluster)
        warned = bool(topics.check_own_topics(cluster))
        assert topics.limit_own_topics(cluster)[1] == topics.check_own_topics(cluster) == []
        return warned, int(settings(run, "annotations")["retention.bytes"])

    assert limit() == (False, 4_200_000_000)
    assert limit(window={"max_proof_size": "10GB"}) == (True, 21 * 10**9)
    assert limit() == (False, 21 * 10**9)
    assert limit(topics={"keep_proofs": "5GB"}) == (True, 5 * 10**9)


def refusing(monkeypatch, *refused: str) -> None:
    """Kafka itself then refuses these settings, with the error that MSK Serverless gives."""
    real = topics.NewTopic

    def new_topic(*arguments, config):
        return real(*arguments, config=config | {name: "no" for name in refused if name in config})

    monkeypatch.setattr(topics, "NewTopic", new_topic)


@pytest.mark.parametrize("refused", [("segment.bytes", "segment.ms"), ("compression.type",)])
def test_a_topic_is_created_without_a_setting_that_the_cluster_refuses(pipeline, monkeypatch, refused):
    cluster = Cluster(load_config((run := pipeline(init=False)).config))
    refusing(monkeypatch, *refused)
    assert len(topics.create_own_topics(cluster)) == 6
    found, wanted = settings(run, "annotations"), topics.own_topics(cluster.config)["annotations"][1]
    assert {name for name in wanted if found[name] != wanted[name]} == set(refused)
    exposed = [each for each in topics.check_own_topics(cluster) if "exhaust the verifier's memory" in each]
    assert len(exposed) == (2 if "compression.type" in refused else 0)


def test_no_topic_is_created_without_its_retention(pipeline, monkeypatch):
    cluster = Cluster(load_config(pipeline(init=False).config))
    refusing(monkeypatch, "retention.bytes")
    with pytest.raises(UnavailableError, match=r"cannot create the topic.*retention\.bytes"):
        topics.create_own_topics(cluster)


class Node(LocalKafka):
    """Of a cluster whose id is like Redpanda's. Given the first node, it joins that one."""

    def __init__(self, first: LocalKafka | None = None) -> None:
        properties = {"log.retention.check.interval.ms": "200", "log.initial.task.delay.ms": "0"}
        super().__init__(properties)
        self._joins = first is not None
        if first:
            listeners = f"CLIENT://{self.address},ADMIN://{self.admin_address}"
            self._properties |= {"process.roles": "broker", "node.id": "2"}
            self._properties |= {"listeners": listeners, "advertised.listeners": listeners}
            self._properties["controller.quorum.bootstrap.servers"] = first._controller_address

    def _launch(self, *arguments: str | Path):
        words = [str(word) for word in arguments if not (self._joins and word == "--standalone")]
        return super()._launch(*("--cluster-id=redpanda.1" if "--cluster-id" in w else w for w in words))


@pytest.mark.timeout(600)
@pytest.mark.long
def test_two_brokers(private_kafka, pipeline_at):
    with Node() as first, Node(first):
        run = pipeline_at(first.address, init=False, window={"max_proof_size": "10MB"})
        warnings = run.run("init").stderr
        assert f"2 brokers, but there is only one replica of {run.topic}, {run.name}.verdicts" in warnings
        assert "--replicas 2" in warnings
        assert f"{run.name}.annotations is on Redpanda" in warnings

        small = {"window": {"max_proof_size": "10MB"}, "topics": {"keep_proofs": "21MB"}}
        run = pipeline_at(first.address, init=False, **small)
        assert "replica" not in run.run("init", "--replicas", "2").stderr
        old_proofs_go_and_the_newest_stay(run)


def old_proofs_go_and_the_newest_stay(run) -> None:
    topic, chunk = f"{run.name}.annotations", os.urandom(500_000)
    run.produce([chunk] * 200, topic=topic, partition=0)
    place = TopicPartition(topic, 0)
    start = eventually(
        lambda: run.admin.list_offsets({place: OffsetSpec.earliest()})[place].result().offset, "retention"
    )
    assert (200 - start) * len(chunk) >= 2 * 10**7
