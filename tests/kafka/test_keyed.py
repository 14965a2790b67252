"""A keyed topic on a real broker. `keyed_fault_run` is the long form."""

import csv
import io
import shutil

import networkx as nx
import pytest
from confluent_kafka.admin import NewPartitions

from tests.broker.local import free_ports
from tests.deploy.scraping import total
from tests.kafka.keyed_fault_run import new_readings
from tests.kafka.keyed_topic import HARD_CLEANER, KeyedTopic, compacted
from tests.kafka.pipeline import eventually
from tests.kafka.recompute import assert_each_window_once

QUICK = {"every": "500ms", "idle": "500ms"}
PARTS = {"name": "parts", "kind": "components", "proof": "incremental"}


def test_compaction_costs_only_windows_and_the_pipeline_recovers(private_kafka, pipeline_at):
    address = private_kafka(HARD_CLEANER).address
    run = pipeline_at(address, init=False, input={"keyed": True}, window=QUICK, queries=[PARTS])
    run.create_topic(2, compacted(every=2, tombstones_last=4))
    topic, (port,) = KeyedTopic(run, 1, partitions=2, keys=200), free_ports(1)
    with topic.churning(5):
        run.run("init")
        eventually(lambda: topic.cleaned()["tombstones"], "the cleaner")
        verifier, prover = run.start_both()
        topic.accepted("parts")

        verifier.kill()
        unread = topic.ends()
        eventually(lambda: topic.cleaned(unread)["expired"], "a tombstone to expire unread")
        run.start("verifier", "--listen", port)
        topic.accepted("parts")

        prover.kill()
        shutil.rmtree(run.folder / "state")
        run.start("prover")
        topic.accepted("parts")
    topic.accepted("parts")

    verdicts = run.verdicts()
    assert {each["reason"]["code"] for each in verdicts if each["reason"]} <= {"input_unavailable"}
    for verdict in verdicts:
        if not verdict["reason"]:
            topic.confirm(verdict)
    assert_each_window_once(verdicts, tumbling=False)
    assert any("delete.retention.ms" in cause for cause in new_readings(run))
    assert total(port, "new_readings_total") >= 1
    assert total(port, "proof_bytes_total", query="/keys") > 0


@pytest.mark.long
def test_queries_readers_and_maintenance(pipeline):
    queries = [
        {"name": "far", "kind": "shortest_paths", "source": "a", "proof": "incremental"},
        {"name": "rings", "kind": "strong_components"},
        {"name": "threes", "kind": "triangles"},
        {"name": "parts", "kind": "components", "proof": "short"},
    ]
    run = pipeline(input={"keyed": True}, window=QUICK, queries=queries)
    topic, (port,) = KeyedTopic(run, 1, partitions=4, keys=0), free_ports(1)

    def judged(*records) -> dict:
        topic.write(records, "commit")
        return {each["name"]: topic.accepted(each["name"]) for each in queries}

    def answer(verdict, *flags) -> list:
        return sorted(list(csv.reader(io.StringIO(run.run("answer", verdict["id"], *flags).stdout)))[1:])

    verifier, _ = run.start("verifier"), run.start("prover", "--listen", port)
    first = judged((0, "1", ("a", "b", 1)), (1, "1", ("b", "c", 2)), (0, "2", ("c", "a", 3)))
    assert (first["threes"]["answer"]["value"], first["rings"]["answer"]["value"]) == (1, 1)
    assert first["parts"]["proof"]["fallback"] == "a keyed topic has no short proofs"

    far = judged((0, "1", ("a", "c", 7)), (0, "2", None), (0, None, ("a", "z", 1)))["far"]
    distances = nx.single_source_dijkstra_path_length(topic.truth(far).arcs, "a")
    assert answer(far) == sorted([node, str(units // 10**6)] for node, units in distances.items())
    assert answer(far, "--changes") == [["b", "1", ""], ["c", "3", "7"]]
    assert [each["code"] for each in far["warnings"]] == ["skipped"]
    (letter,) = run.records(f"{run.name}.dead-letters")
    assert b"key" in dict(letter.headers())["__streamverify.errors.exception.message"]
    topic.write([(2, "3", ("c", "d", 1))])
    assert run.ask("bfs", "--source", "a")["answer"]["value"] == 3
    assert total(port, "annotation_bytes_total", query="/keys") > 0

    assert verifier.stop() == 0
    old, run.key_file = run.key_file, run.folder / "next.key"
    run.run("rekey", "--key-file", old, "--new-key-file", run.key_file)
    verifier = run.start("verifier")
    judged((1, "1", ("d", "a", 1)))
    assert new_readings(run) == ["the key has been changed"]

    run.admin.create_partitions([NewPartitions(run.topic, 5)])[run.topic].result()
    for producer in topic.producers:
        eventually(lambda it=producer: 4 in it.list_topics(run.topic, 5).topics[run.topic].partitions, "it")
    moved = judged((4, "1", ("d", "e", 1)))["rings"]
    assert [each["code"] for each in moved["warnings"]] == ["skipped", "repartitioned"]

    assert verifier.stop() == 0
    run.run("reset", "--yes")
    run.start("verifier")
    assert judged((4, "1", None))["threes"]["answer"]["edges"] == 3
    for verdict in run.verdicts():
        if not (verdict["reason"] and "read the input again" in verdict["reason"]["detail"]):
            topic.confirm(verdict)
