"""`preview` on real Kafka."""

import json
import tomllib

from confluent_kafka import Producer

from streamverify_kafka.cli.main import main
from tests.kafka.pipeline import edge, now


def preview(run, capsys, *flags, config=None):
    assert main(["preview", "-c", str(config or run.config), *flags]) == 0
    return capsys.readouterr().out


def test_a_compacted_topic_before_init(pipeline, capsys):
    run = pipeline(init=False)
    assert main(["preview", "-c", str(run.config)]) == 2
    assert "there is no topic" in capsys.readouterr().err
    run.create_topic(2, {"cleanup.policy": "compact"})
    values = [json.dumps({"from": f"n{n}", "to": "\x1b[2J\x9b\u202e", "km": n}).encode() for n in range(5)]
    for number, value in enumerate([*values, b"\xff\x1b[2J", None]):
        run.produce([value], key=b"k\x07%d" % number, partition=number % 2, timestamp=now() - 1000 + number)

    text = preview(run, capsys, "-n", "3")
    assert all(line.isprintable() for line in text.split("\n"))
    assert text.count(f"{run.topic}[") == 3
    report = json.loads(preview(run, capsys, "--json"))
    assert [(each["partition"], each["offset"]) for each in report["records"]] == [
        (number % 2, number // 2) for number in range(7)
    ]
    assert report["sample"] == {"records": 7, "updates": 0, "removals": 0, "bad": 6}
    assert report["suggestion"]["toml"] in text

    better = run.write_config("better", input=tomllib.loads(report["suggestion"]["toml"]))
    report = json.loads(preview(run, capsys, "--json", "-n", "3", config=better))
    assert [each["effect"] for each in report["records"]] == ["sets", "bad", "removes"]
    assert report["records"][0]["edges"] == [
        {"source": "n4", "target": "\x1b[2J\x9b\u202e", "weight": "4", "delta": 1}
    ]
    assert report["suggestion"] is None
    assert [name for name in run.admin.list_topics(timeout=30).topics if run.name in name] == [run.topic]
    groups = run.admin.list_consumer_groups().result().valid
    assert not [each for each in groups if run.name in each.group_id]


def test_it_looks_back_past_offsets_without_a_record(pipeline, capsys):
    run = pipeline(init=False)
    run.create_topic(1)
    run.produce(edge(n, n + 1) for n in range(300))
    aborting = Producer({**run.client, "transactional.id": run.name})
    aborting.init_transactions(30)
    aborting.begin_transaction()
    for _ in range(250):
        aborting.produce(run.topic, edge("never", "committed"))
    assert aborting.flush(30) == 0
    aborting.abort_transaction(30)
    text = preview(run, capsys, "-n", "1")
    assert text.endswith("inserts 299 -> 300, weight 1\n\nOf the newest 200 records: 200 updates, 0 bad.\n")


def test_init_points_to_it_when_most_records_are_bad(pipeline, capsys):
    run = pipeline(init=False)
    run.create_topic(1)
    init = ["init", "-c", str(run.config), "--key-file", str(run.key_file)]
    run.produce([edge("a", "b"), b'{"from": 1, "to": 2}'])
    assert main(init) == 0
    assert "preview" not in capsys.readouterr().err.replace(str(run.config), "")
    run.produce([b'{"from": 2, "to": 3}'])
    assert main(init) == 0
    assert "2 of the input's newest 3 records are bad" in capsys.readouterr().err
