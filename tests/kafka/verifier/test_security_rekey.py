"""Changing the key loses no window and repeats none."""

import threading
from datetime import datetime

import pytest
from confluent_kafka import KafkaException, Producer, TopicPartition

from streamverify_kafka.config import load_config
from streamverify_kafka.errors import InputError
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.sending import TransactionalSender
from streamverify_kafka.kafka.verifier.keyfile import create_key_file, read_key_file
from streamverify_kafka.kafka.verifier.process import run_verifier
from streamverify_kafka.kafka.verifier.rekey import rekey
from streamverify_kafka.verifier.keys import Keys
from tests.docs.samples import ROOT, samples
from tests.kafka.pipeline import PATIENCE, edge, eventually, now
from tests.kafka.recompute import Log, assert_each_window_once, ranges
from tests.kafka.secured import start_tidy_verifier


def change_key(run, new, status=0):
    (sample,) = (each for each in samples((ROOT / "docs/security.md").read_text()) if "rekey" in each.code)
    files = {"payments.toml": run.config, "old.key": run.key_file, "new.key": new}
    return run.run(*(files.get(word, word) for word in sample.code.split()[1:]), status=status)


def refusal(run, key_file) -> str:
    stop = threading.Event()
    timer = threading.Timer(PATIENCE, stop.set)
    timer.start()
    try:
        with pytest.raises(InputError) as refused:
            run_verifier(load_config(run.config), read_key_file(key_file), stop)
    finally:
        timer.cancel()
    return str(refused.value)


def end(verdict) -> int:
    return round(datetime.fromisoformat(verdict["window"]["end"]).timestamp() * 1000)


@pytest.mark.parametrize("span", ["all", "3s"])
def test_windows_go_on_under_the_new_key(pipeline, span):
    run = pipeline(window={"span": span})
    new = run.folder / "next.key"

    def add_edges(name: str) -> None:
        for partition in range(3):  # The last one stays empty.
            run.produce([edge(f"{name}{partition}", n) for n in range(partition + 1)], partition=partition)

    def judged() -> None:
        total = len(run.records(run.topic))
        run.verdict(lambda verdict: sum(last for _, last in ranges(verdict).values()) == total)

    verifier, prover = run.start_both()
    add_edges("judged")
    judged()
    # Without a prover, cuts pile up that the query has yet to reach.
    prover.stop()
    add_edges("waiting")
    stalled = now()
    eventually(
        lambda: (
            sum(
                each.timestamp()[1] > stalled
                for each in run.records(f"{run.name}.checkpoints")
                if each.partition() == 1
            )
            > 1
        ),
        "a backlog of cuts",
    )
    assert verifier.stop() == 0
    before = len(run.verdicts())
    add_edges("unread")

    keys = [Keys(read_key_file(run.key_file), run.name)]
    printed = change_key(run, new).stdout
    keys.append(Keys(read_key_file(new), run.name))
    assert keys[1].public.hex() in printed
    assert "has replaced this key" in refusal(run, run.key_file)

    start_tidy_verifier(run, key_file=new)
    run.start("prover")
    add_edges("later")
    judged()
    verdicts, log = run.verdicts(), Log(run)
    for verdict in verdicts:
        log.confirm(verdict)
    assert 0 < before < len(verdicts)
    assert len({verdict["id"] for verdict in verdicts}) == len(verdicts)
    assert [end(each) for each in verdicts] == sorted({end(each) for each in verdicts})
    # Each window is cut where the one three seconds before it ended, under whichever key.
    ends = {end(verdict): ranges(verdict) for verdict in verdicts}
    if span == "all":
        assert_each_window_once(verdicts, tumbling=False)
    for moment, window in ends.items() if span != "all" else ():
        earlier = ends.get(max((each for each in ends if each <= moment - 3000), default=None))
        assert all(start == (earlier[at][1] if earlier else 0) for at, (start, _) in window.items())
    # No stretch of records was passed over: each is first counted in the window of its timestamp, or late.
    for record in run.records(run.topic):
        first = next(
            each for each in verdicts if ranges(each)[run.topic, record.partition()][1] > record.offset()
        )
        assert end(first) <= record.timestamp()[1] + 1000 or first["window"]["late"]

    eventually(
        lambda: (
            not any(keys[0].open(each.key(), each.value()) for each in run.records(f"{run.name}.checkpoints"))
        ),
        "the old key's records to be deleted",
    )
    assert "another key" in refusal(run, run.key_file)


def test_a_rekey_that_cannot_finish_leaves_the_old_key_working(pipeline, monkeypatch):
    run = pipeline()
    new = run.folder / "next.key"
    create_key_file(new)
    old_keys, new_keys = (Keys(read_key_file(file), run.name) for file in (run.key_file, new))
    cluster = Cluster(load_config(run.config))
    verifier, _ = run.start_both()
    run.produce([edge("a", "b"), edge("b", "c")], partition=0)
    run.verdict_on(2)
    assert "stop every verifier" in change_key(run, new, status=3).stderr
    assert verifier.stop() == 0
    with pytest.raises(InputError, match="same key"):
        rekey(cluster, old_keys, old_keys)

    frozen_judge = Producer(run.client | {"transactional.id": f"{run.name}.judge"})
    frozen_judge.init_transactions(PATIENCE)

    def crash_before_the_commit(sender):
        super(TransactionalSender, sender).flush()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TransactionalSender, "flush", crash_before_the_commit)
        rekey(cluster, old_keys, new_keys)
    with pytest.raises(KafkaException, match="fenced"):
        frozen_judge.begin_transaction()
        frozen_judge.produce(f"{run.name}.verdicts", b"late")
        frozen_judge.commit_transaction(PATIENCE)
    assert "another key" in refusal(run, new)

    verifier = run.start("verifier")
    run.produce([edge("c", "d")], partition=0)
    assert run.verdict_on(3)["verdict"] == "accept"
    assert verifier.stop() == 0

    # The second try finds what the first left behind. Going back to an earlier key works too.
    rekey(cluster, old_keys, new_keys)
    rekey(cluster, new_keys, old_keys)

    gone = TopicPartition(run.topic, 0, 1)
    run.admin.delete_records([gone])[gone].result()
    stored = len(run.records(f"{run.name}.checkpoints"))
    (line,) = change_key(run, new, status=3).stderr.splitlines()
    assert f"{run.topic}[0] no longer holds the offsets 0 to 1" in line
    assert "streamverify reset" in line
    assert len(run.records(f"{run.name}.checkpoints")) == stored

    run.start("verifier")
    run.produce([edge("d", "e")], partition=0)
    assert run.verdict_on(4)["verdict"] == "accept"
    assert_each_window_once(run.verdicts(), tumbling=False)
