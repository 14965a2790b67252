"""A broker that loses the end of a log, as after an unclean leader election or a lost disk cache."""

import signal
import struct
import sys

import pytest
from confluent_kafka import Producer

from tests.kafka.pipeline import edge, eventually
from tests.kafka.recompute import Log, assert_each_window_once

RINGS = {"queries": [{"name": "rings", "kind": "dag"}], "prover": {"snapshot_every": "100ms"}}
BEFORE = [("a", "b"), ("b", "c"), ("x", "y"), ("y", "z")]
AFTER = [("c", "a"), ("m", "n"), ("n", "o")]


def produce(run, pairs) -> None:
    """Each is a batch of its own, so that the log can be cut between any two."""
    run.producer = Producer(run.client)
    for pair in pairs:
        run.produce([edge(*pair)], partition=0)


def cut_off(kafka, topic: str, partition: int, offset: int) -> None:
    """Removes the batches from this offset on. The broker must be down."""
    data = kafka.log_file.parent / "data"
    (data / ".kafka_cleanshutdown").unlink(missing_ok=True)
    (data / "recovery-point-offset-checkpoint").unlink(missing_ok=True)
    (segment,) = (data / f"{topic}-{partition}").glob("*.log")
    content, at = segment.read_bytes(), 0
    while (header := struct.unpack_from(">qi", content, at))[0] < offset:
        at += 12 + header[1]
    segment.write_bytes(content[:at])


def offsets(run, role: str, partition: int = 0) -> list[int]:
    return [each.offset() for each in run.records(f"{run.name}.{role}") if each.partition() == partition]


def stops(process, topic: str) -> None:
    assert process.ends() == 3
    line = process.log.splitlines()[-1]
    assert f"the broker has lost records of {topic}" in line and "streamverify reset" in line


def reset(run) -> None:
    eventually(lambda: run.run("reset", "--yes", status=None).returncode == 0, "the group to be empty")


def started(pipeline_at, kafka, **sections):
    run = pipeline_at(kafka.address, **RINGS, **sections)
    produce(run, BEFORE)
    return run, *run.start_both()


def test_an_input_that_lost_its_end_while_both_sides_were_down(private_kafka, pipeline_at):
    kafka = private_kafka()
    # The log grows past its old end, or comes back to it exactly.
    runs = [started(pipeline_at, kafka) for _ in range(2)]
    for run, verifier, prover in runs:
        assert run.verdict_on(4, "rings")["answer"]["value"] is True
        assert (verifier.stop(), prover.stop()) == (0, 0)
    kafka.stop()
    for run, *_ in runs:
        cut_off(kafka, run.topic, 0, 2)
    kafka.start()

    for (run, *_), count in zip(runs, (3, 2), strict=True):
        produce(run, AFTER[:count])
        before = len(run.verdicts())
        verifier, prover = run.start_both()
        stops(verifier, f"{run.topic}[0]")
        prover.says("the broker has lost records")
        assert len(run.verdicts()) == before

        reset(run)
        run.start("verifier")
        verdict = run.verdict(lambda each, count=count: each["window"]["updates"] == 2 + count, after=before)
        assert verdict["answer"]["value"] is False
        Log(run).confirm(verdict)


