"""No verdict passes for another: shared ids, copies, and proofs that have gone."""

import json
import threading
from contextlib import closing

import networkx as nx
import pytest
from confluent_kafka import TopicPartition

import streamverify_kafka as sv
from streamverify_kafka.cli.main import main
from streamverify_kafka.faust.subscription import Subscription
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.verifier.keyfile import read_key_file
from streamverify_kafka.verifier.keys import Keys
from tests.kafka.pipeline import edge, eventually
from tests.web.served import Served, create_verdict_topic, record

SIGNATURE = "streamverify.signature"


@pytest.fixture
def command(capsys):
    """In this process, which saves a second each."""

    def run(pipeline, name, *arguments, status=0):
        ended = main([name, "-c", str(pipeline.config), *map(str, arguments)])
        printed = capsys.readouterr()
        assert ended == status, printed
        return printed

    return run


def delete_before(run, topic, partition, offset):
    place = TopicPartition(topic, partition, offset)
    run.admin.delete_records([place])[place].result()


def dated(run, name, end, issued=None, query="parts", **changes):
    """Without `issued`, as a released verifier writes it. Times are minutes of one hour."""
    fields = json.loads(record(run.name, name, query, end=f"2020-01-01T00:{end:02}:00Z"))
    signed = {"issued": f"2020-01-02T00:{issued:02}:00Z", "warnings": []} if issued else {}
    return json.dumps(fields | signed | changes).encode()


def test_a_question_cannot_take_a_windows_id_before_or_after(pipeline, command):
    run = pipeline(window={"every": "1h", "idle": "1d"})
    verifier, _ = run.start_both()
    for hour, ends in enumerate([(1, 2), (2, 3), (4, 5), (6, 7)]):
        run.produce([edge(*ends)], partition=0, timestamp=1_700_000_000_000 + hour * 3_600_000)
        for partition in (1, 2, 3):
            run.produce([edge(1, 2)], partition=partition, timestamp=1_700_000_000_000 + hour * 3_600_000)
    first = run.verdict_on(4)
    name, expected = first["id"], command(run, "answer", first["id"], "--strict").out

    def ask_as(verdict_id, source):
        count = len(run.verdicts("ask"))
        question = {"id": verdict_id, "kind": "bfs", "params": {"source": source}}
        run.produce([json.dumps(question).encode()], topic=f"{run.name}.queries")
        assert run.verdict(lambda _: True, "ask", after=count)["id"] == verdict_id

    ask_as(name, "4")
    assert command(run, "answer", name).out == expected

    # Only the question is left, and after the reset it stands before the window's verdict.
    topic = f"{run.name}.verdicts"
    question = next(each.offset() for each in run.records(topic) if each.key() == b"ask")
    delete_before(run, topic, 0, question)
    assert "may have borne this id first" in command(run, "answer", name, "--strict", status=2).err
    verifier.stop()
    seen = len(run.verdicts("parts"))
    command(run, "reset", "--yes")
    run.start("verifier")
    run.verdict(lambda verdict: verdict["id"] == name, "parts", after=seen)
    answered = command(run, "answer", name)
    assert answered.out == expected
    assert f"{name}@{question} (accept, ask: bfs source=4)" in answered.err

    ask_as("mine", "1")
    ask_as("mine", "6")
    with sv.Client(run.config) as client:
        assert client.table(name).name == first["answer"]["table"]["name"]
        chosen = client.table(f"{name}@{question}")
        assert ({row[0] for row in chosen}, chosen.warnings) == ({"4", "5"}, [])
        shared = client.table("mine")
        assert {row[0] for row in shared} == {"1", "2", "3"}
        assert [warning.code for warning in shared.warnings] == ["shared_id"]
    found = Served(run).get(f"verdicts/{name}")
    assert (found["verdict"]["query"], found["shared_with"]) == ("parts", [question])


def test_after_a_reset_an_id_is_the_newest_accepts(pipeline):
    run = pipeline(init=False)
    rejected = {"verdict": "reject", "answer": None, "reason": {"code": "timeout", "detail": ""}}
    verdicts = [
        dated(run, "same", 1, 1),
        dated(run, "changed", 2, 2),
        dated(run, "retried", 3, 3, **rejected),
        dated(run, "failed", 4, 4),
        dated(run, "same", 1, 5),
        dated(run, "changed", 2, 6, answer={"value": 2}),
        dated(run, "retried", 3, 7),
        dated(run, "failed", 4, 8, **rejected),
    ]
    run.produce(verdicts, topic=create_verdict_topic(run))
    served = Served(run)
    found = [served.get(f"verdicts/{name}") for name in ("same", "changed", "retried", "failed")]
    assert [(each["summary"]["offset"], each["shared_with"]) for each in found] == [
        (4, []),
        (5, [1]),
        (6, []),
        (3, [7]),
    ]


