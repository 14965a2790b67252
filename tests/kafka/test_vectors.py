"""A vector stream on real Kafka: loaded, caught up from window to window, and asked about."""

import json
from collections import Counter
from random import Random

from tests.kafka.pipeline import eventually

HOUR = 3_600_000
PAST = 400_000 * HOUR


def test_vector_windows_and_questions(pipeline):
    queries = [
        {"name": "squares", "kind": "frequency_moment", "proof": "short"},
        {"name": "ones", "kind": "inverse_frequency", "proof": "short", "value": 1},
    ]
    run = pipeline(input={"vectors": True, "dimension": 50}, window={"every": "1h"}, queries=queries)
    random, totals, expected = Random(0), Counter(), {"squares": [], "ones": []}
    for hour in range(3):
        records = [{"index": random.randrange(50), "amount": random.randint(-3, 3)} for _ in range(40)]
        for record in records:
            totals[record["index"]] += record["amount"]
        values = [json.dumps(record).encode() for record in [*records, {"index": 50}]]
        for partition in range(4):
            run.produce(values[partition::4], partition=partition, timestamp=PAST + hour * HOUR)
        expected["squares"].append(sum(total**2 for total in totals.values()))
        expected["ones"].append(list(totals.values()).count(1))
    file = run.folder / "second.csv"
    file.write_text("index,amount,vector\n" + "".join(f"{index},{index},1\n" for index in range(50)))
    run.run("load", file)
    run.start_both()
    eventually(lambda: all(len(run.verdicts(name)) >= 3 for name in expected), "three windows")
    for name, values in expected.items():
        verdicts = run.verdicts(name)[:3]
        assert [verdict["answer"] for verdict in verdicts] == [{"value": value} for value in values]
        assert [verdict["proof"]["mode"] for verdict in verdicts] == ["replay", "short", "short"]
        assert [verdict["window"]["skipped"] for verdict in verdicts] == [1, 2, 3]
    product = sum(index * total for index, total in totals.items())
    assert run.ask("inner_product")["answer"] == {"value": product}


def test_tumbling_windows_each_have_their_own_vectors(pipeline):
    queries = [
        {"name": "cubes", "kind": "frequency_moment", "proof": "short", "k": 3},
        {"name": "zeros", "kind": "inverse_frequency", "proof": "short", "value": 0},
    ]
    window = {"every": "1h", "span": "1h"}
    run = pipeline(input={"vectors": True, "dimension": 50}, window=window, queries=queries)
    random, expected = Random(1), {"cubes": [], "zeros": []}
    # The third window's cubes could wrap, which must not cost the fourth its short proof.
    for hour, largest in enumerate([3, 3, 2**40, 3]):
        totals = Counter()
        for partition in range(4):
            updates = [(random.randrange(50), random.randint(-largest, largest)) for _ in range(10)]
            for index, amount in updates:
                totals[index] += amount
            values = [json.dumps({"index": index, "amount": amount}).encode() for index, amount in updates]
            run.produce(values, partition=partition, timestamp=PAST + hour * HOUR)
        expected["cubes"].append(sum(total**3 for total in totals.values()))
        expected["zeros"].append(sum(totals[index] == 0 for index in range(50)))
    run.start_both()
    eventually(lambda: all(len(run.verdicts(name)) >= 4 for name in expected), "four windows")
    for name, third in [("cubes", "replay"), ("zeros", "short")]:
        verdicts = run.verdicts(name)[:4]
        assert [verdict["answer"] for verdict in verdicts] == [{"value": value} for value in expected[name]]
        assert [verdict["proof"]["mode"] for verdict in verdicts[1:]] == ["short", third, "short"]
