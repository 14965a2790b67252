"""A pipeline whose every process is of a build that the test names, and what its verdicts must say."""

import json
import random
import re
from collections import Counter
from pathlib import Path

import networkx as nx
from confluent_kafka import TopicPartition

from tests.kafka.pipeline import Pipeline, Process, edge, eventually
from tests.kafka.recompute import assert_each_window_once, ranges
from tests.upgrade.builds import Build

NODES = 64
PARTITIONS = 4
QUERIES = [{"name": "parts", "kind": "components"}, {"name": "rings", "kind": "dag", "proof": "short"}]


class Site(Pipeline):
    """Set up by `founder`. It remembers what it has fed, because the tests delete that from the topic."""

    def __init__(self, address: str, folder: Path, founder: Build, *, span: str = "all", **sections) -> None:
        defaults = {"input": {"nodes": NODES}, "window": {"span": span, "timeout": "5m"}, "queries": QUERIES}
        super().__init__(address, folder, **defaults | sections)
        self.tumbling = span != "all"
        self.public_key = self.init(founder)
        self.config = self.write_config("signed", verdicts={"public_key": self.public_key})
        self._random = random.Random(1)
        self._unused = self._random.sample([(a, b) for b in range(NODES) for a in range(b)], 1000)
        self._present: list[tuple[int, int]] = []
        self._fed: list[list[tuple[int, int, int]]] = [[] for _ in range(PARTITIONS)]

    def init(self, build: Build) -> str:
        printed = self.call(build, "init", "--key-file", self.key_file, "--partitions", PARTITIONS)
        return re.search(r'public_key = "(\w+)"', printed)[1]

    def call(self, build: Build, command: str, *arguments) -> str:
        return build.run(command, "-c", self.config, *arguments).stdout

    def launch(self, build: Build, side: str) -> Process:
        key = ["--key-file", str(self.key_file)] if side == "verifier" else []
        line = [*build.command, side, "-c", str(self.config), "-X", f"client.id={build.name}", *key]
        return self.spawn(line, f"{build.name}-{side}")

    def feed(self) -> None:
        """A new edge in each partition. The graph so far also loses one; a tumbling window gets a cycle."""
        added = [self._unused.pop() for _ in range(PARTITIONS)]
        updates = [(*pair, 1) for pair in added]
        if self.tumbling and self._random.random() < 0.5:
            updates.append((*reversed(added[0]), 1))
        if self._present and not self.tumbling:
            updates.append((*self._present.pop(self._random.randrange(len(self._present))), -1))
        self._present += added
        for place, (source, target, delta) in enumerate(updates):
            self.produce([edge(source, target, delta=delta)], partition=place % PARTITIONS)
            self._fed[place % PARTITIONS].append((source, target, delta))

    def settle(self) -> dict[str, dict]:
        """Waits for each query's first verdict that reaches the end of what was fed."""

        def is_current(verdict: dict) -> bool:
            assert verdict["verdict"] == "accept", verdict["reason"]
            return sum(end for _, end in ranges(verdict).values()) == sum(map(len, self._fed))

        return {query["name"]: self.verdict(is_current, query["name"]) for query in self.settings["queries"]}

    def advance(self) -> dict[str, dict]:
        """Feeds until a short proof is given, since a new judge may begin with replays."""
        for _ in range(6):
            self.feed()
            latest = self.settle()
            if latest["rings"]["proof"]["mode"] == "short" and latest["rings"]["proof"]["rounds"]:
                return latest
        raise AssertionError(f"no short proof came: {latest['rings']['proof']}")

    def prove_by(self, proof: str) -> None:
        """For the processes that start from now on."""
        queries = [query | {"proof": proof} for query in QUERIES]
        self.config = self.write_config(proof, verdicts={"public_key": self.public_key}, queries=queries)

    def proofs(self) -> set[tuple]:
        """Feeds once. The proofs' modes and fallbacks, and whether they patched a base."""
        self.feed()
        proofs = [verdict["proof"] for verdict in self.settle().values()]
        return {(proof["mode"], proof["fallback"], bool(proof.get("base"))) for proof in proofs}

    def leave_a_request_open(self) -> None:
        """For when no prover runs."""

        def last_is_open() -> bool:
            requests = [json.loads(record.value()) for record in self.records(f"{self.name}.requests")]
            last = [request["id"] for request in requests if request.get("query") == "parts"][-1]
            return all(verdict["proof"]["location"]["request"] != last for verdict in self.verdicts("parts"))

        self.feed()
        eventually(last_is_open, "a request that has no verdict")

    def expire_input(self) -> None:
        ends = [TopicPartition(self.topic, number, len(fed)) for number, fed in enumerate(self._fed)]
        for deletion in self.admin.delete_records(ends).values():
            deletion.result()
        assert self.records(self.topic) == []

    def shares(self) -> dict[str, set[int]]:
        """The partitions of each verifier, by its build's name."""
        (group,) = self.admin.describe_consumer_groups([f"{self.name}.verifier"]).values()
        return {
            member.client_id: {each.partition for each in member.assignment.topic_partitions}
            for member in group.result().members
        }

    def graph(self, verdict: dict) -> nx.DiGraph:
        counts = Counter()
        for (_, number), (start, end) in ranges(verdict).items():
            for source, target, delta in self._fed[number][start:end]:
                counts[source, target] += delta
        graph = nx.empty_graph(NODES, nx.DiGraph)
        graph.add_edges_from(+counts)
        return graph

    def confirm(self) -> None:
        oracles = {"components": nx.number_weakly_connected_components, "dag": nx.is_directed_acyclic_graph}
        for verdict in self.verdicts():
            assert verdict["verdict"] == "accept", verdict["reason"]
            graph, answer = self.graph(verdict), verdict["answer"]
            assert (answer["value"], answer["edges"]) == (oracles[verdict["kind"]](graph), len(graph.edges))
            assert verdict["window"]["updates"] == sum(end - start for start, end in ranges(verdict).values())
            assert verdict["window"]["passed_over"] == 0
            # On a busy machine, a record can miss its tumbling window.
            assert warnings(verdict) <= ({"late"} if self.tumbling else set())
        for query in self.settings["queries"]:
            assert_each_window_once(self.verdicts(query["name"]), tumbling=self.tumbling)

    def ask_as(self, build: Build, kind: str) -> dict:
        return json.loads(self.call(build, "ask", kind, "--json"))


def warnings(verdict: dict) -> set[str]:
    return {warning["code"] for warning in verdict.get("warnings", [])}
