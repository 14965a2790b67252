"""Real Kafka Connect runs the files in connectors/connect, as docs/connect.md tells a user to.

This is `make test-connect`. The file's name keeps it out of `make test`.
"""

import json
import os
import random
import re
import secrets
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import networkx as nx
import pytest
from confluent_kafka import Producer

from tests.broker import LocalKafka
from tests.broker.jars import kafka_jvm
from tests.broker.local import HOST
from tests.conftest import skipping_without_kafka
from tests.connect.servers import Postgres, Worker, private_postgres, process_group
from tests.docs.samples import ROOT, samples
from tests.kafka.pipeline import Pipeline, eventually
from tests.tools import tool

EDGES, VERDICTS = "bank.public.transfers", "payments.verdicts"
SOURCE = "/connectors/transfers-source"
INSERT = "INSERT INTO transfers (payer, payee, amount) VALUES"


class Site:
    """A copy of the shipped folder, and the servers that it is pointed at."""

    def __init__(self, folder: Path, kafka: LocalKafka, database: Postgres, group: int) -> None:
        self.folder, self.database, self._group = folder, database, group
        self.kafka = Pipeline(kafka.address, folder)  # only for its clients
        self.environment = database.environment | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "XDG_STATE_HOME": str(folder / "state"),
            "SOURCE_PASSWORD": secrets.token_hex(16),
            "SINK_PASSWORD": secrets.token_hex(16),
            "no_proxy": HOST,
        }
        self.worker = Worker(folder, self.environment, group)
        self._places = {
            "localhost:9092": kafka.address,
            "127.0.0.1:8083": self.worker.address,
            "localhost": HOST,
            "5432": str(database.port),
            "/opt/kafka/plugins": str(self.worker.plugins),
        }
        for shipped in (ROOT / "connectors/connect").iterdir():
            (folder / shipped.name).write_text(self._placed(shipped.read_text()))

    def _placed(self, text: str) -> str:
        return re.sub("|".join(map(re.escape, self._places)), lambda found: self._places[found[0]], text)

    def shell(self, code: str) -> str:
        # A file, since background jobs would keep a pipe open.
        log = self.folder / f"shell-{secrets.token_hex(3)}.log"
        with log.open("wb") as output:
            options = {"cwd": self.folder, "env": self.environment, "process_group": self._group}
            done = subprocess.run(
                ["bash", "-ec", self._placed(code)], stdout=output, stderr=output, **options
            )
        assert done.returncode == 0, log.read_text()
        return log.read_text()

    def change(self, statement: str) -> None:
        assert self.database.run(f"{statement} RETURNING id").split(), statement

    def events(self) -> list[dict]:
        return [json.loads(each.value()) for each in self.kafka.records(EDGES) if each.value() is not None]

    def stored_offsets(self) -> list[dict]:
        return self.worker.rest.get(f"{SOURCE}/offsets").raise_for_status().json()["offsets"]

    def end_of_topic(self, rows: list[dict]) -> int:
        """Waits until the last event of each key gives these rows."""

        def reached():
            self.worker.check_tasks()
            records = self.kafka.records(EDGES)
            last = {each.key(): json.loads(each.value() or "{}").get("after") for each in records}
            held = {row["id"]: row | {"amount": Decimal(row["amount"])} for row in last.values() if row}
            return held == {row["id"]: row for row in rows} and records[-1].offset() + 1

        return eventually(reached, "the table's rows in the topic", 180)

    def latest(self, condition) -> dict[str, dict]:
        """Waits until the sink's latest verdict of each query meets the condition."""

        def arrived():
            self.worker.check_tasks()
            rows = self.database.rows("SELECT query, body FROM latest_verdicts WHERE graph = 'payments'")
            found = {row["query"]: row["body"] for row in rows if condition(row["body"])}
            return found if found.keys() == {"rings", "groups", "route"} else None

        return eventually(arrived, "verdicts in the sink", 180)

    def verified(self) -> tuple:
        """The values of the three queries, once they have caught up and agree with networkx."""
        rows = self.database.rows("SELECT * FROM transfers")
        end = self.end_of_topic(rows)
        verdicts = self.latest(
            lambda verdict: sum(each["end"] for each in verdict["window"]["offsets"]) >= end
        )
        edges = {(row["payer"], row["payee"], row["amount"]) for row in rows}
        graph = nx.MultiDiGraph()
        graph.add_weighted_edges_from(edges)
        distances = nx.single_source_dijkstra_path_length(graph, "acct-1") if "acct-1" in graph else {}
        expected = {
            "rings": nx.is_directed_acyclic_graph(graph),
            "groups": nx.number_weakly_connected_components(graph),
            "route": distances.get("acct-9"),
        }
        for query, value in expected.items():
            verdict, answer = verdicts[query], verdicts[query]["answer"]
            assert verdict["verdict"] == "accept", verdict
            assert (verdict["warnings"], verdict["window"]["rounded"]) == ([], 0)
            assert (answer["value"], answer["nodes"], answer["edges"]) == (value, len(graph), len(edges))
            assert answer["over_deleted"] == 0
        return tuple(expected.values())


@pytest.fixture
def site(tmp_path):
    for name in ("bash", "curl", "psql"):
        tool(name)
    with skipping_without_kafka():
        kafka_jvm()
    with (
        LocalKafka({"log.retention.ms": "604800000"}) as kafka,
        private_postgres(tmp_path / "postgres.log") as database,
        process_group() as group,
    ):
        yield Site(tmp_path, kafka, database, group)
    for log in sorted(tmp_path.glob("*.log")):
        print(f"--- {log}\n{log.read_text(errors='replace')[-3000:]}")


