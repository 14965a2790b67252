"""Real Faust workers, in processes of their own, on real Kafka."""

import ast
import json
import re
import sys
from pathlib import Path

import networkx as nx
import pytest
from confluent_kafka import Consumer, Producer, TopicPartition

from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.kafka.verifier.keyfile import read_key_file
from streamverify_kafka.verifier.keys import Keys
from tests.kafka.pipeline import PATIENCE, ROOT, edge, eventually

# Only so that a killed worker's successor need not wait a minute for its place in Faust's group.
QUICK = "app.conf.broker_session_timeout = 6\napp.conf.broker_heartbeat_interval = 0.5\n"


def start_worker(run, source, **environment):
    (run.folder / "app.py").write_text(source + QUICK)
    settings = [f"{name}={value}" for name, value in environment.items()]
    faust = [sys.executable, "-m", "faust", "-A", "app", "worker", "--without-web", "-l", "info"]
    return run.spawn(["env", "-C", str(run.folder), *settings, *faust], "faust")


def example(run):
    source = (ROOT / "connectors/faust/alerts.py").read_text()
    for shipped, ours in {
        "localhost:9092": run.client["bootstrap.servers"],
        "payments-alerts": run.name,
        "payments.toml": "config.toml",
        "payments.key": "secret.key",
    }.items():
        source = source.replace(shipped, ours)
    return source


def rings(worker):
    assert worker.expected_to_end or worker.popen.poll() is None, worker.log
    return {id: ast.literal_eval(ring) for id, ring in re.findall(r"RING (\S+): (\[.*\])", worker.log)}


def committed(run, group, topic):
    consumer = Consumer({**run.client, "group.id": group})
    try:
        return consumer.committed([TopicPartition(topic, 0)], PATIENCE)[0].offset
    finally:
        consumer.close()


def forge(run, real):
    """A verdict with a wrong signature, and a rightly signed one that is never committed."""
    keys, topic = Keys(read_key_file(run.key_file), run.name), f"{run.name}.verdicts"
    value = json.dumps(real | {"id": "forged"}).encode()
    run.produce([value], topic=topic, headers={"streamverify.signature": keys.sign(b"other").hex()})
    value = json.dumps(real | {"id": "aborted"}).encode()
    producer = Producer({**run.client, "transactional.id": f"{run.name}-aborter"})
    producer.init_transactions(PATIENCE)
    producer.begin_transaction()
    producer.produce(topic, value, headers={"streamverify.signature": keys.sign(value).hex()})
    assert producer.flush(PATIENCE) == 0
    producer.abort_transaction(PATIENCE)


def test_the_example_alerts_on_rings_through_a_kill(pipeline):
    run = pipeline(queries=[{"name": "rings", "kind": "dag"}])
    run.start("prover")
    worker = start_worker(run, example(run))
    payments = [("ann", "bo"), ("bo", "cy"), ("cy", "di"), ("di", "ed")]
    run.produce(edge(*each) for each in payments)
    assert run.verdict_on(4, "rings")["answer"]["value"] is True

    run.produce([edge("cy", "ann")])
    ((first, ring),) = eventually(lambda: rings(worker), "an alert").items()
    assert [set(ring)] == [set(each) for each in nx.simple_cycles(nx.DiGraph([*payments, ("cy", "ann")]))]
    topic = f"{run.name}.verdicts"
    offset = next(each.offset() for each in run.records(topic) if first.encode() in each.value())
    eventually(lambda: committed(run, f"{run.name}.faust.{run.name}.rings", topic) > offset, "the commit")
    worker.kill()

    forge(run, run.verdict(lambda verdict: verdict["id"] == first))
    run.produce([edge("cy", "ann", delta=-1), edge("ed", "cy")], partition=0)
    worker = start_worker(run, example(run))
    # A window that closed before those records still has the first ring.
    second, ring = eventually(
        lambda: next((each for each in rings(worker).items() if "ed" in each[1]), None), "the second ring"
    )
    assert not {first, "forged", "aborted"} & rings(worker).keys()
    assert [set(ring)] == [set(each) for each in nx.simple_cycles(nx.DiGraph([*payments, ("ed", "cy")]))]
    assert run.verdict(lambda verdict: verdict["id"] == second)["window"]["updates"] == 7
    assert worker.stop() == 0
    assert "no longer the judge" in worker.log
    assert "Traceback" not in worker.log


def start_relay(run, commit, guarantee="at_least_once"):
    run.create_topic(1, name=f"{run.name}-orders")
    source, broker = Path(__file__).with_name("relay.py").read_text(), run.client["bootstrap.servers"]
    return start_worker(run, source, NAME=run.name, BROKER=broker, COMMIT=commit, GUARANTEE=guarantee)


def order(run, *orders):
    run.produce((json.dumps(each).encode() for each in orders), topic=f"{run.name}-orders")


def sunk(run):
    """The number of updates in each record."""
    reader = record_reader(InputSettings(topics=["t"], format="packed"))
    return [len(reader.read([record.value()]).updates) for record in run.records(run.topic)]


EDGES = [(f"n{n // 2}", f"n{n}", n) for n in range(1, 100)]


def test_agents_sink_ask_and_get_a_verdict_again_after_failing(pipeline):
    run = pipeline(input={"format": "packed"})
    run.start("prover")
    worker = start_relay(run, commit=3600)
    order(run, *EDGES, "ask")
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(EDGES)
    distances = nx.single_source_dijkstra_path_length(graph, "n0")
    worker.says(f"TABLE {sorted((node, str(far)) for node, far in distances.items())}")
    worker.says(f"HANDLED ask {len(distances)}")
    assert len(sunk(run)) <= 4  # one batch, over four partitions

    order(run, "last")
    worker.says("QUEUED")
    assert worker.stop() == 0
    assert sum(sunk(run)) == len(EDGES) + 1


@pytest.mark.parametrize("guarantee", ["at_least_once", "exactly_once"])
def test_no_offset_is_committed_before_its_edges_are_safe(pipeline, guarantee):
    run = pipeline(input={"format": "packed"})
    worker = start_relay(run, 0.3, guarantee)
    order(run, *EDGES)
    worker.says("Ready")
    eventually(lambda: committed(run, run.name, f"{run.name}-orders") >= len(EDGES), "Faust's commit")
    worker.kill()
    assert sum(sunk(run)) == len(EDGES)


def test_a_fatal_verifier_error_stops_the_worker(pipeline):
    run = pipeline(queries=[{"name": "rings", "kind": "dag"}])
    worker = start_worker(run, example(run))
    worker.says("this verifier is the judge")
    run.admin.delete_topics([run.topic])[run.topic].result()
    run.create_topic()
    assert worker.ends() != 0
    assert re.search(rf"Crashed reason=.*the input topic {run.topic}", worker.log)
