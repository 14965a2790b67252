"""The record mapping on a real broker."""

import json

import pytest

from streamverify_kafka import Producer
from tests.cases import keys_of, settings_of, values_of
from tests.kafka.pipeline import eventually

START = 1_500_000_000


def test_windows_go_by_a_field_and_count_what_is_left_out(pipeline):
    mapping = {"where": {"state": ["ok"]}, "fields": {"time": "at"}, "fold_case": True}
    run = pipeline(input=mapping, window={"span": "1s", "idle": "100ms"})
    rows = [("A", "b", "ok", 0), ("B", "a", "failed", 0.5), ("B", "c", "ok", 1), ("c", "D", "ok", 1.5)]
    records = [{"source": a, "target": b, "state": state, "at": START + at} for a, b, state, at in rows]
    run.produce([json.dumps(each).encode() for each in records], partition=0)
    run.start_both()
    eventually(lambda: sum(each["window"]["records"] for each in run.verdicts()) == 4, "both windows")
    windows = [each["window"] | {"warnings": each["warnings"]} for each in run.verdicts()[:2]]
    assert [(each["end"], each["updates"], each["filtered"], each["warnings"]) for each in windows] == [
        ("2017-07-14T02:40:01Z", 1, 1, []),
        ("2017-07-14T02:40:02Z", 2, 0, []),
    ]
    assert run.ask("shortest_path", "--source", "a", "--target", "d")["answer"]["value"] == 3
    assert run.ask("shortest_path", "--source", "A", "--target", "D")["answer"]["value"] == 3


def test_what_load_and_producer_write_is_read_back(pipeline):
    run = pipeline(input={"fields": {"time": "at"}, "fold_case": True, "weight_shift": 18})
    (run.folder / "edges.csv").write_text(f"source,target,weight,time\nAnn,Bob,31,{START}\n")
    run.run("load", run.folder / "edges.csv")
    with Producer(run.config) as producer:
        producer.send([("BOB", "cyd", 0.25)])
    run.start_both()
    verdict = run.ask("shortest_path", "--source", "ANN", "--target", "Cyd")
    assert (verdict["answer"]["value"], verdict["warnings"]) == (31.25, [])


@pytest.mark.parametrize(("case", "edges", "distance"), [("upserts", 2, 7), ("delete-by-key", 1, 8)])
def test_the_last_record_of_each_key_is_its_edge(pipeline, case, edges, distance):
    run = pipeline(input={name: value for name, value in settings_of(case).items() if name != "topics"})
    for key, value in zip(keys_of(case), values_of(case), strict=True):
        run.produce([value], key=key)
    run.start_both()
    verdict = run.ask("shortest_path", "--source", "ann", "--target", "bob")
    assert (verdict["answer"]["edges"], verdict["answer"]["value"], verdict["warnings"]) == (
        edges,
        distance,
        [],
    )