@pytest.mark.long
def test_an_input_that_lost_its_end_under_both_sides(private_kafka, pipeline_at):
    kafka = private_kafka()
    runs = [started(pipeline_at, kafka) for _ in range(2)]
    spared, spared_verifier, _ = started(pipeline_at, kafka)
    spared.verdict_on(4, "rings")
    for run, *sides in runs:
        run.verdict_on(4, "rings")
        for side in sides:
            side.popen.send_signal(signal.SIGSTOP)
    kafka.stop()
    for run, *_ in runs:
        cut_off(kafka, run.topic, 0, 2)
    kafka.start()

    for (run, verifier, prover), count in zip(runs, (3, 2), strict=True):
        produce(run, AFTER[:count])
        verifier.expected_to_end = True
        before = len(run.verdicts())
        for side in verifier, prover:
            side.popen.send_signal(signal.SIGCONT)
        stops(verifier, f"{run.topic}[0]")
        reset(run)
        run.start("verifier")
        verdict = run.verdict(lambda each: each["answer"] and not each["answer"]["value"], after=before)
        Log(run).confirm(verdict)
        assert "the broker has lost records" in prover.log
        assert not any(each["reason"] for each in run.verdicts())

    # A new leader alone is no loss.
    produce(spared, AFTER)
    Log(spared).confirm(spared.verdict_on(7, "rings"))
    assert spared_verifier.stop() == 0


@pytest.mark.timeout(400)
@pytest.mark.long
def test_our_own_topics_lose_their_ends(private_kafka, pipeline_at):
    kafka = private_kafka()
    vital = [("checkpoints", 0), ("checkpoints", 1), ("checkpoints", 2), ("verdicts", 0)]
    runs, cuts = [], []
    for losses in [[each] for each in vital] + [[("queries", 0), ("requests", 0), ("annotations", 0)]]:
        run, verifier, prover = started(pipeline_at, kafka, window={"timeout": "60s"})
        run.verdict_on(4, "rings")
        produce(run, [("p", "q")])
        run.verdict_on(5, "rings")
        if len(losses) > 1:
            for _ in range(2):
                run.ask("components")
        assert (verifier.stop(), prover.stop()) == (0, 0)
        runs.append(run)
        cuts += [(f"{run.name}.{role}", number, offsets(run, role, number)[1]) for role, number in losses]
    kafka.stop()
    for cut in cuts:
        cut_off(kafka, *cut)
    kafka.start()

    *stopping, recovering = runs
    for run, (role, number) in zip(stopping, vital, strict=True):
        stops(run.start("verifier"), f"{run.name}.{role}[{number}]")
    run = stopping[2]
    before = len(run.verdicts())
    reset(run)
    run.start_both()
    Log(run).confirm(run.verdict(lambda each: each["window"]["updates"] == 5, after=before))

    # The new question takes a lost one's offset, and the new request a lost request's.
    produce(recovering, AFTER)
    asking = recovering.start("ask", "components")
    asking.expected_to_end = True
    eventually(lambda: len(offsets(recovering, "queries")) == 2, "the question")
    recovering.start("verifier")
    eventually(lambda: len(offsets(recovering, "requests")) > 1, "a request")
    recovering.start("prover")
    assert asking.ends() == 0
    Log(recovering).confirm(recovering.verdict_on(8, "rings"))
    assert len(recovering.verdicts("ask")) == 3
    assert not any(each["reason"] for each in recovering.verdicts())
    assert_each_window_once(recovering.verdicts("rings"), tumbling=False)


STALLS = """
import os, signal, sys
from streamverify_kafka.kafka.verifier.own_logs import OwnLogs
from streamverify_kafka.cli.main import main

def stall(self, *arguments, begin=OwnLogs.__init__):
    OwnLogs.__init__ = begin
    print("stalling", flush=True)
    os.kill(os.getpid(), signal.SIGSTOP)
    begin(self, *arguments)

OwnLogs.__init__ = stall
sys.exit(main())
"""


def test_a_verifier_that_stalls_on_becoming_the_judge_takes_later_cuts_for_no_loss(pipeline):
    run = pipeline(**RINGS)
    produce(run, BEFORE)
    arguments = ["verifier", "-c", str(run.config), "--key-file", str(run.key_file)]
    slow = run.spawn([sys.executable, "-c", STALLS, *arguments], "verifier")
    slow.says("stalling")
    run.start_both()
    run.verdict_on(4, "rings")
    slow.popen.send_signal(signal.SIGCONT)
    slow.says("another verifier has become the judge")
    assert slow.stop() == 0
