"""One measure of `benchmarks.parts.names`, in a process of its own. Prints the CPU seconds that it took.

It is run as a script, so that PYTHONPATH chooses between this tree's code and a release's.
"""

import inspect
import sys
import time
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from pathlib import Path

_AT_ONCE = 10_000  # edges in a call of `Producer.send`


def _edges(file: str) -> list[tuple[str, str, int]]:
    rows = (line.split(",") for line in Path(file).read_text().splitlines()[1:])
    return [(source, target, int(weight)) for source, target, weight, *_ in rows]


def pack(file: str) -> Callable[[], object]:
    from streamverify_kafka import pack

    edges = _edges(file)
    return lambda: pack(edges)


def producer(file: str, config: str) -> Callable[[], object]:
    from streamverify_kafka import Producer

    edges, writer = _edges(file), Producer(config)

    def work() -> None:
        with writer:
            for start in range(0, len(edges), _AT_ONCE):
                writer.send(edges[start : start + _AT_ONCE])

    return work


def load(file: str, config: str) -> Callable[[], object]:
    import streamverify_kafka.kafka.loading  # noqa: F401 (starting up is left out)
    from streamverify_kafka.cli.load import load
    from streamverify_kafka.ingest.files import FileOptions

    return lambda: inspect.unwrap(load)(Path(config), Path(file), options=FileOptions())


def prover(config: str, records: str) -> Callable[[], object]:
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.kafka.metrics import Metrics
    from streamverify_kafka.kafka.prover.replica import Replica

    settings = load_config(Path(config))
    replica = Replica(Cluster(settings), Metrics(settings, "prover"))

    def work() -> None:
        with closing(replica):
            while sum(replica.positions().values()) < int(records):
                if not replica.step():
                    time.sleep(0.002)

    return work


if __name__ == "__main__":
    if sys.argv[1] in ("load", "prover"):  # as their commands do
        from streamverify_kafka.cli.main import tune_process

        tune_process()
    prepared = globals()[sys.argv[1]](*sys.argv[2:])
    began = time.process_time()
    with redirect_stdout(sys.stderr):
        prepared()
    print(time.process_time() - began)
