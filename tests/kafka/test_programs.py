"""A linear program on real Kafka. Expected optima come from trying every active set."""

import json
from fractions import Fraction
from random import Random

import streamverify_kafka as sv
from tests.checks.matrices import MatrixTruth, matrix_shape, scattered
from tests.checks.queries import lp

HOUR = 3_600_000
PAST = 400_000 * HOUR
PARTITIONS = 4
MODES = ("replay", "tradeoff")
PLAN = [
    *[("A", "wood", "desk", 3), ("A", "wood", "shelf", 2), ("at_most", "wood", None, 17)],
    *[("A", "work", "desk", 2), ("A", "work", "shelf", 5), ("at_most", "work", None, 20)],
    *[("c", None, "desk", 5), ("c", None, "shelf", 4), ("maximize", None, None, 1)],
]
HOURS = [
    PLAN,
    [("at_most", "wood", None, 6), ("c", None, "shelf", 3), ("upper", None, "desk", 4)],
    [("lower", None, "shelf", 5)],
    [("A", "work", "shelf", -5), ("A", "wood", "shelf", -2)],
]


def record(update):
    fields = zip(("object", "row", "column", "amount", "delta"), update, strict=True)
    return json.dumps({name: value for name, value in fields if value is not None}).encode()


def test_each_window_has_its_own_optimum(pipeline):
    run = pipeline(
        input={"matrix": True, "weight_decimals": 0, "verifier_memory": "4kB"},
        window={"every": "1h"},
        queries=[{"name": mode, "kind": "lp", "proof": mode} for mode in MODES],
    )
    random, hours = Random(0), []
    for hour, entries in enumerate(HOURS):
        hours.append(updates := scattered(random, entries))
        for partition in range(PARTITIONS):
            own = list(map(record, updates[partition::PARTITIONS]))
            run.produce(own, partition=partition, timestamp=PAST + hour * HOUR)
    run.start_both()
    sent, found = [], []
    with sv.Client(run.config) as client:
        for updates in hours:
            sent += updates
            for mode in MODES:
                verdict = run.verdict_on(len(sent), mode)
                answer = dict(verdict["answer"])
                table = list(client.table(verdict["id"])) if answer.pop("table", None) else None
                if answer["exact"]:  # this reader has rounded the value to a float
                    assert abs(float(answer["value"]) / Fraction(answer["exact"]) - 1) < 1e-15
                    answer["value"] = Fraction(answer["exact"])
                assert verdict["proof"]["mode"] == mode
                lp.confirm(MatrixTruth(sent, matrix_shape()), None, answer, table)
            found.append(answer["exact"] or answer["status"])
    assert found == ["329/11", "184/5", "infeasible", "unbounded"]
