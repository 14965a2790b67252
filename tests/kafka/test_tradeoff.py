"""Tradeoff proofs about a graph on real Kafka. Expected answers come from networkx."""

import random
from itertools import permutations

from streamverify_kafka.wire.updates import Shape
from tests.checks.queries.assignment import least_weight
from tests.checks.truth import Truth
from tests.kafka.pipeline import edge, eventually
from tests.kafka.recompute import DECIMALS, Log
from tests.kafka.secured import start_tidy_verifier
from tests.kafka.verifier.test_security_rekey import change_key

HOUR = 3_600_000
PAST = 400_000 * HOUR
NODES = 20
QUERIES = [
    {"name": "route", "kind": "shortest_path", "proof": "tradeoff", "source": 0, "target": 13},
    {"name": "pairs", "kind": "assignment", "proof": "tradeoff"},
]


def test_sliding_windows_with_deletions_outlast_a_restart(pipeline):
    settings = {"nodes": NODES, "weight_decimals": DECIMALS, "verifier_memory": "2kB"}
    run = pipeline(input=settings, window={"every": "1h", "span": "2h", "idle": "1h"}, queries=QUERIES)
    chance = random.Random(1)
    fresh = chance.sample(list(permutations(range(NODES), 2)), 360)

    def produce(hour):
        """Edges that never come again. Nine are deleted, each in another partition than it came in."""
        added = [(*ends, chance.randrange(1, 9)) for ends in fresh[70 * hour : 70 * hour + 70]]
        values = [edge(*each) for each in added] + [edge(*each, -1) for each in added[:9]]
        for partition in range(4):
            run.produce(values[partition::4], partition=partition, timestamp=PAST + hour * HOUR)

    def judged(windows):
        eventually(lambda: all(len(run.verdicts(each["name"])) >= windows for each in QUERIES), "verdicts")

    for hour in range(3):
        produce(hour)
    verifier, _ = run.start_both()
    judged(2)
    verifier.kill()
    for hour in (3, 4):
        produce(hour)
    run.start("verifier")
    judged(4)

    log, routes, pairs = Log(run), run.verdicts("route")[:4], run.verdicts("pairs")[:4]
    for verdicts in (routes, pairs):
        assert [each["window"]["updates"] for each in verdicts] == [79, 158, 158, 158]
        assert {(each["verdict"], each["proof"]["mode"]) for each in verdicts} == {("accept", "tradeoff")}
    for verdict in routes:
        log.confirm(verdict)
    for verdict in pairs:
        truth = Truth(log.window(verdict), Shape(True, DECIMALS, NODES))
        weight = least_weight(truth)
        assert verdict["answer"]["value"] == (weight and truth.amount(weight))
    assert all(verdicts[-1]["answer"]["value"] for verdicts in (routes, pairs))


def test_the_lanes_go_on_under_a_new_key(pipeline):
    settings = {"nodes": NODES, "weight_decimals": DECIMALS, "verifier_memory": "2kB"}
    run = pipeline(input=settings, queries=QUERIES[:1])

    def judged(updates):
        return run.verdict(lambda verdict: verdict["window"]["updates"] == updates)

    run.produce([edge(0, 1, 2), edge(1, 13, 3)], partition=0)
    verifier, _ = run.start_both()
    assert judged(2)["answer"]["value"] == 5
    assert verifier.stop() == 0
    change_key(run, new := run.folder / "next.key")
    run.produce([edge(0, 13, 4)], partition=1)
    start_tidy_verifier(run, key_file=new)
    verdict = judged(3)
    assert verdict["reason"] is None
    assert (verdict["answer"]["value"], verdict["proof"]["mode"]) == (4, "tradeoff")
