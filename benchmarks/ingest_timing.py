"""Preloading a topic on real Kafka, and timing a verifier from its first record to its last."""

import json
import secrets
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from benchmarks.random_graph import random_updates
from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.loading import EdgeWriter
from tests.kafka.pipeline import Pipeline, Process

_PATIENCE = 3600


@dataclass(frozen=True)
class Preloaded:
    address: str
    topic: str
    format: str
    updates: int
    records: int


def preload(address: str, folder: Path, updates: int, format: str, partitions: int = 4) -> Preloaded:
    """A new topic that holds the benchmarks' random graph."""
    topic = f"edges-{secrets.token_hex(5)}"
    with closing(Pipeline(address, folder, input={"topics": [topic], "format": format})) as run:
        run.create_topic(partitions, name=topic)
        cluster = Cluster(load_config(run.config))
        with closing(EdgeWriter(cluster)) as writer:
            for block in random_updates(updates, seed=1):
                writer.write(block, 0)
            writer.flush()
        return Preloaded(address, topic, format, updates, sum(cluster.ends(writer.topic.partitions).values()))


def start_verifier(run: Pipeline) -> Process:
    return run.start("verifier")


def time_to_end(
    loaded: Preloaded, folder: Path, start: Callable[[Pipeline], Process] = start_verifier
) -> tuple[float, str]:
    """The seconds that a new pipeline's verifier takes to sketch the topic, and its log.

    The clock starts when it has its partitions and is the judge, so starting up is left out. A question
    is waiting, and the request for its proof goes out once the last record is in a checkpoint.
    """
    source = {"topics": [loaded.topic], "format": loaded.format}
    window = {"every": "3650d", "timeout": f"{_PATIENCE}s"}
    with closing(Pipeline(loaded.address, folder, input=source, window=window, queries=[])) as run:
        run.run("init")
        run.produce([b'{"kind": "components"}'], topic=f"{run.name}.queries")
        with closing(run.consumer()) as requests:
            requests.subscribe([f"{run.name}.requests"])
            process, began, deadline = start(run), None, time.monotonic() + _PATIENCE
            while began is None or (message := requests.poll(0.2)) is None or message.error():
                if process.popen.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"the verifier did not reach the end of the topic:\n{process.log}")
                if began is None:
                    time.sleep(0.005)
                    began = time.time() if "this verifier is the judge" in process.log else None
        counted = sum(span["records"] for span in json.loads(message.value())["spans"])
        if counted != loaded.records:
            raise SystemExit(f"the verifier counted {counted} of {loaded.records} records")
        process.stop()
        return message.timestamp()[1] / 1000 - began, process.log
