"""Inputs that would give a plain accept about another graph, on a real broker."""

import json
import sys
import time
from contextlib import closing

import numpy as np
import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, ResourceType

from streamverify_kafka.config import load_config
from streamverify_kafka.ingest.records import collect_updates
from streamverify_kafka.kafka import history
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.following import InputFollower
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.loading import EdgeWriter
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Position
from tests.cases import settings_of, values_of
from tests.ingest.test_records_changes import relationship
from tests.kafka.pipeline import edge, eventually

START = 1_500_000_000_000
# Stands in for the release before version 2 of the rules; `make test-upgrade` runs the real one.
OLD_RULES = (
    "import sys; from streamverify_kafka.ingest.settings import InputSettings; "
    "from streamverify_kafka.cli.main import main; InputSettings.newest_rules = 1; sys.exit(main())"
)


def reading(case: str) -> dict:
    return {name: value for name, value in settings_of(case).items() if name != "topics"}


def codes(verdict: dict) -> list[str]:
    return [each["code"] for each in verdict["warnings"]]


def on_records(run, count: int, after: int = 0) -> dict:
    return run.verdict(lambda verdict: verdict["window"]["records"] == count, "parts", after)


def test_wrong_field_names_are_no_plain_accept(pipeline):
    run = pipeline()
    run.produce(values_of("wrong-field-names"))
    run.start_both()
    assert codes(on_records(run, 2)) == ["skipped"]
    assert "2 of 2 records" in run.run("ask", "dag", "--strict", status=2).stdout


def test_a_pipeline_keeps_its_reading_rules_until_a_reset(pipeline):
    run = pipeline(input=reading("null-foreign-key"))
    values = values_of("null-foreign-key")
    run.produce(values[:4], partition=0)
    arguments = ["verifier", "-c", str(run.config), "--key-file", str(run.key_file)]
    old = run.spawn([sys.executable, "-c", OLD_RULES, *arguments], "verifier")
    prover = run.start("prover")
    assert codes(on_records(run, 4)) == ["skipped"]
    assert (old.stop(), prover.stop()) == (0, 0)

    run.key_file, old_key = run.folder / "next.key", run.key_file
    run.run("rekey", "--key-file", old_key, "--new-key-file", run.key_file)
    run.produce(values[4:], partition=0)
    verifier, prover = run.start_both()
    kept = on_records(run, 6)
    assert (codes(kept), kept["window"]["skipped"]) == (["skipped", "old_reading"], 4)
    assert "resuming from the snapshot" in prover.log and "again" not in prover.log

    assert verifier.stop() == 0
    before = len(run.verdicts())
    run.run("reset", "--yes")
    run.start("verifier")
    fresh = on_records(run, 6, before)
    table = run.run("answer", fresh["id"]).stdout.split()
    assert (codes(fresh), table[1:]) == ([], ["1,1", "2,2", "3,1", "4,2"])
    assert all(each["verdict"] == "accept" for each in run.verdicts())


def test_a_neo4j_change_that_is_delivered_twice_counts_once(pipeline):
    def change(number: int, operation: str, *weights) -> bytes:
        return json.dumps(relationship(operation, *weights) | {"seq": number}).encode()

    run = pipeline(input={"format": "neo4j"}, window={"span": "1s"})
    created, updated = change(0, "c", None, 5), change(1, "u", 5, 6)
    run.produce([created, created, updated], partition=0)
    sides = run.start_both()
    eventually(lambda: sum(each["window"]["records"] for each in run.verdicts()) == 2, "both changes")
    assert [side.stop() for side in sides] == [0, 0]

    # The copy follows a restart and a window's end, and the question is read from the topic again.
    run.produce([updated, change(2, "d", 6, None), change(2, "d", 6, None)], partition=0)
    verifier, _ = run.start_both()
    asked = run.ask("components")
    assert (asked["window"]["records"], asked["answer"]["edges"], asked["warnings"]) == (3, 0, [])
    eventually(lambda: sum(each["window"]["records"] for each in run.verdicts("parts")) == 3, "the deletion")
    assert verifier.stop() == 0
    run.start("verifier")
    assert run.ask("components")["window"]["records"] == 3
    assert all(each["verdict"] == "accept" for each in run.verdicts())


@pytest.mark.parametrize("format", ["json", "packed"])
def test_a_history_gives_the_same_windows_however_its_load_is_paced(pipeline, format):
    run = pipeline(input={"format": format}, window={"span": "1s", "idle": "100ms"})
    verifier, _ = run.start_both()
    verifier.says("this verifier is the judge")
    with closing(EdgeWriter(Cluster(load_config(run.config)))) as writer:
        # At first, three of the four partitions have had no record. Pauses fall inside windows too.
        for number, edges in enumerate([[(0, 1)] * 3, [(n, n + 1) for n in range(40)], [(7, 9)] * 2] * 2):
            updates = collect_updates((*ends, 1, 1) for ends in edges)
            writer.write(updates, 0, START + number // 2 * 1000 + np.arange(len(edges)))
            time.sleep(0.7)
        writer.flush()
    eventually(lambda: sum(each["window"]["updates"] for each in run.verdicts()) == 90, "the whole history")
    windows = [
        (each["window"]["end"][-3:], each["window"]["updates"], codes(each)) for each in run.verdicts()
    ]
    assert windows[:3] == [("01Z", 43, []), ("02Z", 5, []), ("03Z", 42, [])]


def test_a_load_that_was_killed_holds_the_clock_only_for_a_while(pipeline):
    run = pipeline(window={"idle": "100ms"})
    verifier, _ = run.start_both()
    verifier.says("this verifier is the judge")
    until = int(time.time()) + 3
    run.produce([edge(1, 2)], timestamp=START, headers={history.MORE_HEADER: b"%d" % (until * 1000)})
    run.verdict_on(1)
    assert time.time() >= until


def test_a_topic_that_becomes_compacted_stops_both_sides(pipeline):
    run = pipeline()
    run.produce([edge(1, 2)])
    sides = run.start_both()
    run.verdict_on(1)
    entry = ConfigEntry("cleanup.policy", "compact", incremental_operation=AlterConfigOpType.SET)
    resource = ConfigResource(ResourceType.TOPIC, run.topic, incremental_configs=[entry])
    run.admin.incremental_alter_configs([resource])[resource].result()
    for side in sides:
        assert side.ends() == 3
        assert f"{run.topic} is compacted now" in side.log.splitlines()[-1]


class Recorder:
    def __init__(self) -> None:
        self.heard = set()

    def on_end(self, partition, position) -> None:
        self.heard.add(partition)

    def on_gap(self, partition, start, end) -> None:
        self.heard.add(partition)


def test_an_offset_reset_for_a_partition_that_was_just_given_up_is_ignored(pipeline):
    run = pipeline()
    run.produce([edge(1, 2)] * 3, partition=0)
    place = TopicPartition(run.topic, 0, 3)
    run.admin.delete_records([place])[place].result()
    cluster, handler = Cluster(load_config(run.config)), Recorder()
    follower = InputFollower(cluster, "verifier", InputTopics(cluster), handler)
    lost, kept = Partition(run.topic, 0), Partition(run.topic, 1)
    with closing(follower.reader):
        follower.follow({lost: Position(0), kept: Position(0)})
        time.sleep(2)  # the error is queued, and giving up the partition does not take it back
        follower.leave({lost})
        eventually(lambda: follower.step() and handler.heard, "the other partition's end")
        follower.step()
    assert handler.heard == {kept}