def test_copies_are_skipped_and_no_true_verdict_is(pipeline, command):
    run = pipeline()
    keys, topic = Keys(read_key_file(run.key_file), run.name), f"{run.name}.verdicts"
    run.config = run.write_config("checking", verdicts={"public_key": keys.public.hex()})
    # Old and new judges take turns, and each kind goes back over earlier windows after a reset.
    true = {
        "a": dated(run, "a", 10),
        "b": dated(run, "b", 11, 20),
        "c": dated(run, "c", 12),
        "d": dated(run, "d", 1, 21),
        "e": dated(run, "e", 2, 22),
        "f": dated(run, "f", 1),
    }

    def write(names, spelled=str):
        for name in names:
            run.produce([true[name]], topic=topic, headers={SIGNATURE: spelled(keys.sign(true[name]).hex())})

    def subscribed(count):
        cluster, got = Cluster(sv.load_config(run.config), threading.Event()), []
        with closing(Subscription(cluster, "faust.test")) as subscription:
            eventually(lambda: got.extend(subscription.poll()) or len(got) >= count, "verdicts")
            subscription.done_with(got[-1][0])
        return "".join(verdict.id for _, verdict in got)

    run.produce([true["f"]], topic=topic)  # an unsigned guess is no original
    write("abac")
    assert subscribed(3) == "abc"
    served = Served(run)
    write("badef")
    write("abcde", str.upper)
    assert subscribed(3) == "def"

    eventually(lambda: served.get("status")["position"] == 15, "the server")
    for server in (served, Served(run)):
        assert server.get("latest")["parts"]["verdict"]["id"] == "f"
        assert server.ids() == list("fedcba")
    listed = command(run, "verdicts", "--json", "--strict")
    assert "".join(json.loads(line)["id"] for line in listed.out.splitlines()) == "abcdef"
    assert "8 copies" in listed.err
    with sv.Client(run.config) as client:
        assert "".join(verdict.id for verdict in client.verdicts()) == "abcdef"


def test_a_copy_of_a_deleted_verdict_is_listed_but_is_not_the_latest(pipeline, caplog):
    run = pipeline(init=False)
    topic = create_verdict_topic(run)
    old = [dated(run, "released", 1), dated(run, "signed", 2, 2)]
    run.produce([*old, dated(run, "newest", 3, 3), *old], topic=topic)
    delete_before(run, topic, 0, 2)
    served = Served(run)
    assert served.get("latest")["parts"]["verdict"]["id"] == "newest"
    assert [each["summary"]["superseded"] for each in served.get("verdicts")["items"]] == [True, True, False]
    with sv.Client(run.config) as client:
        assert len(list(client.verdicts())) == 3
    assert caplog.text.count("not the latest") == 2

    fast_clock = json.loads(dated(run, "fast", 4, 4)) | {"issued": "2999-01-01T00:00:00Z"}
    served.write(json.dumps(fast_clock).encode(), dated(run, "mended", 5, 5))
    assert served.get("latest")["parts"]["verdict"]["id"] == "mended"


def test_ask_knows_its_verdict_and_shows_warnings_until_the_proof_is_gone(pipeline, command):
    run = pipeline(input={"directed": False}, queries=[])
    run.produce([edge(1, 2), edge(2, 3), edge(3, 1), b"bad"])
    run.start_both()
    largest = max(nx.adjacency_spectrum(nx.cycle_graph(3)).real)
    eigenvalue = ["eigenvalue", "--wait", 60, "--claim"]
    assert "skipped: 1 of 4" in command(run, "ask", *eigenvalue, f"{largest:.6f}", "--strict", status=2).out
    assert "claim_mismatch" in command(run, "ask", *eigenvalue, "120.504149", "--strict", status=1).out

    command(run, "ask", "components", "--proof", "short", "--wait", 60)
    assert (
        "invalid_query" in command(run, "ask", *eigenvalue, "2", "--max-proof-size", "1000GB", status=1).out
    )

    verdict = json.loads(command(run, "ask", "components", "--json").out)
    name, location = verdict["id"], verdict["proof"]["location"]
    assert "warning: skipped: 1 of 4" in command(run, "answer", name, "--strict", status=2).err
    listed = command(run, "verdicts", "--strict", status=1)
    assert "WARNING:skipped (1 of 4" in listed.out
    assert len(command(run, "verdicts", "--strict", "--follow", status=2).out.splitlines()) == 1

    def gone(cause):
        assert cause in (said := command(run, "answer", name, status=3).err)
        assert "streamverify ask" in said

    topic, partition = location["topic"], location["partition"]
    delete_before(run, topic, partition, location["start"] + 1)
    gone("has expired")
    run.close()
    run.admin.delete_topics([topic])[topic].result()
    eventually(lambda: topic not in run.admin.list_topics(timeout=5).topics, "the topic to go")
    gone("created anew")
    run.create_topic(8, name=topic)
    gone("created anew")
    run.produce([b"other"] * location["end"], topic=topic, partition=partition)
    gone("created anew")
    with sv.Client(run.config) as client, pytest.raises(sv.UnavailableError, match="created anew"):
        client.table(name)
