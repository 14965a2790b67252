"""What a verdict must say, from the topic's JSON records and networkx alone."""

import json
from collections import defaultdict
from decimal import Decimal
from itertools import pairwise

import networkx as nx

from streamverify_kafka.wire.updates import Shape
from tests.checks.truth import Truth
from tests.kafka.pipeline import Pipeline

DECIMALS = 6


class Log:
    def __init__(self, pipeline: Pipeline) -> None:
        self.directed = pipeline.settings["input"].get("directed", True)
        self.nodes = pipeline.settings["input"].get("nodes")
        self.updates = defaultdict(list)
        self._last = None, None
        for topic in pipeline.settings["input"]["topics"]:
            for message in pipeline.records(topic):
                record = json.loads(message.value(), parse_float=Decimal)
                units = int(record.get("weight", 1) * 10**DECIMALS)
                update = record["source"], record["target"], units, record.get("delta", 1)
                self.updates[topic, message.partition()].append((message.offset(), update))

    def window(self, verdict: dict) -> list[tuple]:
        return [
            update
            for part in verdict["window"]["offsets"]
            for offset, update in self.updates[part["topic"], part["partition"]]
            if part["start"] <= offset < part["end"]
        ]

    def confirm(self, verdict: dict) -> None:
        assert verdict["verdict"] == "accept", verdict["reason"]
        updates = self.window(verdict)
        assert verdict["window"]["updates"] == len(updates)
        if self._last[0] != updates:
            self._last = updates, Truth(updates, Shape(self.directed, DECIMALS, self.nodes))
        truth = self._last[1]
        expected = truth.facts | {"value": value(truth, verdict["kind"], verdict["params"])}
        assert {name: verdict["answer"][name] for name in expected} == expected


def value(truth: Truth, kind: str, params: dict):
    source, target = str(params.get("source")), str(params.get("target"))
    if kind == "components":
        return nx.number_connected_components(truth.undirected)
    if kind == "strong_components":
        return nx.number_strongly_connected_components(truth.arcs)
    if kind == "triangles":
        return sum(nx.triangles(truth.undirected).values()) // 3
    if kind == "dag":
        return nx.is_directed_acyclic_graph(truth.arcs)
    if kind == "bipartite":
        return nx.number_of_selfloops(truth.undirected) == 0 and nx.is_bipartite(truth.undirected)
    if kind == "bfs":
        return len(truth.reachable(source))
    distances = truth.distances(source)
    if kind == "shortest_paths":
        return None if distances is None else len(distances)
    assert kind == "shortest_path"
    return truth.amount(distances[target]) if distances and target in distances else None


def ranges(verdict: dict) -> dict[tuple[str, int], tuple[int, int]]:
    return {
        (each["topic"], each["partition"]): (each["start"], each["end"])
        for each in verdict["window"]["offsets"]
    }


def assert_each_window_once(verdicts: list[dict], *, tumbling: bool) -> None:
    """For one query: ends rise, and tumbling windows cover the log from its start with no gap or overlap."""
    ends = [verdict["window"]["end"].replace("Z", "") for verdict in verdicts]
    assert all(earlier < later for earlier, later in pairwise(ends))
    assert len({verdict["id"] for verdict in verdicts}) == len(verdicts)
    reached = defaultdict(int)
    for verdict in verdicts:
        for partition, (start, end) in ranges(verdict).items():
            assert start == (reached[partition] if tumbling else 0)
            assert end >= reached[partition]
            reached[partition] = end


def confirm_all(pipeline: Pipeline) -> list[dict]:
    """Confirms every verdict so far, and returns them."""
    verdicts, log = pipeline.verdicts(), Log(pipeline)
    for verdict in verdicts:
        log.confirm(verdict)
    return verdicts


def from_nothing(verdicts: list[dict]) -> list[dict]:
    """The accepts whose proof listed the whole window, as a replay does."""
    proved = (each for each in verdicts if each["verdict"] == "accept" and not each["proof"]["repeats"])
    return [each for each in proved if not each["proof"].get("base")]
