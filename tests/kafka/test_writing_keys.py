"""`load` and `Producer` on a keyed topic."""

import json

import numpy as np
import pytest
from confluent_kafka import Producer

import streamverify_kafka as sv
from streamverify_kafka.cli.main import main
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, open_graph
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.history import MORE_HEADER
from streamverify_kafka.preview.outcomes import outcomes
from streamverify_kafka.preview.sample import newest


@pytest.fixture
def keyed(pipeline):
    def make(**settings):
        run = pipeline(init=False, input={"keyed": True} | settings)
        run.create_topic(3, {"retention.ms": "-1"})
        return run

    return make


def table(run):
    """What a compacted topic would keep."""
    last = {record.key(): record.value() for record in run.records(run.topic)}
    rows = {key: json.loads(value) for key, value in last.items() if value is not None}
    return {key: (row["source"], row["target"], row["weight"]) for key, row in rows.items()}


def load(run, text, *flags):
    (run.folder / "edges.csv").write_text(text)
    return main(["load", "-c", str(run.config), str(run.folder / "edges.csv"), *flags])


def test_a_producer_sets_and_removes_keys_where_java_would(keyed):
    run = keyed()
    with sv.Producer(run.config) as producer:
        producer.send([(n, "hub", n) for n in range(40)], keys=np.arange(40))
        producer.send([("a", "b", 2), (1, "hub", 1, -1), ("c", "d", 3)], keys=["0", b"1", "é"])
        producer.delete(range(3, 40))
        for edges, keys, cause in [
            ([("x", "y"), ("y", "z")], ["k"], "2 edges, but 1 keys"),
            ([("x", "y"), ("y", "z")], ["k", None], "key 1: .* not NoneType"),
            ([("x", "y"), ("y", "z")], "kl", "not str"),
            ([("x", "y"), ("y", "z", 1, 2)], ["k", "l"], "a delta is 2"),
        ]:
            with pytest.raises(InputError, match=cause):
                producer.send(edges, keys=keys)
    assert table(run) == {b"0": ("a", "b", 2), b"2": (2, "hub", 2), "é".encode(): ("c", "d", 3)}

    ours = {record.key(): record.partition() for record in run.records(run.topic)}
    java = Producer({**run.client, "partitioner": "murmur2_random"})
    for key in ours:
        java.produce(run.topic, b"java", key)
    assert java.flush(30) == 0
    assert {
        each.key(): each.partition() for each in run.records(run.topic) if each.value() == b"java"
    } == ours
    assert set(ours.values()) == {0, 1, 2}


def test_the_default_key_is_the_ends(keyed, capsys):
    run = keyed(directed=False)
    with sv.Producer(run.config) as producer:
        producer.send([("b", "a", 1), (7, "a", 2), ("c", "d", 3), ("a", "b", 4)])
    assert load(run, "source,target\na,7\n", "--delete") == 0
    assert "key is its two ends" in capsys.readouterr().err
    assert table(run) == {b'["a","b"]': ("a", "b", 4), b'["c","d"]': ("c", "d", 3)}


def test_a_history_of_keys_marks_all_but_each_partitions_last_record(keyed, capsys):
    run = keyed()
    rows = [f"{n % 20},a,b{n},{'delete' if n > 21 else 'insert'},{1_700_000_000 + n}\n" for n in range(40)]
    assert load(run, "leg,source,target,op,time\n" + "".join(rows), "--key", "leg") == 0
    assert load(run, "leg,source,target,delta\n5,a,b,1\n6,a,b,3\n", "--key", "leg") == 2
    assert "a delta is 3" in capsys.readouterr().err
    assert table(run) == {b"0": ("a", "b20", 1), b"1": ("a", "b21", 1)}
    records = run.records(run.topic)
    assert sorted(each.timestamp()[1] // 1000 - 1_700_000_000 for each in records) == list(range(40))
    for number in range(3):
        marks = [MORE_HEADER in dict(each.headers() or []) for each in records if each.partition() == number]
        assert marks == [True] * (len(marks) - 1) + [False]


def test_what_is_written_is_read_back_through_the_mapping(keyed):
    prefixes = {"source": "user:", "target": "item:"}
    run = keyed(directed=False, prefixes=prefixes, fold_case=True, weight_shift=3, fields={"time": "at"})
    with sv.Producer(run.config) as producer:
        producer.send([("A", "b", 1), ("a", "B", 2.5), ("b", "a", 4)])
    cluster = Cluster(sv.load_config(run.config))
    last = {
        each.record.key: each.edges for each in outcomes(cluster.config.input, newest(cluster, 9).records)
    }
    assert sorted(edge[:3] for (edge,) in last.values()) == [
        ("user:a", "item:b", 2.5),
        ("user:b", "item:a", 4),
    ]
    with pytest.raises(InputError, match="cannot be written for where"):
        sv.Producer(run.write_config("filtered", input={"where": {"status": ["ok"]}}))


def test_an_unkeyed_topic_takes_no_keys(keyed, capsys):
    run = keyed(keyed=False)
    assert load(run, "id,source,target\n1,a,b\n", "--key", "id") == 2
    assert "lacks keyed = true" in capsys.readouterr().err
    with sv.Producer(run.config) as producer, pytest.raises(InputError, match="lacks keyed = true"):
        producer.delete(["k"])
    assert run.records(run.topic) == []


@pytest.mark.parametrize(
    ("text", "key", "columns", "expected"),
    [
        ("source,target,leg\na,b,7\nb,c,x\n", "leg", None, [b"7", b"x"]),
        ("source,target\na,b\nb,c\n", "source", None, [b"a", b"b"]),
        ("7 1 2\n8 2 3\n", "1", "-,source,target", [b"7", b"8"]),
        (
            '{"source": 1, "target": 2, "id": 7}\n{"id": "x", "source": 1, "target": 3}\n',
            "id",
            None,
            [b"7", b"x"],
        ),
        ("7 1 2\n8 2 3\n", "1", None, "--key needs --columns"),
        ("source,target\na,b\n", "3", None, "from 1 to 2"),
        ("id,source,target\n1,a,b\n,b,c\n", "id", None, "3: the key is missing"),
        ('{"source": 1, "target": 2}\n', "id", None, "the key is missing"),
        ('{"source": 1, "target": 2, "id": null}\n', "id", None, "one string or integer"),
        ("p sp 2 1\na 1 2 5\n", "1", None, "--key does not apply"),
    ],
)
def test_the_column_of_keys(tmp_path, text, key, columns, expected):
    (tmp_path / "edges").write_text(text)

    def keys():
        graph = open_graph(tmp_path / "edges", FileOptions(columns=columns), key)
        return [each for block in graph.blocks() for each in block.keys]

    if isinstance(expected, list):
        assert keys() == expected
    else:
        with pytest.raises(InputError, match=expected):
            keys()
