"""Workers that are slow, killed, added or restarted."""

import re
import signal
import sys

import pytest
from confluent_kafka import TopicPartition

from tests.kafka.pipeline import edge, eventually
from tests.kafka.recompute import assert_each_window_once, confirm_all, ranges
from tests.kafka.secured import start_tidy_verifier

PARTS = {"name": "parts", "kind": "components"}
RINGS = {"name": "rings", "kind": "dag"}

SLOW_PROVER = """
import sys, time
from pathlib import Path
from streamverify_kafka.cli.cluster import stop_on_signals
from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.prover.process import honestly, run_prover

def slowly(window, request):
    print("proving", request.id, flush=True)
    time.sleep(5 if request.kind == "dag" else 0)
    return honestly(window, request)

run_prover(load_config(Path(sys.argv[1])), stop_on_signals(), slowly)
"""

# Dies once it has counted a record that says so, before any checkpoint can hold it.
DOOMED_VERIFIER = """
import os, signal, sys
from streamverify_kafka.cli.main import main
from streamverify_kafka.verifier.sketcher import Sketcher

def feed(self, offsets, timestamps, values, *rest, feed=Sketcher.feed):
    sketched = feed(self, offsets, timestamps, values, *rest)
    if any(b"fatal" in value for value in values):
        os.kill(os.getpid(), signal.SIGKILL)
    return sketched

Sketcher.feed = feed
sys.exit(main())
"""


def members(run, role: str) -> dict[str, int]:
    """How many partitions each member of the role's group has."""
    (answer,) = run.admin.describe_consumer_groups([f"{run.name}.{role}"]).values()
    return {each.member_id: len(each.assignment.topic_partitions) for each in answer.result().members}


@pytest.mark.long
def test_a_proof_that_outlasts_the_poll_interval_brings_no_eviction_and_no_repeated_work(pipeline):
    run = pipeline(kafka={"max.poll.interval.ms": 3000}, queries=[])
    run.produce([edge(1, 2), edge(2, 1)])
    run.start("verifier")
    prover = run.spawn([sys.executable, "-c", SLOW_PROVER, str(run.config)], "prover")
    run.ask("components")
    before = members(run, "prover")
    assert run.ask("dag")["answer"]["value"] is False
    run.ask("bipartite")
    run.verdict(lambda verdict: verdict["kind"] == "bipartite")
    assert members(run, "prover") == before
    proved = re.findall(r"proving (\w+)", prover.log)
    assert len(proved) == len(set(proved)) == len(confirm_all(run)) == 3


def test_a_kill_or_a_rebalance_between_reading_and_saving_loses_and_repeats_nothing(pipeline):
    run = pipeline()
    sent = 0

    def produce(name: str) -> int:
        nonlocal sent
        for partition in range(4):
            sent += 1
            run.produce([edge(f"{name}{sent}", sent // 3)], partition=partition)
        return sent

    arguments = ["verifier", "-c", str(run.config), "--key-file", str(run.key_file)]
    doomed = run.spawn([sys.executable, "-c", DOOMED_VERIFIER, *arguments], "verifier")
    prover = run.start("prover")
    run.verdict_on(produce("early"))
    produce("fatal")
    assert doomed.ends() == -signal.SIGKILL
    prover.kill()

    first, _ = run.start_both()
    run.verdict_on(produce("after"))
    second = run.start("verifier")
    eventually(lambda: produce("joining") and f"sketching {run.topic}" in second.log, "a rebalance")
    run.verdict_on(produce("shared"))
    first.popen.terminate()
    produce("leaving")
    assert first.ends() == 0
    run.verdict_on(produce("last"))
    assert_each_window_once(confirm_all(run), tumbling=False)


def test_two_provers_split_the_queries_and_one_takes_over(pipeline):
    run = pipeline(queries=[PARTS, RINGS])
    _, first = run.start_both()
    run.produce([edge(0, 1)])
    first.says("parts: sent")
    second = run.start("prover", "--state-dir", run.folder / "second")
    eventually(lambda: list(members(run, "prover").values()) == [4, 4], "both provers to have a share")

    def judged(value: bytes) -> None:
        run.produce([value])
        total = len(run.records(run.topic))
        for query in "parts", "rings":
            run.verdict_on(total, query)

    judged(edge(1, 2))
    marks = [len(prover.log) for prover in (first, second)]
    judged(edge(2, 3))

    def shares() -> list[list[str]]:
        logs = first.log[marks[0] :], second.log[marks[1] :]
        return sorted(sorted(set(re.findall(r"(\w+): sent", log))) for log in logs)

    eventually(lambda: sum(map(len, shares())) >= 2, "both proofs to be logged")
    assert shares() == [["parts"], ["rings"]]

    first.kill()
    judged(edge(3, 0))
    confirm_all(run)
    for query in "parts", "rings":
        assert_each_window_once(run.verdicts(query), tumbling=False)


def test_a_restart_with_an_added_query_after_old_checkpoints_were_deleted(pipeline):
    run = pipeline(window={"span": "2s"})
    verifier, consumer = start_tidy_verifier(run), run.consumer()
    run.start("prover")
    run.produce([edge(1, 2), edge(3, 4)], partition=0)
    run.verdict(lambda verdict: ranges(verdict)[run.topic, 0] == (2, 2))
    logs = [TopicPartition(f"{run.name}.checkpoints", number) for number in range(3)]
    eventually(lambda: all(consumer.get_watermark_offsets(log, 10)[0] for log in logs), "all three to shrink")
    consumer.close()
    assert verifier.stop() == 0
    earlier = run.verdicts()

    run.produce([edge(5, 6), edge(6, 5)], partition=0)
    verifier = run.start("verifier", config=run.write_config("more", queries=[RINGS, PARTS]))
    for query in "parts", "rings":
        run.verdict(lambda verdict: ranges(verdict)[run.topic, 0] == (4, 4), query)
    assert f"{run.topic}[0] from 2" in verifier.log

    confirm_all(run)
    parts, rings = run.verdicts("parts"), run.verdicts("rings")
    ends = [each["window"]["end"] for each in parts]
    assert ends == sorted(set(ends))
    assert rings[0]["window"]["end"] > earlier[-1]["window"]["end"]
    assert any(each["answer"]["value"] is False for each in rings)
