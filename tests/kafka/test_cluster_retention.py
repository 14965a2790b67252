"""Records and topics that go away: retention, compaction, and a topic that is deleted."""

import shutil
import signal
import sys

from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import ConfigResource, ResourceType

from tests.kafka.pipeline import edge, eventually, now
from tests.kafka.recompute import Log, assert_each_window_once, confirm_all, ranges

HOUR = 3_600_000
IMPATIENT = (
    "import sys; from streamverify_kafka.kafka import inputs; from streamverify_kafka.cli.main import main; "
    "inputs._MISSING_SECONDS = 1; sys.exit(main())"
)


def expire(run, before: int, partition: int = 0) -> None:
    """Does at a chosen moment what retention does: it moves the start of the log."""
    place = TopicPartition(run.topic, partition, before)
    run.admin.delete_records([place])[place].result()


def pairs(first: int, last: int) -> list[bytes]:
    """Each is a component of its own, so an answer shows how many were counted."""
    return [edge(f"a{n}", f"b{n}") for n in range(first, last)]


def covering(run, start: int, end: int, after: int = 0) -> dict:
    return run.verdict(lambda verdict: ranges(verdict)[run.topic, 0] == (start, end), after=after)


def delete_topic(run) -> None:
    run.admin.delete_topics([run.topic])[run.topic].result()
    eventually(lambda: run.topic not in run.admin.list_topics(timeout=10).topics, "the topic to go")


def test_retention_deletes_what_the_prover_still_needs(pipeline):
    run = pipeline()
    run.produce(pairs(0, 5), partition=0)
    _, prover = run.start_both()
    covering(run, 0, 5)
    assert prover.stop() == 0
    run.produce(pairs(5, 7), partition=0)
    log = Log(run)
    expire(run, 5)

    prover = run.start("prover")
    log.confirm(covering(run, 0, 7))
    assert "resuming from the snapshot" in prover.log

    assert prover.stop() == 0
    state = run.folder / "state"
    backup = shutil.move(state, run.folder / "backup")
    run.produce(pairs(7, 8), partition=0)
    prover = run.start("prover")
    reason = covering(run, 0, 8)["reason"]
    assert reason["code"] == "input_unavailable"
    assert f"{run.topic}[0]" in reason["detail"]

    assert prover.stop() == 0
    run.start("prover", "--state-dir", backup)
    restored = run.verdict(lambda verdict: verdict["window"]["updates"] == 8 and verdict["answer"])
    assert restored["answer"]["value"] == 8
    assert {each["reason"]["code"] for each in run.verdicts() if each["reason"]} == {"input_unavailable"}


def test_retention_deletes_what_the_verifier_has_not_read_of_the_graph_so_far(pipeline):
    run = pipeline()
    run.produce(pairs(0, 6), partition=0)
    expire(run, 2)
    verifier, prover = run.start_both()
    reason = covering(run, 0, 6)["reason"]
    assert reason["code"] == "input_unavailable"
    assert "deleted 2 offsets" in reason["detail"]
    assert 'start = "retained"' in reason["detail"]
    assert f"offsets 0 to 2 of {run.topic}[0]" in verifier.log
    prover.says("started")
    assert (verifier.stop(), prover.stop()) == (0, 0)
    assert not any(each["answer"] and ranges(each)[run.topic, 0][1] for each in run.verdicts())

    retained = run.write_config("retained", input={"start": "retained"})
    run.run("reset", "--yes")
    verifier = run.start("verifier", config=retained)
    run.start("prover", config=retained)
    Log(run).confirm(covering(run, 2, 6))
    expire(run, 6)
    run.produce(pairs(6, 7), partition=0)
    assert covering(run, 2, 7)["answer"]["value"] == 5

    # After another reset the graph begins later than the running prover's does, and retention moves on.
    assert verifier.stop() == 0
    run.run("reset", "--yes")
    run.start("verifier", config=retained)
    Log(run).confirm(covering(run, 6, 7))
    expire(run, 7)
    run.produce(pairs(7, 8), partition=0)
    last = covering(run, 6, 8)
    assert (last["reason"], (last["answer"] or {}).get("value")) == (None, 2)


def test_tumbling_windows_recover_once_retention_has_passed_the_verifier(pipeline):
    run = pipeline(window={"span": "1s"})
    run.produce(pairs(0, 2), partition=0, timestamp=now())
    verifier, _ = run.start_both()
    covering(run, 0, 2)
    assert verifier.stop() == 0
    run.produce(pairs(2, 6), partition=0)
    log = Log(run)
    expire(run, 5)

    verifier = run.start("verifier")
    run.verdict(lambda verdict: ranges(verdict)[run.topic, 0][1] == 6)
    assert f"offsets 2 to 5 of {run.topic}[0]" in verifier.log
    run.produce(pairs(6, 9), partition=0, timestamp=now())
    run.verdict(lambda verdict: ranges(verdict)[run.topic, 0][1] == 9)

    verdicts = run.verdicts()
    assert_each_window_once(verdicts, tumbling=True)
    (gap,) = [each for each in verdicts if each["reason"]]
    start, end = ranges(gap)[run.topic, 0]
    assert (gap["reason"]["code"], start <= 2, 5 <= end <= 6) == ("input_unavailable", True, True)
    later = Log(run)
    for verdict in verdicts[: verdicts.index(gap)]:
        log.confirm(verdict)
    for verdict in verdicts[verdicts.index(gap) + 1 :]:
        later.confirm(verdict)


