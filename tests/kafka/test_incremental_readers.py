"""Whole tables and changes of incremental verdicts, against networkx, while their proofs expire."""

import csv
import io
import threading
from contextlib import contextmanager

import networkx as nx
import numpy as np
import pytest

import streamverify_kafka as sv
from streamverify_kafka.cli.main import main
from streamverify_kafka.kafka import tables
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.prover import lending
from streamverify_kafka.kafka.prover.process import honestly, run_prover
from streamverify_kafka.kafka.verdicts import VerdictLog
from streamverify_kafka.proofs.modes.incremental import chain
from streamverify_kafka.proofs.modes.incremental.edit import Changes, Edit
from streamverify_kafka.proofs.modes.incremental.tree import Tree
from streamverify_kafka.wire.table_requests import PREFIX
from tests.kafka.pipeline import edge, now
from tests.kafka.test_readers import dated, delete_before
from tests.web.served import create_verdict_topic

QUERIES = [
    {"name": "parts", "kind": "components", "proof": "incremental"},
    {"name": "far", "kind": "shortest_paths", "source": "n-0", "proof": "incremental"},
    {"name": "way", "kind": "shortest_path", "source": "n-0", "target": "n-7", "proof": "incremental"},
    {"name": "order", "kind": "dag", "proof": "incremental"},
    {"name": "plain", "kind": "shortest_paths", "source": "n-0"},
]


@contextmanager
def prover_of(run):
    stop = threading.Event()
    thread = threading.Thread(target=run_prover, args=(sv.load_config(run.config), stop, honestly))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class Story:
    """Each step is one window, and remembers its graph and its verdicts."""

    def __init__(self, run):
        self.run, self.graph, self.updates = run, nx.DiGraph(), 0
        self.graphs, self.verdicts = [], []

    def step(self, added=(), removed=()):
        records = [edge(*each) for each in added]
        records += [edge(*each, self.graph.edges[each]["weight"], -1) for each in removed]
        self.graph.add_weighted_edges_from(added)
        self.graph.remove_edges_from(removed)
        self.graph.remove_nodes_from(list(nx.isolates(self.graph)))
        self.updates += len(records)
        self.run.produce(records, partition=0, timestamp=now())
        self.graphs.append(self.graph.copy())
        found = {each["name"]: self.run.verdict_on(self.updates, each["name"]) for each in QUERIES}
        self.verdicts.append({name: sv.Verdict.model_validate(each) for name, each in found.items()})

    def distances(self, step):
        return nx.single_source_dijkstra_path_length(self.graphs[step], "n-0")

    def confirm(self, client, step):
        verdicts, graph = self.verdicts[step], self.graphs[step]
        assert dict(client.table(verdicts["far"])) == self.distances(step)
        members = {}
        for node, component in client.table(verdicts["parts"]):
            members.setdefault(component, set()).add(node)
        assert all(name in group for name, group in members.items())
        assert sorted(map(sorted, members.values())) == sorted(
            map(sorted, nx.weakly_connected_components(graph))
        )

    def expire_before(self, step):
        for verdict in self.verdicts[step].values():
            location = verdict.proof.location
            delete_before(self.run, location.topic, location.partition, location.start)

    def requests(self):
        return sum(each.value().startswith(PREFIX) for each in self.run.records(f"{self.run.name}.queries"))


def difference(old, new):
    return {(node, old.get(node), new.get(node)) for node in {*old, *new} if old.get(node) != new.get(node)}


