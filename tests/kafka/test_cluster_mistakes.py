"""Limits and wrong settings: each is waited out, or ends in a line that says what to change."""

import json
import socket

from streamverify_kafka.kafka.verifier.keyfile import create_key_file
from tests.kafka.pipeline import edge
from tests.kafka.recompute import confirm_all


def refusal(run, command: str, *arguments, status: int, **sections) -> str:
    config = run.write_config("wrong", **sections)
    (line,) = run.run(command, *arguments, config=config, status=status).stderr.splitlines()
    return line


def test_a_full_producer_queue_slows_every_writer_and_loses_nothing(pipeline):
    run = pipeline(kafka={"queue.buffering.max.messages": 2, "linger.ms": 0})
    file = run.folder / "edges.txt"
    file.write_text("".join(f"{n} {n + 2}\n" for n in range(1000)))
    run.run("load", file)
    assert sorted(int(json.loads(each.value())["source"]) for each in run.records(run.topic)) == [
        *range(1000)
    ]
    run.start_both()
    assert run.verdict_on(1000)["answer"]["value"] == 2
    confirm_all(run)

    bad = [b"junk %d" % n for n in range(200)]
    run.produce(bad, partition=0)
    assert run.verdict(lambda verdict: verdict["window"]["skipped"] == 200)["verdict"] == "accept"
    assert [letter.value() for letter in run.records(f"{run.name}.dead-letters")] == bad


def test_a_message_that_is_too_large_ends_in_a_line_that_names_the_limit(pipeline):
    run = pipeline(init=False, input={"format": "packed"})
    run.create_topic(1, {"max.message.bytes": "2000"})
    file = run.folder / "edges.txt"
    file.write_text("".join(f"{n**5 % 1_000_003} {n**7 % 1_000_003}\n" for n in range(5000)))
    for limit, flags in {
        "the topic's max.message.bytes": [],
        "message.max.bytes in [kafka]": ["-X", "message.max.bytes=1000"],
        "queue.buffering.max.kbytes": ["-X", "queue.buffering.max.kbytes=1"],
    }.items():
        done = run.run("load", file, *flags, status=3)
        assert limit in done.stderr.splitlines()[-1]
        assert "Traceback" not in done.stderr
        assert "Loaded" not in done.stdout
    assert run.records(run.topic) == []

    # Each of these records fits, so no batch of them may be too large.
    run.run("load", file, config=run.write_config("json", input={"format": "json"}))
    assert len(run.records(run.topic)) == 5000


def test_a_wrong_address_is_one_line(pipeline):
    run = pipeline(init=False)
    create_key_file(run.key_file)
    with socket.socket() as closed:  # bound but not listening, so that nothing else can take the port
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        config = run.write_config("wrong", kafka={"bootstrap.servers": address})
        commands = [["init"], ["verifier"], ["prover"], ["ask", "dag"]]
        for process in [run.start(*command, config=config) for command in commands]:
            assert process.ends() == 3
            (line,) = process.log.splitlines()
            assert f"cannot reach Kafka at {address}" in line


def test_a_wrong_topic_key_file_or_setting_is_one_line(pipeline):
    run = pipeline()
    for command in "verifier", "prover":
        line = refusal(run, command, status=2, input={"topics": [f"{run.name}-typo"]})
        assert f"no topic {run.name}-typo" in line
    uninitialised = pipeline(init=False, input={"topics": [run.topic]})
    assert "streamverify init" in refusal(uninitialised, "verifier", "--key-file", run.key_file, status=2)
    assert "fetch.maximum" in refusal(run, "prover", "-X", "fetch.maximum=1", status=2)
    assert "evry" in refusal(run, "verifier", status=2, window={"evry": "1s"})
    other_key = run.folder / "other.key"
    assert str(other_key) in refusal(run, "verifier", "--key-file", other_key, status=2)

    # Only the broker knows that this is too short, and it says so when the group is joined.
    lines = run.run("verifier", "-X", "session.timeout.ms=500", status=2).stderr.splitlines()
    assert "session.timeout.ms" in lines[-1]
    assert len(lines) <= 2

    run.produce([edge(1, 2)])
    verifier = run.start("verifier")
    verifier.says(f"sketching {run.topic}")
    assert verifier.stop() == 0
    create_key_file(other_key)
    assert "another key" in refusal(run, "verifier", "--key-file", other_key, status=2)
    assert "other [input] settings" in refusal(run, "verifier", status=2, input={"directed": False})
