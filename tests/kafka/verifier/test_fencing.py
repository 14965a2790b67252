"""A judge that another has replaced steps down, and does not crash."""

import pytest

from streamverify_kafka.config import load_config
from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.sending import TransactionalSender


def test_a_sender_that_is_fenced_at_its_commit_closes_quietly(pipeline):
    run = pipeline()
    cluster, topic = Cluster(load_config(run.config)), f"{run.name}.verdicts"
    old = TransactionalSender(cluster, run.name)
    with pytest.raises(Outage, match="fenced"), old.transaction():
        old.send(topic, b"never seen")
        old.flush()
        new = TransactionalSender(cluster, run.name)
    old.close(0)
    with new.transaction():
        new.send(topic, b"seen")
    assert [message.value() for message in run.records(topic)] == [b"seen"]
