"""The Kafka commands, on real Kafka."""

import csv
import io
import json
import random
import stat

import networkx as nx
import pytest
from confluent_kafka import Consumer, TopicPartition

from tests.kafka.pipeline import edge, eventually


def test_init_is_repeatable_and_keeps_the_key(pipeline):
    run = pipeline()
    key = run.key_file.read_bytes()
    assert stat.S_IMODE(run.key_file.stat().st_mode) == 0o600
    assert "all there" in run.run("init").stdout
    assert run.key_file.read_bytes() == key
    roles = ["verdicts", "queries", "requests", "annotations", "checkpoints", "dead-letters"]
    assert {run.topic, *(f"{run.name}.{role}" for role in roles)} <= run.admin.list_topics(
        timeout=10
    ).topics.keys()


@pytest.mark.parametrize("record_format", ["json", "packed"])
def test_load_ask_and_answer_with_a_proof_of_many_chunks(pipeline, record_format):
    run = pipeline(input={"format": record_format, "weight_decimals": 3}, queries=[])
    chance, graph = random.Random(1), nx.DiGraph()
    for _ in range(70_000):
        graph.add_edge(*(f"n{chance.randrange(9000)}" for _ in "st"), weight=chance.randrange(1000))
    file = run.folder / "edges.csv"
    file.write_text(
        "from,to,weight\n" + "".join(f"{a},{b},{w / 100}\n" for a, b, w in graph.edges(data="weight"))
    )
    assert f"{graph.number_of_edges()} updates" in run.run("load", file).stdout
    run.start_both()

    verdict = run.ask("shortest_paths", "--source", "n1")
    expected = nx.single_source_dijkstra_path_length(graph, "n1")
    assert verdict["answer"]["value"] == len(expected)
    assert verdict["proof"]["location"]["end"] - verdict["proof"]["location"]["start"] > 6
    rows = list(csv.DictReader(io.StringIO(run.run("answer", verdict["id"]).stdout)))
    assert {row["node"]: round(float(row["distance"]) * 100) for row in rows} == expected

    location = verdict["proof"]["location"]
    gone = TopicPartition(location["topic"], location["partition"], location["start"] + 1)
    run.admin.delete_records([gone])[gone].result()
    assert "has left" in run.run("answer", verdict["id"], status=3).stderr
    assert "no verdict" in run.run("answer", "nonesuch", status=2).stderr


def test_claims_filters_and_an_empty_graph(pipeline):
    run = pipeline(window={"every": "1d"})
    run.start_both()
    assert run.ask("components")["answer"]["value"] == 0
    run.produce([edge(1, 2, 2.5), edge(2, 3, 0.25)])
    route = ["shortest_path", "--source", "1", "--target", "3"]
    right = run.ask(*route, "--claim", "2.75")
    assert right["answer"]["path"] == ["1", "2", "3"]
    wrong = run.ask(*route, "--claim", "2.5", status=1)
    assert (wrong["answer"], wrong["reason"]["code"]) == (None, "claim_mismatch")
    assert "source" in run.run("ask", "bfs", status=2).stderr

    def listed(*flags):
        return [json.loads(line)["id"] for line in run.run("verdicts", "--json", *flags).stdout.splitlines()]

    assert listed("--query", "ask", "--since", "1h")[1:] == [right["id"], wrong["id"]]
    assert listed("--rejected") == [wrong["id"]]
    assert listed("--query", "other") == listed("--since", "2999-01-01") == []
    follower = run.start("verdicts", "--follow")
    follower.says(run.ask("dag")["id"])


def test_any_client_can_ask_and_junk_questions_do_no_harm(pipeline):
    run = pipeline(queries=[])
    questions = [
        b"\xff",
        None,
        b"[" * 5000,
        b'{"id": "a", "kind": "nonesuch"}',
        b'{"id": "b", "kind": "dag"}',
    ]
    run.produce(questions, topic=f"{run.name}.queries")
    run.start_both()
    assert run.verdict(lambda verdict: verdict["id"] == "b")["answer"]["value"] is True
    assert [(each["id"], (each["reason"] or {}).get("code")) for each in run.verdicts()] == [
        ("a", "invalid_query"),
        ("b", None),
    ]


