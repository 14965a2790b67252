"""Preloading a topic on real Kafka, and timing a verifier from its first record to its last."""

import json
import re
import secrets
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.rows import memory_of
from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.loading import EdgeWriter
from streamverify_kafka.wire.messages import READING_KEY
from streamverify_kafka.wire.updates import Updates
from tests.kafka.pipeline import Pipeline

_PATIENCE = 3600


@dataclass(frozen=True)
class Preloaded:
    address: str
    topic: str
    format: str
    updates: int
    records: int
    keyed: bool = False  # how its pipelines read it

    def pipeline(self, folder: Path, queries: Sequence[dict[str, Any]] = ()) -> Pipeline:
        """A new one on this topic, whose first window never closes."""
        source = {"topics": [self.topic], "format": self.format, "weight_decimals": 0, "keyed": self.keyed}
        window = {"every": "3650d", "timeout": f"{_PATIENCE}s"}
        patient = {"session.timeout.ms": 45_000}
        run = Pipeline(
            self.address, folder, input=source, window=window, kafka=patient, queries=list(queries)
        )
        run.run("init")
        return run


@dataclass(frozen=True)
class Ingest:
    seconds: float
    joining: float  # seconds before that, from having partitions to being the judge
    peak: int  # bytes, of the first verifier
    busy: float  # cores, over the whole machine
    cpu: float  # seconds, of the first verifier, from having partitions


def preload(
    address: str, folder: Path, blocks: Iterable[Updates], format: str, at: int | None = None
) -> Preloaded:
    """`at` is every record's timestamp."""
    topic, updates = f"edges-{secrets.token_hex(5)}", 0
    plain = {"compression.type": "none"}  # Faust's client has no lz4
    with closing(Pipeline(address, folder, input={"topics": [topic], "format": format}, kafka=plain)) as run:
        run.create_topic(4, name=topic)
        cluster = Cluster(load_config(run.config))
        with closing(EdgeWriter(cluster)) as writer:
            for block in blocks:
                writer.write(block, 0, None if at is None else np.full(len(block), at))
                updates += len(block)
            writer.flush()
        return Preloaded(address, topic, format, updates, sum(cluster.ends(writer.topic.partitions).values()))


def time_to_end(
    loaded: Preloaded,
    folder: Path,
    verifiers: int = 1,
    queries: Sequence[dict[str, Any]] = (),
) -> Ingest:
    """A new pipeline's verifiers sketch the topic.

    The clock starts when one of them has its partitions and is the judge, so starting up is left out.
    A question is waiting, and the request for its proof goes out once the last record is in a checkpoint.
    """
    with closing(loaded.pipeline(folder, queries)) as run, closing(run.consumer()) as requests:
        run.produce([b'{"kind": "components"}'], topic=f"{run.name}.queries")
        requests.subscribe([f"{run.name}.requests"])
        processes, deadline = [run.start("verifier") for _ in range(verifiers)], time.monotonic() + _PATIENCE

        def wait(condition: Callable[[], Any]) -> Any:
            while not (found := condition()):
                if any(each.popen.poll() is not None for each in processes) or time.monotonic() > deadline:
                    raise SystemExit(f"the verifier did not reach the end of the topic:\n{run.logs()}")
                time.sleep(0.005)
            return found

        wait(lambda: any(re.search(r"sketching \S+ from", each.log) for each in processes))
        first = psutil.Process(processes[0].popen.pid)
        joined, used = time.time(), sum(first.cpu_times()[:2])
        wait(lambda: any("this verifier is the judge" in each.log for each in processes))
        began = time.time()
        psutil.cpu_percent()
        request = wait(
            lambda: (
                (message := requests.poll(0.2)) is not None
                and not message.error()
                and message.key() != READING_KEY
                and message
            )
        )
        busy = psutil.cpu_percent() / 100 * psutil.cpu_count()
        counted = sum(span["records"] for span in json.loads(request.value())["spans"])
        if counted != loaded.records:
            raise SystemExit(f"the verifier counted {counted} of {loaded.records} records")
        peak, cpu = memory_of(first.pid), sum(first.cpu_times()[:2]) - used
        return Ingest(request.timestamp()[1] / 1000 - began, began - joined, peak, busy, cpu)
