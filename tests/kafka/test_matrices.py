"""Matrix streams on real Kafka. Expected products come from numpy."""

import json

import numpy as np
import pytest

import streamverify_kafka as sv

HOUR = 3_600_000
PAST = 400_000 * HOUR
RANDOM = np.random.default_rng(0)
A, X = RANDOM.integers(1, 9, (6, 5)), RANDOM.integers(1, 9, 5)


@pytest.mark.parametrize(
    ("format", "bad", "cause"),
    [
        ("json", b'{"object": "x", "row": 1, "column": 2, "amount": 3}', b"x takes no row"),
        ("packed", sv.pack([(1, 2)])[0], b"holds edges"),
    ],
    ids=["json", "packed"],
)
def test_a_product_outlasts_a_bad_record_and_a_restart(pipeline, format, bad, cause):
    run = pipeline(input={"matrix": True, "format": format}, queries=[{"name": "y", "kind": "matvec"}])
    _, prover = run.start_both()
    run.produce([bad])
    with sv.Producer(run.config) as producer:
        producer.send(sv.Matrices(A=A, x=X))
        producer.send([("A", "cap", "u", 2.5), ("x", None, "u", 2)])
    expected = {str(row): value for row, value in enumerate((A @ X).tolist())}
    first = run.verdict_on(A.size + X.size + 2, "y")
    assert first["window"]["skipped"] == 1
    (letter,) = run.records(f"{run.name}.dead-letters")
    assert letter.value() == bad
    assert cause in dict(letter.headers())["__streamverify.errors.exception.message"]

    assert prover.stop() == 0
    with sv.Producer(run.config) as producer:
        producer.send([("x", None, "u", 4), ("A", 0, "u", 1)])
    run.start("prover").says("resuming from the snapshot")
    with sv.Client(run.config) as client:
        assert dict(client.table(first["id"])) == expected | {"cap": 5}
        assert dict(client.table(client.ask("matvec"))) == expected | {"cap": 15, "0": expected["0"] + 6}


def test_history_is_cut_with_the_largest_checkpoints(pipeline):
    """One fetch holds more windows than a sketcher is given at once."""
    settings = {"matrix": True, "weight_decimals": 0, "verifier_memory": "512kB"}
    queries = [{"name": "y", "kind": "matvec", "proof": "tradeoff"}]
    run = pipeline(input=settings, window={"every": "1h", "backlog": "latest"}, queries=queries)
    for hour in range(20):
        records = [{"row": 1, "column": hour, "amount": hour}, {"object": "x", "column": hour, "amount": 2}]
        run.produce(
            [json.dumps(each).encode() for each in records], partition=0, timestamp=PAST + hour * HOUR
        )
    run.start_both()
    verdict = run.verdict_on(40, "y")
    assert verdict["proof"]["mode"] == "tradeoff"
    with sv.Client(run.config) as client:
        assert dict(client.table(verdict["id"])) == {"1": 2 * sum(range(20))}