def test_bad_records_are_skipped_counted_and_dead_lettered(pipeline):
    run = pipeline()
    bad = [b"not json", b'{"source": 1}', b'{"source": 1, "target": 9, "weight": "NaN"}']
    run.produce([edge(1, 2), *bad, None, edge(3, 4)], partition=2, key=b"k")
    run.start_both()
    verdict = run.verdict_on(2)
    assert verdict["answer"]["value"] == 2
    assert (verdict["window"]["skipped"], verdict["window"]["tombstones"]) == (3, 1)
    letters = run.records(f"{run.name}.dead-letters")
    assert [(letter.key(), letter.value()) for letter in letters] == [(b"k", value) for value in bad]
    context = {
        name.removeprefix("__streamverify.errors."): value.decode() for name, value in letters[1].headers()
    }
    assert "target" in context.pop("exception.message")
    assert context == {"topic": run.topic, "partition": "2", "offset": "2"}


def test_halt_rejects_from_the_bad_record_on(pipeline):
    run = pipeline(input={"on_bad_record": "halt"})
    run.start_both()
    run.produce([edge(1, 2)], partition=0)
    assert run.verdict_on(1)["verdict"] == "accept"
    run.produce([b"junk", edge(2, 3)], partition=0)
    reason = run.verdict_on(2)["reason"]
    assert reason["code"] == "input_unavailable"
    assert f"{run.topic}[0] offset 1" in reason["detail"]


def test_without_a_prover_each_request_times_out_and_a_late_prover_takes_over(pipeline):
    run = pipeline(window={"timeout": "3s", "backlog": "latest"})
    run.start("verifier")
    run.produce([edge(1, 2)])
    assert run.verdict_on(1)["reason"]["code"] == "timeout"
    run.start("prover")
    assert run.verdict(lambda verdict: verdict["verdict"] == "accept")["answer"]["value"] == 1
    assert any(verdict["window"]["passed_over"] for verdict in run.verdicts())


def test_a_prover_with_other_settings_declines_and_is_not_accused(pipeline):
    run = pipeline()
    run.produce([edge(1, 2)])
    run.start("verifier")
    run.start("prover", config=run.write_config("other", input={"directed": False}))
    reason = run.verdict_on(1)["reason"]
    assert reason["code"] == "prover_declined"
    assert "settings differ" in reason["detail"]


def test_sigterm_stops_both_cleanly_and_a_restart_counts_nothing_twice(pipeline):
    run = pipeline()
    verifier, prover = run.start_both()
    run.produce([edge(n, n + 1) for n in range(0, 20, 2)])
    run.verdict_on(10)
    assert (verifier.stop(), prover.stop()) == (0, 0)

    run.produce([edge(0, 1, delta=-1)])
    _, prover = run.start_both()
    assert run.verdict_on(11)["answer"]["value"] == 9
    assert "resuming from the snapshot" in prover.log
    lag_monitor = run.client | {"group.id": f"{run.name}.verifier"}
    consumer = Consumer(lag_monitor)
    partitions = [TopicPartition(run.topic, number) for number in range(4)]
    eventually(
        lambda: sum(each.offset for each in consumer.committed(partitions, 5)) == 11, "committed offsets"
    )
    consumer.close()


def test_load_produces_nothing_from_a_file_with_a_bad_line(pipeline):
    run = pipeline()
    file = run.folder / "edges.txt"
    file.write_text("1 2 3\n" * 200_000 + "4 5 heavy\n")
    assert "200001" in run.run("load", file, status=2).stderr
    assert run.records(run.topic) == []