def test_history_with_old_timestamps_is_kept_or_load_warns(pipeline):
    run = pipeline()
    file = run.folder / "history.csv"
    file.write_text("source,target,time\n1,2,1500000000\n2,3,1500000060\n")

    def load(name: str, settings: dict | None = None, status: int = 0) -> str:
        if settings:
            run.create_topic(1, settings, name)
        return run.run(
            "load", file, config=run.write_config(name, input={"topics": [name]}), status=status
        ).stderr

    assert "warning" not in load(f"{run.name}-new")
    for name in run.topic, f"{run.name}-new":
        (answer,) = run.admin.describe_configs([ConfigResource(ResourceType.TOPIC, name)]).values()
        for setting in "retention.ms", "retention.bytes":
            entry = answer.result()[setting]
            assert (entry.value, entry.is_default) == ("-1", False)
    stamps = sorted(record.timestamp()[1] for record in run.records(f"{run.name}-new"))
    assert stamps == [1_500_000_000_000, 1_500_000_060_000]

    warnings = load(f"{run.name}-week", {"retention.ms": "604800000", "retention.bytes": "1000000"})
    assert "retention.ms=604800000" in warnings
    assert "old timestamps" in warnings
    assert "retention.bytes=1000000" in warnings

    # The broker would take some of these records and refuse the others.
    file.write_text(f"source,target,time\n1,2,1500000000\n2,3,{(now() + 48 * HOUR) // 1000}\n")
    for limit in "message.timestamp.before.max.ms", "message.timestamp.after.max.ms":
        assert f"{limit}={HOUR}" in load(f"{run.name}-{limit}", {limit: str(HOUR)}, status=2)
        assert run.records(f"{run.name}-{limit}") == []


def test_a_compacted_input_topic_is_refused_at_the_start(pipeline):
    run = pipeline()
    compacted = f"{run.name}-compacted"
    run.create_topic(1, {"cleanup.policy": "compact,delete"}, compacted)
    config = run.write_config("compacted", input={"topics": [run.topic, compacted]})
    for command in "init", "verifier", "prover":
        (line,) = run.run(command, config=config, status=2).stderr.splitlines()
        assert f"{compacted} is compacted" in line


def test_a_topic_that_is_deleted_and_created_again_stops_both_sides_until_a_reset(pipeline):
    run = pipeline(prover={"snapshot_every": "100ms"})
    run.produce(pairs(0, 3), partition=0)
    verifier, prover = run.start_both()
    covering(run, 0, 3)
    eventually((run.folder / "state" / f"{run.name}.snapshot").exists, "a snapshot")

    # The new topic is longer than the old, so that no offset is out of range: only its id gives it away.
    for process in verifier, prover:
        process.popen.send_signal(signal.SIGSTOP)
    delete_topic(run)
    run.create_topic()
    run.producer = Producer(run.client)
    run.produce([edge(n, n + 1) for n in range(5)], partition=0)
    for process in verifier, prover:
        process.popen.send_signal(signal.SIGCONT)
    for process in verifier, prover:
        assert process.ends() == 3
        assert "deleted and created again" in process.log.splitlines()[-1]
        assert "Traceback" not in process.log

    (line,) = run.run("verifier", status=3).stderr.splitlines()
    assert "deleted and created again" in line
    assert "streamverify reset" in line
    before = run.verdicts()
    assert all(each["answer"]["value"] == each["window"]["updates"] <= 3 for each in before)

    eventually(lambda: run.run("reset", "--yes", status=None).returncode == 0, "the group to be empty")
    _, prover = run.start_both()
    Log(run).confirm(covering(run, 0, 5, after=len(before)))
    assert "cannot use the snapshot" in prover.log
    assert all(each["verdict"] == "accept" for each in run.verdicts())


def test_a_topic_that_stays_deleted_stops_both_sides(pipeline):
    run = pipeline()
    run.produce(pairs(0, 1), partition=0)
    launcher, config = [sys.executable, "-c", IMPATIENT], ["-c", str(run.config)]
    verifier = run.spawn([*launcher, "verifier", *config, "--key-file", str(run.key_file)], "verifier")
    prover = run.spawn([*launcher, "prover", *config], "prover")
    run.verdict_on(1)
    confirm_all(run)
    delete_topic(run)
    for process in verifier, prover:
        assert process.ends() == 3
        assert f"{run.topic} no longer exists" in process.log.splitlines()[-1]
        assert "Traceback" not in process.log