@pytest.mark.timeout(900)
def test_verdicts_follow_the_table(site):
    page = samples((ROOT / "docs/connect.md").read_text())
    create_tables, start, show = (sample.code for sample in page if sample.run_by)
    site.shell(create_tables)
    assert site.database.run("SELECT relreplident FROM pg_class WHERE relname = 'transfers'").strip() == "d"
    site.change(f"{INSERT} ('acct-1', 'acct-2', 0.1), ('acct-2', 'acct-9', 0.2), ('Zoë \"7\"', '7', -12)")
    site.worker.start()
    # As the connector would make it, had it come before `init`.
    site.kafka.create_topic(1, {"cleanup.policy": "compact"}, EDGES)
    site.shell(start)
    seen = [site.verified()]

    for statements in [
        [f"{INSERT} ('acct-9', 'acct-1', 999999999999.99), ('acct-1', 'acct-2', 0.1), ('7', 'acct-2', 0)"],
        ["UPDATE transfers SET payer = 'acct-1', payee = 'acct-9' WHERE payer = 'acct-9'"],
        # One of two equal rows goes, so their edge stays. A new key comes as a delete and an insert.
        [
            "DELETE FROM transfers WHERE id IN (1, 6)",
            "UPDATE transfers SET id = -id, amount = 5 WHERE id = 2",
        ],
        ["DELETE FROM transfers WHERE payee = 'acct-2'"],
    ]:
        for statement in statements:
            site.change(statement)
        seen.append(site.verified())
        assert seen[-1] != seen[-2]
    assert re.search(r"route .* accept +\| 999999999999.99 ", site.shell(show))

    crash_amid_writes(site)
    site.verified()
    deliveries = Counter(each["after"]["id"] for each in site.events() if each["op"] == "c")
    assert max(deliveries.values()) == 2
    site.change("DELETE FROM transfers WHERE id > 6")
    assert site.verified() == seen[-1]

    snapshot_again(site, "UPDATE transfers SET amount = 3 WHERE payee = 'acct-9'")
    assert site.verified()[-1] == 3
    with pytest.raises(AssertionError, match="use DELETE on transfers"):
        site.database.run("TRUNCATE transfers")

    check_the_sink_holds_each_committed_record_once(site)


def snapshot_again(site: Site, statement: str) -> None:
    """The statement's change reaches the topic in a second snapshot."""
    rest = site.worker.rest
    rest.put(f"{SOURCE}/stop").raise_for_status()
    eventually(lambda: not rest.get(f"{SOURCE}/status").json()["tasks"], "the connector to stop")
    site.change(statement)
    eventually(lambda: rest.delete(f"{SOURCE}/offsets").is_success, "the offsets to be reset")
    before = len(site.events())
    rest.put(f"{SOURCE}/resume").raise_for_status()
    rows = len(site.database.rows("SELECT id FROM transfers"))
    eventually(lambda: sum(each["op"] == "r" for each in site.events()[before:]) == rows, "the snapshot")


def crash_amid_writes(site: Site) -> None:
    """Kills the worker once it has sent some of a run of transactions. The rest go on while it is down."""
    rng = random.Random(1)

    def write():
        for _ in range(100):
            rows = [f"('acct-{rng.randrange(300)}', 'acct-{rng.randrange(300)}', {n}.25)" for n in range(20)]
            site.change(f"{INSERT} {', '.join(rows)}")

    # Just after the worker has stored its offsets, so that it cannot store those of the writes.
    stored = site.stored_offsets()
    site.change(f"{INSERT} ('acct-0', 'acct-2', 1)")
    eventually(lambda: site.stored_offsets() != stored, "the worker to store its offsets")
    site.end_of_topic(site.database.rows("SELECT * FROM transfers"))
    before = len(site.kafka.records(EDGES))
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(write)
        eventually(lambda: len(site.kafka.records(EDGES)) > before, "the first of the writes")
        site.worker.kill()
        writing.result()
    site.change(f"{INSERT} ('acct-0', 'acct-1', 1)")
    site.worker.start()


def check_the_sink_holds_each_committed_record_once(site: Site) -> None:
    producer = Producer({**site.kafka.client, "transactional.id": "test"})
    producer.init_transactions(60)
    awkward = {"graph": "other", "detail": "\0\0 \\u0000 \\\0"}
    for value, end in [
        ({"graph": "aborted"}, producer.abort_transaction),
        (awkward, producer.commit_transaction),
    ]:
        producer.begin_transaction()
        producer.produce(VERDICTS, json.dumps(value), key="other")
        assert producer.flush(60) == 0
        end(60)

    def arrived():
        site.worker.check_tasks()
        return site.database.rows("SELECT * FROM verdicts WHERE body ->> 'graph' = 'other'")

    (last,) = eventually(arrived, "the last record in the sink")
    assert last["body"]["detail"] == awkward["detail"].replace("\0", "\ufffd")
    end = last["__connect_offset"]
    stored = site.database.rows(f"SELECT * FROM verdicts WHERE __connect_offset <= {end}")
    committed = [record for record in site.kafka.records(VERDICTS) if record.offset() <= end]
    assert sorted((row["__connect_offset"], row["record"]) for row in stored) == [
        (record.offset(), record.value().decode()) for record in committed
    ]
