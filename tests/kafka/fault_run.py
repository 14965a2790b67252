"""A seeded fault run: a live stream, while verifiers and provers are killed and the broker is restarted.

`make fault-run` runs the long form, and test_faults.py a short one.
"""

import argparse
import json
import random
import shutil
import signal
import tempfile
import threading
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import networkx as nx
from confluent_kafka import Producer

from tests.broker import LocalKafka
from tests.kafka.pipeline import Pipeline, Process, eventually
from tests.kafka.recompute import assert_each_window_once, from_nothing, ranges

PARTITIONS = 8
QUERIES = [{"name": "parts", "kind": "components"}, {"name": "hops", "kind": "bfs", "source": 0}]
TRICKLE = 20  # updates: so few that a prover which has the base must patch it
TRICKLES = 6


@dataclass(frozen=True)
class Size:
    updates: int
    kills: int
    nodes: int
    every: str


LONG = Size(updates=1_000_000, kills=32, nodes=60_000, every="2s")
SHORT = Size(updates=20_000, kills=4, nodes=3000, every="1s")


class Stream(threading.Thread):
    """Produces updates as the faults progress. Deletions keep the graph sparse, so each edge matters."""

    def __init__(self, run: Pipeline, size: Size, seed: int) -> None:
        super().__init__(daemon=True)
        self.allowed = 0
        self.failures: list[object] = []
        self._run, self._size, self._chance = run, size, random.Random(seed)

    def run(self) -> None:
        settings = {"enable.idempotence": True, "message.timeout.ms": 0, "delivery.report.only.error": True}
        producer = Producer(
            {**self._run.client, **settings, "on_delivery": lambda error, _: self.failures.append(error)}
        )
        chance, present, sent = self._chance, [], 0
        while sent < self._size.updates:
            for _ in range(min((self.allowed - sent) // 100 + 1, self.allowed - sent, 2000)):
                if chance.random() < len(present) / (2.4 * self._size.nodes):
                    place = chance.randrange(len(present))
                    present[place], present[-1] = present[-1], present[place]
                    (source, target), delta = present.pop(), -1
                else:
                    source, target, delta = (
                        int(chance.random() ** 2 * self._size.nodes),
                        chance.randrange(self._size.nodes),
                        1,
                    )
                    present.append((source, target))
                while len(producer) > 90_000:
                    producer.poll(0.05)
                value = b'{"source":%d,"target":%d,"delta":%d}' % (source, target, delta)
                producer.produce(self._run.topic, value, partition=chance.randrange(PARTITIONS))
                sent += 1
            producer.poll(0.02)
        producer.flush()


class Faults:
    def __init__(self, run: Pipeline, kafka: LocalKafka, seed: int) -> None:
        self._run, self._kafka, self._chance = run, kafka, random.Random(seed)
        self.workers: dict[tuple[str, int], Process] = {}
        for role in ("verifier", "prover"):
            for number in range(2):
                self._start(role, number)

    def _start(self, role: str, number: int) -> None:
        state = ["--state-dir", self._run.folder / f"state-{number}"] if role == "prover" else []
        self.workers[role, number] = self._run.start(role, *state)

    def _progress(self) -> None:
        seen = len(self._run.verdicts())
        eventually(lambda: len(self._run.verdicts()) > seen, "a verdict after a fault")

    def kill(self, role: str) -> None:
        number = self._chance.randrange(2)
        self.workers[role, number].kill()
        self._start(role, number)
        # Half of the next faults strike during the recovery from this one.
        if self._chance.random() < 0.5:
            self._progress()
        time.sleep(self._chance.uniform(0, 2))

    def kill_both_verifiers(self) -> None:
        for number in range(2):
            self.workers["verifier", number].kill()
            self._start("verifier", number)

    def leave_one_prover(self) -> None:
        """So that no query moves to a prover that lacks its base."""
        self.workers["prover", 1].says("started")
        assert self.workers.pop(("prover", 1)).stop() == 0

    def lose_the_snapshot(self) -> None:
        self.workers["prover", 0].kill()
        shutil.rmtree(self._run.folder / "state-0")
        self._start("prover", 0)

    def pause_the_judge(self) -> None:
        """It stays frozen until the other verifier has taken over, and then wakes as a zombie."""
        verifiers = [self.workers["verifier", number] for number in range(2)]
        eventually(lambda: [is_judge(each) for each in verifiers].count(True) == 1, "one judge")
        judge, other = sorted(verifiers, key=is_judge, reverse=True)
        judge.popen.send_signal(signal.SIGSTOP)
        eventually(lambda: is_judge(other), "the other verifier to take over")
        self._progress()
        judge.popen.send_signal(signal.SIGCONT)
        self._progress()

    def restart_the_broker(self) -> None:
        for worker in self.workers.values():
            worker.says("started")  # one that cannot reach the broker at its start exits, as it should
        self._kafka.restart()
        self._progress()


def is_judge(verifier: Process) -> bool:
    return verifier.log.rfind("is the judge") > verifier.log.rfind("is no longer the judge")


def fault_run(run: Pipeline, kafka: LocalKafka, size: Size, seed: int) -> dict:
    run.run("init", "--partitions", PARTITIONS)
    stream, faults = Stream(run, size, seed), Faults(run, kafka, seed)
    steps = [lambda role=role: faults.kill(role) for role in ("verifier", "prover") * (size.kills // 2)]
    steps += [faults.pause_the_judge, faults.restart_the_broker]
    random.Random(seed).shuffle(steps)
    patching = run.settings["queries"][0]["proof"] == "incremental"
    stormy = size.updates - patching * TRICKLES * TRICKLE
    stream.start()
    for done, step in enumerate([lambda: run.verdict(bool), *steps], 1):
        stream.allowed = stormy * done // (len(steps) + 1)
        step()
    catch_up(run, stream)
    if patching:
        count_replays(run, stream, faults)
    stream.join()
    assert not stream.failures
    for worker in faults.workers.values():
        worker.says("started")
    assert {worker.stop() for worker in faults.workers.values()} == {0}
    return audit(run, size) | (audit_chains(run) if patching else {})


def catch_up(run: Pipeline, stream: Stream) -> None:
    def is_complete(query: str) -> bool:
        verdicts = run.verdicts(query)
        return bool(verdicts) and sum(end for _, end in ranges(verdicts[-1]).values()) == stream.allowed

    eventually(lambda: all(is_complete(query["name"]) for query in QUERIES), "the last window", 300)


def count_replays(run: Pipeline, stream: Stream, faults: Faults) -> None:
    """One fault at a time, on a slow stream. In the storm, a large window may rightly be sent whole."""

    def replays_after(fault) -> list[int]:
        before = {query["name"]: len(run.verdicts(query["name"])) for query in QUERIES}
        fault()
        for _ in range(TRICKLES // 3):
            stream.allowed += TRICKLE
            catch_up(run, stream)
        return [len(from_nothing(run.verdicts(query)[seen:])) for query, seen in before.items()]

    replays_after(faults.leave_one_prover)
    assert replays_after(faults.kill_both_verifiers) == [0, 0]
    assert replays_after(faults.lose_the_snapshot) == [1, 1]


def audit_chains(run: Pipeline) -> dict:
    """Whatever was killed, a patch builds on the last verdict that was committed."""
    for query in QUERIES:
        proved = [each for each in run.verdicts(query["name"]) if not each["proof"]["repeats"]]
        assert {each["proof"]["mode"] for each in proved} == {"incremental"}
        assert all(later["proof"]["base"] in (None, earlier["id"]) for earlier, later in pairwise(proved))
    patches = sum(bool(each["proof"]["base"] and not each["proof"]["repeats"]) for each in run.verdicts())
    return {"patches": patches, "replays": len(from_nothing(run.verdicts()))}


def audit(run: Pipeline, size: Size) -> dict:
    """Every verdict against networkx, on the records that a plain consumer finds at its offsets."""
    log = defaultdict(list)
    for message in run.records(run.topic):
        record = json.loads(message.value())
        assert message.offset() == len(log[message.partition()])
        log[message.partition()].append((record["source"], record["target"], record["delta"]))
    assert sum(map(len, log.values())) == size.updates

    tumbling = run.settings["window"]["span"] != "all"
    by_query = {query["name"]: run.verdicts(query["name"]) for query in QUERIES}
    for verdicts in by_query.values():
        assert_each_window_once(verdicts, tumbling=tumbling)

    counts, graph, reached = Counter(), nx.DiGraph(), Counter()
    for parts, hops in zip(by_query["parts"], by_query["hops"], strict=False):
        assert parts["window"] == hops["window"]
        assert (parts["reason"], hops["reason"]) == (None, None)
        if tumbling:
            counts, graph = Counter(), nx.DiGraph()
        for (_, partition), (_, end) in ranges(parts).items():
            for source, target, delta in log[partition][reached[partition] : end]:
                apply(counts, graph, source, target, delta)
            reached[partition] = end
        assert parts["window"]["updates"] == sum(end - start for start, end in ranges(parts).values())
        sizes = [len(component) for component in nx.weakly_connected_components(graph)]
        assert (parts["answer"]["value"], parts["answer"]["largest"]) == (len(sizes), max(sizes, default=0))
        assert parts["answer"]["edges"] == hops["answer"]["edges"] == graph.number_of_edges()
        assert hops["answer"]["value"] == (len(nx.descendants(graph, 0)) + 1 if 0 in graph else 0)
    assert reached.total() == size.updates
    assert all(verdict["verdict"] == "accept" for verdict in run.verdicts())
    deletions = sum(delta < 0 for updates in log.values() for _, _, delta in updates)
    return {
        "updates": size.updates,
        "deletions": deletions,
        "kills": size.kills,
        "verdicts": len(run.verdicts()),
    }


def apply(counts: Counter, graph: nx.DiGraph, source: int, target: int, delta: int) -> None:
    counts[source, target] += delta
    if counts[source, target] > 0:
        graph.add_edge(source, target)
    elif graph.has_edge(source, target):
        graph.remove_edge(source, target)
        graph.remove_nodes_from([node for node in {source, target} if graph.degree(node) == 0])


def sections(size: Size, span: str, proof: str = "replay") -> dict:
    window = {"every": size.every, "span": size.every if span == "tumbling" else "all", "timeout": "5m"}
    queries = [query | {"proof": proof} for query in QUERIES]
    return {"window": window, "queries": queries, "prover": {"snapshot_every": "3s"}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--span", choices=["tumbling", "cumulative"], action="append")
    parser.add_argument("--proof", choices=["replay", "incremental"], default="replay")
    arguments = parser.parse_args()
    for span in arguments.span or ["tumbling", "cumulative"]:
        with tempfile.TemporaryDirectory() as folder, LocalKafka() as kafka:
            run = Pipeline(kafka.address, Path(folder), **sections(LONG, span, arguments.proof))
            try:
                print(f"{span}: passed with {fault_run(run, kafka, LONG, arguments.seed)}", flush=True)
            except BaseException:
                print(run.logs())
                raise
            finally:
                run.close()


if __name__ == "__main__":
    main()
