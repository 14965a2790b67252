"""Change events and Schema Registry encodings, through real commands on real Kafka."""

import io
import json
import uuid
from decimal import Decimal

import fastavro

from tests.stand_in_registry import StandInRegistry

PATH = [{"name": "path", "kind": "shortest_path", "source": "a", "target": "c"}]


def change(op, before=None, after=None) -> bytes:
    def row(values):
        return values and dict(zip(("source", "target", "weight"), values, strict=True))

    return json.dumps({"before": row(before), "after": row(after), "source": {}, "op": op}).encode()


def distance(pipeline, updates: int):
    verdict = pipeline.verdict_on(updates, "path")
    assert (verdict["verdict"], verdict["window"]["skipped"]) == ("accept", 0), verdict
    return verdict["answer"]["value"]


def test_a_debezium_table_from_snapshot_to_truncate(pipeline):
    table = pipeline(input={"format": "debezium"}, queries=PATH)
    table.start_both()
    events = [
        change("r", None, ("a", "b", 1.5)),
        change("c", None, ("b", "c", 1)),
        change("c", None, ("a", "c", 0.5)),
        change("u", ("b", "c", 1), ("b", "c", 2.25)),
        change("d", ("a", "c", 0.5)),
        None,
    ]
    table.produce(events, partition=0)
    assert distance(table, 6) == Decimal("3.75")

    table.produce([change("t")], partition=0)
    reason = table.verdict(lambda verdict: verdict["reason"])["reason"]
    assert reason["code"] == "input_unavailable"
    assert "offset 6: the table was truncated" in reason["detail"]


def test_avro_waits_out_the_registry_and_skips_nothing(pipeline, monkeypatch):
    def avro(weight_type, *values) -> tuple[bytes, bytes]:
        types = {"source": "string", "target": "string", "weight": weight_type}
        schema = {"type": "record", "name": "E", "fields": [{"name": k, "type": v} for k, v in types.items()]}
        fastavro.schemaless_writer(body := io.BytesIO(), schema, dict(zip(types, values, strict=True)))
        return registry.add(schema), body.getvalue()

    monkeypatch.setenv("REGISTRY_PASSWORD", "hunter2")
    with StandInRegistry("me:hunter2") as registry:
        properties = {"url": registry.url, "basic.auth.user.info": "me:${REGISTRY_PASSWORD}"}
        graph = pipeline(input={"registry": properties}, queries=PATH)
        both = graph.start_both()
        graph.produce([b"".join(avro("long", "a", "c", 9))])
        assert distance(graph, 1) == 9

        registry.stop()
        graph.produce([b"".join(avro("double", "a", "b", 0.1))])
        _, body = avro("float", "b", "c", 0.2)
        graph.produce([body], headers={"__value_schema_id": b"\1" + uuid.UUID(int=3).bytes})
        for process in both:
            process.says("cannot use Schema Registry")
        registry.start()
        assert distance(graph, 3) == Decimal("0.3")
        assert all(verdict["verdict"] == "accept" for verdict in graph.verdicts())
        assert not graph.records(f"{graph.name}.dead-letters")

        monkeypatch.setenv("REGISTRY_PASSWORD", "hunter22")
        (line,) = graph.run("prover", status=3).stderr.splitlines()
        assert "check the credentials" in line
        assert not any(secret in graph.logs() + line for secret in ("hunter2", registry.url))


def test_additive_weights_follow_a_tables_updates(pipeline):
    table = pipeline(input={"format": "debezium", "weights": "additive"}, queries=PATH)
    table.start_both()
    events = [
        change("c", None, ("a", "c", 0.1)),
        change("c", None, ("a", "c", 0.2)),
        change("c", None, ("a", "c", 7)),
        change("u", ("a", "c", 0.2), ("a", "c", 0.25)),
        change("d", ("a", "c", 7)),
    ]
    table.produce(events, partition=0)
    assert distance(table, 6) == Decimal("0.35")
