"""The advice is pasted as a user would, and the graph that it gives is compared with the one meant."""

import json
import random
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import streamverify_kafka as sv
from streamverify_kafka.config import Config
from streamverify_kafka.preview.advice import advise
from streamverify_kafka.preview.outcomes import outcomes
from streamverify_kafka.preview.sample import Record, Sample
from streamverify_kafka.preview.trees import texts
from streamverify_kafka.wire.messages import Partition
from tests.stand_in_registry import StandInRegistry

CASES = Path(__file__).parents[1] / "cases/records"


def config(settings, **sections):
    table = {"name": "g", "kafka": {"bootstrap.servers": "unused"}, "input": {"topics": ["t"]} | settings}
    return Config.model_validate(table | sections)


def records(values, keys=None):
    values = [each if isinstance(each, bytes | None) else json.dumps(each).encode() for each in values]
    keys = [key and key.encode() for key in keys or [None] * len(values)]
    return [
        Record(Partition("t", 0), at, at, *each) for at, each in enumerate(zip(keys, values, strict=True))
    ]


def graph(found):
    live, counts = {}, Counter()
    for each in found:
        edges = [
            (f"{edge.source}>{edge.target} {edge.weight.normalize():f}", edge.delta) for edge in each.edges
        ]
        if each.effect in ("sets", "removes"):
            live[each.record.key] = edges
        else:
            live[each.record.offset] = edges
    for edge, delta in (each for edges in live.values() for each in edges):
        counts[edge] += delta
    return sorted(edge for edge, count in counts.items() if count)


def followed(sample, compacted=False, **settings):
    """The pasted lines, the graph that they give, and the remarks."""
    advice = advise(config(settings), Sample(sample, compacted))
    pasted = tomllib.loads(advice.toml)
    better = config(settings | pasted)
    found = outcomes(better.input, sample)
    assert found == advice.found
    assert advise(better, Sample(sample, compacted)).toml == ""
    return pasted, graph(found), " ".join(advice.remarks)


@pytest.mark.parametrize(
    ("case", "changed", "edges", "remark"),
    [
        ("amounts-in-wei", "weight_shift", ["ann>bob 31", "bob>cyd 0.25"], ""),
        ("delete-by-key", "format keyed", ["ann>bob 8"], ""),
        ("empty-envelope", "format", ["ann>bob 2"], "no new row"),
        ("many-in-one", "each", ["ann>bob 1", "bob>cyd 2"], ""),
        ("mixed-case-addresses", "fold_case", ["0xa1b2>0xc3d4 1", "0xc3d4>0xa1b2 1"], ""),
        ("mixed-events", "", ["ann>bob 5", "bob>ann 5"], "'declined' or 'settled'; where"),
        ("null-foreign-key", "format fields debezium", ["3>1 1", "4>2 1"], ""),
        ("row-as-text", "format", ["ann>bob 2"], ""),
        ("two-id-spaces", "fields prefixes", ["user:1>item:2 1", "user:2>item:1 1"], ""),
        ("two-part-names", "fields", ["north/7>south/7 1"], ""),
        ("upserts", "keyed", ["ann>bob 7", "bob>cyd 1"], ""),
        ("weight-in-capitals", "fields", ["ann>bob 40", "bob>cyd 2.5"], ""),
        ("wrong-field-names", "fields", ["ann>bob 1", "bob>ann 1"], ""),
    ],
)
def test_the_cases_with_default_settings(case, changed, edges, remark):
    lines = list(map(json.loads, (CASES / case / "records.jsonl").read_text().splitlines()))
    pasted, found, remarks = followed(
        records([each["value"] for each in lines], [each["key"] for each in lines])
    )
    assert (list(pasted), found) == (changed.split(), edges)
    assert remark in remarks if remark else not remarks


AB = {"source": "a", "target": "b"}
NEO4J = {
    "eventType": "RELATIONSHIP",
    "operation": "CREATE",
    "elementId": "r",
    "start": {"elementId": "a"},
    "end": {"elementId": "b"},
    "state": {"after": {"properties": {"since": 1999, "cost": 2}}},
}


@pytest.mark.parametrize(
    "value",
    [
        {"tx": {"payer": {"id": "a", "name": "x"}, "payee": {"id": "b", "name": "y"}, "amount": "2"}},
        {"start_time": "2024-01-01", "end_time": "2024-01-02", "startNode": "a", "endNode": "b", "km": 2},
        {"source": "web", "from_currency": "x", "to_currency": "y", "from": "a", "to": "b", "value": 2},
        {"schema": {}, "payload": AB | {"weight": 2}},
        {"schema": {}, "payload": {"op": "c", "after": {"src": "a", "dst": "b", "cost": 2}, "source": {}}},
        {"id": "1", "event": NEO4J},
        {"payer": "a", "tx": {"legs": [{"payee": "b", "amount": 2}]}, "tags": ["x"]},
        {"from": "a", "to": ["b"], "amount": 2},
        {"from": "a", "to": "b", "value": str(2 * 10**18)},
        {"from\x9b\u202e": "a", "to\x9b\u202e": "b", "weight": 2},
        *sv.pack([("a", "b", 2)]),
    ],
)
def test_shapes_of_one_edge(value):
    assert followed(records([value]))[1:] == (["a>b 2"], "")


