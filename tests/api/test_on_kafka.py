import json
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import networkx as nx
import pytest

import streamverify_kafka as sv
from tests.kafka.pipeline import PATIENCE


def test_produce_ask_and_read(pipeline):
    run = pipeline(input={"format": "packed"})
    run.start_both()
    edges = [(f"n{n}", f"n{n * n % 31}", Decimal(n) / 4) for n in range(31)] + [("n2", "n3", Decimal(1))]
    with sv.Producer(run.config) as producer:
        with pytest.raises(sv.InputError, match="edge 70000: "):
            producer.send([("n2", "never")] * 70_000 + [("n2", None)])
        producer.send([*edges[:20], ("n2", "gone", 1), ("n2", "gone", 1, -1)])
    with pytest.raises(sv.InputError, match="closed"):
        producer.send(edges)
    run.produce(sv.pack(edges[20:]))
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(edges)

    with ThreadPoolExecutor(1) as thread, sv.Client(sv.load_config(run.config)) as client:
        live = client.verdicts("ask", follow=True)
        first = thread.submit(next, live)
        verdict = client.ask("shortest_paths", {"source": "n2"})
        assert verdict.window.updates == len(edges) + 2
        wanted = nx.single_source_dijkstra_path_length(graph, "n2")
        assert dict(client.table(verdict)) == dict(client.table(verdict.id)) == wanted
        assert [first.result(PATIENCE)] == list(client.verdicts("ask")) == [verdict]
        assert client.ask("dag", claim=True).reason.code == "claim_mismatch"
        assert next(live).claim == "True"
        rest = thread.submit(list, live)
        with pytest.raises(sv.InputError, match="needs the parameter 'source'"):
            client.ask("bfs")
    assert rest.result(PATIENCE) == []
    with pytest.raises(sv.UnavailableError, match="closed"):
        client.ask("dag")


def test_json_records_and_a_refused_delivery(pipeline):
    run = pipeline(init=False, input={"fields": {"source": "from"}})
    run.create_topic(1, {"max.message.bytes": "300"})
    with sv.Producer(run.config) as producer:
        producer.send([("a", 7, 0.1, -1)])
    (record,) = run.records(run.topic)
    assert json.loads(record.value()) == {"from": "a", "target": 7, "weight": 0.1, "delta": -1}
    with (
        pytest.raises(sv.UnavailableError, match=r"max\.message\.bytes"),
        sv.Producer(run.config) as producer,
    ):
        producer.send([(str(7**1000), 1)])
