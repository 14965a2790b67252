"""The test broker is really Kafka, and cleans up after itself."""

import shutil
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests.broker import sasl_client, sasl_server


def create_topic(address):
    topic = f"broker-{uuid.uuid4().hex}"
    admin = AdminClient({"bootstrap.servers": address})
    admin.create_topics([NewTopic(topic, 1, 1)])[topic].result(30)
    return topic


def send(address, topic, value, login=None):
    """Give the delivery error, if any."""
    errors = []
    producer = Producer({"bootstrap.servers": address, **(login or {})})
    producer.produce(topic, value, on_delivery=lambda error, _: errors.append(error))
    assert producer.flush(30) == 0
    return errors[0]


def read(address, topic, count, isolation="read_committed"):
    consumer = Consumer({"bootstrap.servers": address, "group.id": topic, "isolation.level": isolation})
    try:
        consumer.assign([TopicPartition(topic, 0, 0)])
        return [record.value() for record in consumer.consume(count, 30)]
    finally:
        consumer.close()


def test_aborted_records_are_invisible_to_read_committed(broker):
    topic = create_topic(broker.address)
    producer = Producer({"bootstrap.servers": broker.address, "transactional.id": topic})
    producer.init_transactions(60)
    for value, end in [(b"aborted", producer.abort_transaction), (b"kept", producer.commit_transaction)]:
        producer.begin_transaction()
        producer.produce(topic, value)
        assert producer.flush(30) == 0
        end(30)

    assert read(broker.address, topic, 1) == [b"kept"]
    assert read(broker.address, topic, 2, "read_uncommitted") == [b"aborted", b"kept"]


@pytest.mark.long
def test_data_survives_a_restart_and_a_crash(private_kafka):
    kafka = private_kafka()
    topic = create_topic(kafka.address)
    assert send(kafka.address, topic, b"one") is None
    kafka.restart()
    assert send(kafka.address, topic, b"two") is None
    kafka.kill()
    kafka.start()
    assert read(kafka.address, topic, 2) == [b"one", b"two"]


def test_a_user_without_an_acl_is_denied(private_kafka):
    kafka = private_kafka(sasl_server({"alice": "secret"}))
    topic = create_topic(kafka.admin_address)
    error = send(kafka.address, topic, b"denied", sasl_client("alice", "secret"))
    assert error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED
    with pytest.raises(KafkaException):
        AdminClient({"bootstrap.servers": kafka.address}).list_topics(timeout=1)


def test_a_failed_start_shows_the_log(private_kafka):
    with pytest.raises(RuntimeError, match=r"Invalid value many for configuration num\.partitions"):
        private_kafka({"num.partitions": "many"})


@pytest.mark.usefixtures("private_kafka")
def test_the_jvm_listens_on_loopback_and_dies_with_its_owner(pytestconfig):
    script = "from tests.broker import LocalKafka\nwith LocalKafka() as k: print(k.log_file); input()"
    with subprocess.Popen(
        [sys.executable, "-uc", script],
        cwd=pytestconfig.rootpath,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as owner:
        log_file = Path(owner.stdout.readline().strip())
        assert log_file.name == "kafka.log"
        (jvm,) = [child for child in psutil.Process(owner.pid).children() if child.name() == "java"]
        listening = [c.laddr.ip for c in jvm.net_connections() if c.status == psutil.CONN_LISTEN]
        owner.kill()

    deadline = time.monotonic() + 10
    # Where process 1 reaps no orphans, as in many containers, the dead JVM stays a zombie.
    with suppress(psutil.NoSuchProcess):
        while jvm.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline, "the JVM outlived its owner"
            time.sleep(0.05)
    shutil.rmtree(log_file.parent)
    assert listening == ["127.0.0.1"] * 3
