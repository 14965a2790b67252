"""Each graph query, asked over real Kafka, with its full table fetched and checked against the reference."""

from itertools import permutations

from streamverify_kafka import Client
from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.wire.updates import Shape
from tests.checks.problem import Problem
from tests.checks.queries import confirm
from tests.kafka.pipeline import edge

PARAMS = {"source": "ann", "target": "7", "pattern": "a>b,b>c,c>a"}
NAMES = ["ann", "bö", "7", "12", "007"]
# Complete, so that there is a tour and an assignment, even after the deletion.
UPDATES = [(a, b, 1 + 7 * n % 11, 1) for n, (a, b) in enumerate(permutations(NAMES, 2))] + [
    ("ann", "bö", 1, -1)
]


def test_every_graph_query(pipeline):
    run = pipeline(input={"weight_decimals": 0}, window={"every": "1d"}, queries=[])
    run.produce(edge(*update) for update in UPDATES)
    run.start_both()
    with Client(run.config) as client:
        for query in (query for query in map(find_query, kinds()) if not (query.vectors or query.matrix)):
            params = {name: value for name, value in PARAMS.items() if name in query.params.model_fields}
            verdict = client.ask(query.kind, params)
            assert verdict.accepted, verdict
            table = list(client.table(verdict)) if "table" in verdict.answer else None
            confirm(Problem(query.kind, UPDATES, params, Shape()), verdict.answer, table)