def test_tables_and_changes_along_a_chain(pipeline, monkeypatch, capsys):
    monkeypatch.setattr(chain, "_RECENT", 2)
    run = pipeline(queries=QUERIES, input={"directed": True}, window={"every": "500ms", "idle": "500ms"})
    run.start("verifier")
    story = Story(run)
    with sv.Client(run.config) as client:
        with prover_of(run):
            story.step([(f"n-{n // 2}", f"n-{n}", 1 + n % 3) for n in range(1, 600)] + [("x", "y", 1)])
            story.step([("n-0", "n-40", 1), ("n-599", "=new", 2)])
            story.step([("n-7", "n-1", 1)], [("n-10", "n-21"), ("x", "y")])  # a ring
            story.step([("n-3", "n-21", 9)], [("n-7", "n-1")])
            story.step([("n-4", "n-500", 1)])

            # The chain is short, so no prover is asked.
            for step in (0, 4):
                story.confirm(client, step)
            assert [row[0] for row in client.table("way")] == ["n-0", "n-1", "n-3", "n-7"]
            assert {row[0] for row in client.table(story.verdicts[2]["order"])} == {"n-1", "n-3", "n-7"}
            for query in "far", "plain":
                for step in range(3):
                    changes = client.changes(story.verdicts[step][query])
                    before = story.distances(step - 1) if step else {}
                    assert set(changes) == difference(before, story.distances(step))
                    assert (changes.since is None) == (step == 0)
            ranks = [dict(client.table(story.verdicts[step]["order"])) for step in (1, 3)]
            assert all(ranks[1][a] < ranks[1][b] for a, b in story.graphs[3].edges)
            assert set(client.changes(story.verdicts[3]["order"])) == difference(*ranks)
            parts = [dict(client.table(story.verdicts[step]["parts"])) for step in (1, 2)]
            with pytest.raises(sv.InputError, match="one value for each node"):
                client.changes("way")
            repeated = run.verdict(lambda each: each["proof"]["repeats"] == story.verdicts[4]["far"].id)
            assert list(client.changes(repeated["id"])) == []
            assert main(["answer", "-c", str(run.config), story.verdicts[1]["far"].id, "--changes"]) == 0
            printed = list(csv.reader(io.StringIO(capsys.readouterr().out)))
            assert printed[0] == ["node", "before", "after"]
            assert ["'=new", "", str(story.distances(1)["=new"])] in printed

            # A patch alone gives the changes.
            story.expire_before(2)
            assert set(client.changes(story.verdicts[2]["parts"])) == difference(*parts)
            assert story.requests() == 0

            # The prover has the last two tables, and patches lead back from there.
            for step in (4, 2, 1):
                story.confirm(client, step)
            assert story.requests() > 0
            assert [row[0] for row in client.table("way")] == ["n-0", "n-1", "n-3", "n-7"]
            assert main(["answer", "-c", str(run.config), "far"]) == 0
            rows = list(csv.reader(io.StringIO(capsys.readouterr().out)))[1:]
            assert {node.lstrip("'"): int(far) for node, far in rows} == story.distances(4)
            with pytest.raises(sv.UnavailableError, match="no longer has that table"):
                client.table(story.verdicts[0]["far"])

            honest = lending.patch_listings
            lies = {
                "another table": lambda edit: honest(Edit.whole(Tree(edit.new.shelf))),
                "only a part": lambda edit: honest(
                    Edit.of(edit.new, Changes(np.empty(0), np.empty(0, bool)))
                ),
            }
            for fault, lie in lies.items():
                with monkeypatch.context() as lying, pytest.raises(sv.TableMismatch, match=fault):
                    lying.setattr(lending, "patch_listings", lie)
                    client.table("far")
            story.step([("n-1", "n-300", 1)])
            assert all(verdict.accepted for verdict in story.verdicts[-1].values())

        monkeypatch.setattr(tables, "PROVER_SECONDS", 0.5)
        with pytest.raises(sv.UnavailableError, match=r"cannot be had.*is one running"):
            client.table("far")

        # Without its snapshot a prover begins a new chain, which is read however long it is.
        for snapshot in (run.folder / "state").iterdir():
            snapshot.unlink()
        with prover_of(run):
            story.step([("n-2", "n-301", 1)])
            story.step([("n-2", "n-302", 1)])
            story.step([("n-2", "n-303", 1)])
        assert story.verdicts[-3]["far"].proof.base is None
        monkeypatch.setattr(tables, "SHORT_CHAIN", 1)
        story.confirm(client, -1)

        # A copy of an old verdict is not the newest.
        old = next(each for each in run.records(f"{run.name}.verdicts") if each.key() == b"far")
        run.produce([old.value()], topic=f"{run.name}.verdicts", key=old.key(), headers=old.headers())
        assert dict(client.table("far")) == story.distances(-1)


def test_a_name_stands_for_its_querys_newest_accept(pipeline):
    run = pipeline(init=False)
    rejected = {"verdict": "reject", "answer": None, "reason": {"code": "timeout", "detail": ""}}
    verdicts = [dated(run, f"v{n}", n // 10, n // 10) for n in range(300)]
    verdicts += [
        dated(run, "newest", 40, 40),
        dated(run, "later", 41, 41, **rejected),
        dated(run, "orphan", 2, 2),  # a copy whose original has gone
        dated(run, "parts", 42, 42, query="ask"),
        dated(run, "other", 43, 43, graph="another"),
        dated(run, "only", 44, 44, query="never", **rejected),
        b'{"query": "parts", "verdict": "accept", "issued": "2021-01-01T00:00:00Z"}',
        b"parts",
    ]
    create_verdict_topic(run)
    run.produce(verdicts, topic=f"{run.name}.verdicts")
    topic = VerdictLog(Cluster(sv.load_config(run.config)))
    verdict, (warning,) = topic.find("parts")
    assert (verdict.id, warning.code) == ("newest", "shared_id")
    assert topic.find("parts@303")[0].query == "ask"
    with pytest.raises(sv.InputError, match="no accepted verdict"):
        topic.find("never")
    with pytest.raises(sv.InputError, match="no verdict"):
        topic.find("ask")
    assert [each.id for each in topic.accepted_before(verdict)] == [f"v{n}" for n in reversed(range(300))]