@pytest.mark.parametrize(
    ("field", "names", "row"),
    [
        ("type", ["bootstrap-insert", "insert", "update", "delete"], "data"),
        ("op_type", ["I", "I", "U", "D"], "after"),
        ("eventName", ["INSERT", "INSERT", "MODIFY", "REMOVE"], "NewImage"),
    ],
)
def test_other_envelopes(field, names, row):
    rows = [{"src": "a", "dst": "b"}, {"src": "b", "dst": "c"}, {"src": "a", "dst": "d"}, None]
    values = [{field: name, "old": AB, row: each} for name, each in zip(names, rows, strict=True)]
    assert followed(records(values, "1212"))[1:] == (["a>d 1"], "")
    # A sample that has no delete still gives settings for one.
    pasted = followed(records(values[:2], "12"))[0]
    assert graph(outcomes(config(pasted).input, records(values, "1212"))) == ["a>d 1"]


@pytest.mark.parametrize(
    ("values", "keys", "remark"),
    [
        ([AB, AB | {"delta": -1}, AB | {"op": "insert"}], "kkk", ""),
        ([AB | {"id": 7, "count": 3, "type": "create"}], "k", ""),
        ([AB, None], None, "tombstones are ignored"),
        ([AB | {"op": "follow"}, AB | {"op": "unfollow"}], None, "no settings were found"),
        ([{"colour": "red", "shape": "round"}], None, "the fields 'colour', 'shape'"),
        ([AB | {"type": "insert"}, AB | {"type": "update"}], None, "null key"),
        ([AB | {"amount": 1}, AB | {"amount": 10**90}, AB | {"amount": 2}], None, "out of range"),
        ([AB, {"source": "A", "target": "b"}], None, "fold_case"),
        ([b"\0\0\0\0\7\2a\2b"], None, "registry.url"),
        ([b"a,b", b"", b"[1]"], None, ""),
        ([], None, ""),
    ],
)
def test_no_suggestion(values, keys, remark):
    pasted, _, remarks = followed(records(values, keys))
    assert pasted == {}
    assert remark in remarks if remark else not remarks


def test_settings_that_are_given():
    assert followed(records([AB, AB], "kl"), compacted=True)[0] == {"keyed": True}
    assert followed([], compacted=True)[0] == {"keyed": True}
    assert followed(records([AB]), keyed=True)[0] == {"keyed": False}
    assert followed(records([AB]), format="packed")[0] == {"format": "json"}
    assert followed(records([AB | {"weight": 10**13 + 1}]))[1] == ["a>b 10000000000001"]
    assert followed(records([AB | {"op": "transfer"}] * 2))[1] == ["a>b 1"]
    renamed = records([{"from": "a", "to": "b", "amount": 2, "fee": 3}])
    assert followed(renamed, fields={"weight": "fee"})[1] == ["a>b 3"]
    advice = advise(config({}, window={"span": "10s"}), Sample(records([AB], "k"), compacted=True))
    assert "span" in advice.remarks[0]


def test_fields_behind_a_registry():
    fields = [{"name": name, "type": "string"} for name in ("payer", "payee")]
    with StandInRegistry() as registry:
        sample = records([registry.add({"type": "record", "name": "T", "fields": fields}) + b"\2a\2b"])
        settings = {"registry": {"url": registry.url}}
        assert followed(sample, **settings)[1] == ["a>b 1"]
        assert list(texts(config(settings).input, sample)) == ['{"payer":"a","payee":"b"}']
        advice = advise(config(settings), Sample(records([AB])))
        assert (advice.toml, graph(advice.found)) == ("# and remove [input.registry]\n", ["a>b 1"])


def test_no_sample_breaks_it_or_is_read_worse():
    rng = random.Random(1)
    keys = [
        "source",
        "target",
        "from",
        "to",
        "op",
        "type",
        "after",
        "before",
        "event",
        "weight",
        "amount",
        "legs",
        "__op",
        "user",
        "item",
        "$",
        "@",
        "a.b",
    ]
    leaves = [None, True, 1, 2, -1, 2.5, 10**19, "a", "A", "", "c", "u", "d", "insert", "update", "1e999999"]

    def tree(depth):
        if depth == 3 or (depth and rng.random() < 0.7):
            return rng.choice(leaves)
        if depth and rng.random() < 0.4:
            return [tree(depth + 1) for _ in range(rng.randrange(3))]
        return {key: tree(depth + 1) for key in rng.sample(keys, rng.randrange(9))}

    suggested = 0
    for _ in range(400):
        count = rng.randrange(1, 4)
        sample = records([tree(0) for _ in range(count)], rng.choice([None, "klm"[:count]]))
        settings = config(rng.choice([{}, {}, {"format": "debezium"}, {"keyed": True}, {"vectors": True}]))
        advice = advise(settings, Sample(sample, rng.random() < 0.2))
        bad = [
            sum(each.effect == "bad" for each in side)
            for side in (advice.found, outcomes(settings.input, sample))
        ]
        assert bad[0] <= bad[1]
        suggested += bool(tomllib.loads(advice.toml))
    assert suggested > 10
